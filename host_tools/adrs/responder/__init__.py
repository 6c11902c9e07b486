"""Getting messages to and from boards over HTTP, and making them readable."""
