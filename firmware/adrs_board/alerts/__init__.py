"""From the bytes of a message to a decision about this site."""
