"""Speed and memory, measured beside the stock libraries in one run: `make bench`."""
