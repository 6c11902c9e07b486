"""Regions and their threat, calls for volunteers, who goes where, and by which road."""
