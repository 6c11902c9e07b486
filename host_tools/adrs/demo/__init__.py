"""`adrs demo`: the example building, a warning, and a page to try more from."""
