"""The board's HTTP server."""
