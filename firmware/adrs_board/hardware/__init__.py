"""The only package that imports `machine`, `network` or `espnow`."""
