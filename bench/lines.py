"""What every part of the benchmark yields."""

Line = tuple[str, bool | None]  # and whether it meets its target, if it has one
