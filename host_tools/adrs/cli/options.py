"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from adrs.errors import AdrsError

SiteFolder = Annotated[Path, typer.Argument(metavar="DIR", help="The site's folder.")]
SiteOption = Annotated[Path, typer.Option("--site", metavar="DIR", help="The site's folder.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object per line.")]
Broker = Annotated[
    str | None,
    typer.Option(metavar="URL", help="mqtt://HOST:PORT or mqtts://...; by default the site's."),
]
Boards = Annotated[
    list[str] | None,
    typer.Option("--board", metavar="ID", help="Only this board. Can be repeated."),
]


def parse_position(text: str, flag: str) -> tuple[float, float]:
    try:
        latitude, longitude = map(float, text.split(","))
        if abs(latitude) <= 90 and abs(longitude) <= 180:
            return latitude, longitude
    except ValueError:
        pass
    raise AdrsError(f'{flag}: "{text}" is not a position. Write LAT,LON, such as 23.98,121.60.')
