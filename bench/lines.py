"""What every part of the benchmark shares."""

import os
from pathlib import Path

DATA = Path(os.environ.get("ADRS_DATA", "../shared/data"))  # recordings that are not ours to ship

Line = tuple[str, bool | None]  # and whether it meets its target, if it has one
