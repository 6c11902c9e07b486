"""`adrs samples`."""

from pathlib import Path
from typing import Annotated

import typer

from adrs import files
from adrs.cli.options import Json
from adrs.cli.output import emit, say
from adrs.resources import SAMPLES


def samples(
    out: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="Where to write them.")] = Path(
        "samples"
    ),
    as_json: Json = False,
) -> None:
    """Copy out simulated files to try adrs floor, rss and crash on. Nothing is overwritten."""
    for source in sorted(SAMPLES.glob("*/*.*")):
        copy = out / source.relative_to(SAMPLES)
        copy.parent.mkdir(parents=True, exist_ok=True)
        created = files.create(copy, source.read_bytes())
        if as_json:
            emit({"file": str(copy), "created": created})
        else:
            say(f"Created {copy}" if created else f"Kept {copy}")
