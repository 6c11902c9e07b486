"""A streaming XML reader with bounded memory."""
