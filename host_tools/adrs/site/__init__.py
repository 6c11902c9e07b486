"""A site folder: its site.toml, its secrets, and what each board is told."""
