"""`adrs shake`: what accelerometers have recorded, and what the firmware makes of a record."""

from collections.abc import Iterator
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option, Typer

from adrs import extras
from adrs.cli.options import Json, SiteOption
from adrs.cli.output import emit, failing_as_json, report, say
from adrs.errors import AdrsError, naming

if TYPE_CHECKING:
    from adrs.shaking.recordings import Recording

commands = Typer(help="Download, plot and replay recordings of shaking.", no_args_is_help=True)


class Others(StrEnum):
    SAME = "same"
    QUIET = "quiet"
    UNHEARD = "unheard"


_ASSUMED = {
    "same": "feel the same",
    "quiet": "feel nothing",
    "unheard": "cannot be heard",
}


def _save(recording: "Recording", out: Path) -> dict[str, Any]:
    path, picture = recording.save(out), None
    if extras.installed("shake"):
        from adrs.shaking.plot import plot_record
        from adrs.shaking.records import record_of

        heading = recording.heading
        title = f"{heading.site}, {heading.board}, floor {heading.floor}: {recording.when()}"
        with suppress(AdrsError):  # too short or too broken to draw, and saved all the same
            plot_record(record_of(recording.rows), title, path.with_suffix(".png"))
            picture = path.with_suffix(".png")
    return recording.facts() | {"csv": str(path), "plot": picture and str(picture)}


def _download_lines(result: dict[str, Any]) -> Iterator[str]:
    if not result["recordings"]:
        yield "It has recorded no shaking."
    for found in result["recordings"]:
        if "error" in found:
            yield f"recording {found['number']} is missing: {found['error']}"
            continue
        doubt = "" if found["confirmed"] else ", which no other board confirmed"
        yield (
            f"recording {found['number']}, floor {found['floor']}: JMA intensity "
            f"{found['intensity']:.2f} (class {found['class']}){doubt}; {found['pga_gal']} gal"
        )
        yield "  " + " and ".join(filter(None, (found["csv"], found["plot"])))


@commands.command()
def download(
    boards: Annotated[list[str], Argument(metavar="URL...", help="Boards with an accelerometer.")],
    folder: SiteOption,
    out: Annotated[
        Path,
        Option(metavar="FOLDER", help="The folder to write to. What it already holds is kept."),
    ],
    as_json: Json = False,
) -> None:
    """Save each board's recordings as CSV files, and plot them."""
    from adrs.responder.client import BoardClient
    from adrs.shaking import recordings
    from adrs.site.folder import load_site
    from adrs.site.secrets import RESPONDER_TOKEN

    def fetch(client: BoardClient, number: int) -> dict[str, Any]:
        try:
            return _save(recordings.download(client, number), out)
        except recordings.Unusable as error:  # the others may be whole
            return {"number": number, "error": str(error)}

    with failing_as_json(as_json, *boards):
        token = load_site(folder).secrets.required(RESPONDER_TOKEN)
    out.mkdir(parents=True, exist_ok=True)
    results: list[dict[str, Any]] = []
    for address in boards:
        client = BoardClient(address, token)
        try:
            saved = [fetch(client, number) for number in recordings.recording_numbers(client)]
            results.append({"file": address, "recordings": saved})
        except AdrsError as error:
            results.append({"file": address, "error": str(error)})
    if not (as_json or extras.installed("shake")):
        say(f"Plots need the shake extra. {extras.how_to_install('shake')}")
    report(results, as_json, _download_lines)
    if any("error" in found for result in results for found in result["recordings"]):
        raise Exit(1)


@commands.command()
def plot(
    file: Annotated[Path, Argument(metavar="FILE", help="t,x,y,z in seconds and m/s².")],
    out: Annotated[Path, Option(metavar="PICTURE", help="A .png, .svg or .pdf file.")],
    as_json: Json = False,
) -> None:
    """Draw a record's three axes and its intensity."""
    with failing_as_json(as_json, file):
        extras.need("shake")
        from adrs.shaking.plot import plot_record
        from adrs.shaking.records import read_record

        with naming(file):
            record = read_record(file)
        plot_record(record, file.name, out)
    if as_json:
        emit({"file": str(file), "plot": str(out)})
    else:
        say(f"Wrote {out}")


def _replay_lines(result: dict[str, Any]) -> Iterator[str]:
    yield f"JMA intensity {result['intensity']:.2f} (class {result['class']})"
    if result["fault"]:
        yield f"The board would report a fault of its accelerometer: {result['fault']}."
    elif result["intensity"] > max(result["felt"] + 0.1, 2.5):
        yield f"It is not like an earthquake, and counts as {result['felt']:.2f}."
    for rule in result["rules"]:
        yield f'At {rule["t"]:.2f} s it meets "{rule["name"]}".'
    states = ", ".join(f"{kind} {state}" for kind, state in result["set"].items())
    yield f"It acts: {states}." if result["act"] else "It does not act."
    if result["others"]:
        yield f"That is if the site's other accelerometers {_ASSUMED[result['others']]}."


@commands.command()
def replay(
    files: Annotated[
        list[Path],
        Argument(metavar="FILE...", help="t,x,y,z in seconds and m/s², with or without gravity."),
    ],
    folder: SiteOption,
    others: Annotated[
        Others, Option(help="What the site's other accelerometers feel meanwhile.")
    ] = Others.SAME,
    as_json: Json = False,
) -> None:
    """Run the firmware's detector over records, as the site's first accelerometer."""
    from adrs.site.folder import load_site

    with failing_as_json(as_json, *files):
        extras.need("shake")
        from adrs.shaking.records import read_record
        from adrs.shaking.replay import first_sensor, replayer

        config, results = first_sensor(load_site(folder).file), []
        with replayer() as firmware:
            for path in files:
                try:
                    found = firmware.replay(read_record(path), config, others.value)
                except AdrsError as error:
                    found = {"error": str(error)}
                results.append({"file": str(path)} | found)
    report(results, as_json, _replay_lines)
