"""`adrs collect` and `adrs post`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from adrs.cli.options import Json, SiteOption
from adrs.cli.output import emit, failing_as_json, report, say
from adrs.cli.pressure import Corrected, parse_pressure


def collect(
    sources: Annotated[
        list[str],
        Argument(
            metavar="URL...",
            help="Boards' addresses, serial ports or usb, downloads, or earlier runs' folders.",
        ),
    ],
    folder: SiteOption,
    out: Annotated[
        Path,
        Option(metavar="FOLDER", help="The folder to write to. What it already holds is kept."),
    ],
    as_json: Json = False,
) -> None:
    """Merge boards' messages into JSONL, CSV, GeoJSON and a printable report."""
    from adrs.responder import collecting
    from adrs.site.folder import load_site

    with failing_as_json(as_json, *sources):
        results = collecting.collect(sources, load_site(folder), out)
    if not as_json:
        say(f"Wrote {out / 'report.html'}, with the tables beside it.")

    def lines(result: dict[str, Any]) -> Iterator[str]:
        yield f"messages: {result['messages']}, new: {result['new']}"
        if result["damaged"]:
            yield collecting.damage(result)

    report(results, as_json, lines)


def post(
    boards: Annotated[
        list[str], Argument(metavar="URL...", help="Boards in reach, nearest first.")
    ],
    text: Annotated[str | None, Option(help="Up to 500 characters.")] = None,
    status: Annotated[str | None, Option(help="trapped, injured or safe.")] = None,
    floor: Annotated[str | None, Option(help="The floor. By default, the nearest board's.")] = None,
    pressure: Annotated[
        str | None, Option(help="A barometer's reading, which gives the floor.")
    ] = None,
    corrected: Corrected = False,
    people: Annotated[str | None, Option(help="A number, or words such as 2-3.")] = None,
    name: Annotated[str | None, Option(help="The sender's name, for responders only.")] = None,
    contact: Annotated[str | None, Option(help="A phone number, for responders only.")] = None,
    identifier: Annotated[
        str | None,
        Option("--id", help="The message's id. A repeat with the same id is stored once."),
    ] = None,
    as_json: Json = False,
    sender: Annotated[
        str | None, Option(help="A secret. Messages with the same one are one case.")
    ] = None,
) -> None:
    """Post a message to the board with the most energy, or to the next if that fails."""
    from adrs.responder.posting import post_message

    fields = {"text": text, "status": status, "floor": floor, "people": people, "sender": sender}
    more = {"name": name, "contact": contact, "id": identifier, "corrected": corrected or None}
    with failing_as_json(as_json, boards[0]):
        pressure_pa = parse_pressure(pressure) if pressure else None
        result = post_message(boards, fields | more | {"pressure_pa": pressure_pa})
    if as_json:
        emit({"file": result.pop("url")} | result)
    else:
        say(f"Message {result['id']} is stored on: {', '.join(result['stored_on'])}")
