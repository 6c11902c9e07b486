"""`adrs alert parse` and `adrs alert explain`."""

from pathlib import Path
from typing import Annotated

import typer

from adrs.cli.options import Json, SiteOption, parse_position
from adrs.cli.output import complain, failing_as_json, report

Files = Annotated[
    list[Path],
    typer.Argument(metavar="FILE...", readable=False, help="CAP files; - is standard input."),
]


def parse(files: Files, as_json: Json = False) -> None:
    """Show what a board reads in alerts."""
    from adrs.alert import plain, reading

    with failing_as_json(as_json, *files):
        results = reading.parse(files)
    report(results, as_json, plain.parsed_lines)


def explain(
    files: Files,
    folder: SiteOption,
    position: Annotated[
        str | None,
        typer.Option(metavar="LAT,LON", help="Judge for this position; the site's geocodes stay."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Show what the site's boards would have done when each alert was sent, and why."""
    from adrs.alert import plain, reading
    from adrs.site.folder import load_site

    with failing_as_json(as_json, *files):
        point = None if position is None else parse_position(position, "--position")
        site = load_site(folder)
        results = reading.explain(files, site, point)
    if point and site.file.site.geocodes:
        complain("the site's geocodes still count, wherever --position is", "warning")
    report(results, as_json, plain.explained_lines)
