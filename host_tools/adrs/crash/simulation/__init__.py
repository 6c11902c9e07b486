"""Physical models of crashes, of what is mistaken for them, and of the phone that records both."""
