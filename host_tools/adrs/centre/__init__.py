"""The command centre: reports from every building, turned into a rescue plan."""
