"""`adrs bundle`, `flash`, `freeze`, `logs` and `poster`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from adrs.cli.options import Boards, Broker, Json, SiteFolder
from adrs.cli.output import complain, emit, failing_as_json, say, until_stopped
from adrs.errors import AdrsError

if TYPE_CHECKING:
    from adrs.site.folder import Site

BoardId = Annotated[str, Option("--board", metavar="ID", help="The board's id in site.toml.")]
Out = Annotated[
    Path, Option(metavar="FOLDER", help="A new or empty folder, or one from an earlier run.")
]
Port = Annotated[str | None, Option(help="The serial port; by default the only USB one.")]
Frozen = Annotated[bool, Option("--frozen", help="The image holds the compact build's code.")]


def _bundle(site: "Site", name: str, broker: str | None, frozen: bool) -> dict[str, bytes]:
    from adrs.deploy.bundle import build_bundle
    from adrs.site import checks
    from adrs.site.board_config import real_network
    from adrs.site.sources import is_loopback

    board, network = site.board(name), real_network(site, broker)
    for warning in checks.board_warnings(site.file, board, network.broker):
        complain(str(warning), "warning")
    if not (network.ssid and network.broker):
        missing = "[broker] url" if network.ssid else "[wifi]"
        complain(f"site.toml has no {missing}, so this board will get NO ALERTS", "warning")
    elif is_loopback(network.broker.host):
        complain(
            f"to a real board, {network.broker.url} is itself: it will get NO ALERTS", "warning"
        )
    files = build_bundle(site, board, network, "compact" if frozen else None)
    return {path: data for path, data in files.items() if not (frozen and path.endswith(".mpy"))}


def bundle(
    folder: SiteFolder,
    board: BoardId,
    out: Out,
    broker: Broker = None,
    frozen: Frozen = False,
    as_json: Json = False,
) -> None:
    """Write exactly the files that go onto a board. They include its passwords."""
    from adrs.deploy.folders import write_folder
    from adrs.site.checks import build_warnings
    from adrs.site.folder import load_site

    with failing_as_json(as_json, folder):
        site = load_site(folder)
        files = _bundle(site, board, broker, frozen)
        for warning in () if frozen else build_warnings([site.board(board)]):
            complain(str(warning), "warning")
        write_folder(out, files)
    size = sum(map(len, files.values()))
    if as_json:
        emit({"file": str(folder), "board": board, "files": sorted(files), "bytes": size})
    else:
        say(f"Wrote {len(files)} files, {size / 1024:.0f} KiB, to {out}. Keep them out of git.")


def flash(
    folder: SiteFolder,
    board: BoardId,
    port: Port = None,
    image: Annotated[
        Path | None, Option(metavar="FILE", help="First write this MicroPython .bin.")
    ] = None,
    erase: Annotated[
        bool, Option("--erase", help="With --image: wipe stored messages and latched states.")
    ] = False,
    replace: Annotated[
        bool, Option("--replace", help="Allow a board that is installed under another id.")
    ] = False,
    broker: Broker = None,
    frozen: Frozen = False,
    as_json: Json = False,
) -> None:
    """Install the firmware and settings over USB. Messages and latched states are kept."""
    from rich.console import Console
    from rich.progress import Progress

    from adrs.deploy.installation import Installation
    from adrs.deploy.usb import find_port
    from adrs.site.folder import load_site

    with failing_as_json(as_json, folder):
        if erase and not image:
            raise AdrsError("--erase also erases MicroPython, so it needs --image")
        site = load_site(folder)
        files = _bundle(site, board, broker, frozen)
        port, size = find_port(port), sum(map(len, files.values()))
        job = Installation(site.id, site.board(board), port, frozen, replace)
        if image:
            job.write_image(image, erase)
        console = Console(stderr=True)
        with Progress(console=console, transient=True, disable=not console.is_terminal) as progress:
            task = progress.add_task("Copying", total=size)
            done = job.copy(files, lambda count: progress.advance(task, count), bool(image))
    for warning in done.warnings:
        complain(warning, "warning")
    if as_json:
        facts = {"port": port, "micropython": done.version, "files": sorted(files), "bytes": size}
        memory = {"build": job.build, "frozen": frozen, "psram_bytes": done.psram_bytes}
        emit({"file": str(folder), "board": board} | facts | memory)
    else:
        say(
            f"Installed {board} on MicroPython {done.version}: {len(files)} files, hashes verified."
        )
        psram = f"{done.psram_bytes / 2**20:.1f} MiB of" if done.psram_bytes else "no"
        say(f"It runs the {job.build} build{', frozen' * frozen}, and has {psram} PSRAM in use.")
        say(f"It is restarting. Next: adrs status --site {folder}")


def freeze(out: Out) -> None:
    """Write the compact build's source and a manifest.py, to freeze into a MicroPython image."""
    from adrs.deploy.folders import freezable_files, write_folder

    write_folder(out, freezable_files())
    say(f"Build MicroPython with FROZEN_MANIFEST={out.resolve() / 'manifest.py'}")
    say("Then run adrs flash with --image FILE --frozen. docs/installing.md has the steps.")


def logs(
    port: Port = None,
    url: Annotated[
        str | None, Option(help="Read over Wi-Fi, from the board at this address.")
    ] = None,
    folder: Annotated[
        Path | None, Option("--site", metavar="DIR", help="The site's folder, which --url needs.")
    ] = None,
    follow: Annotated[
        bool, Option("--follow", help="Listen to the running board's console instead.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Show a board's stored events, oldest first. Over USB this restarts it."""
    from adrs.deploy.logs import as_events, console_lines, stored_over_usb
    from adrs.deploy.usb import find_port
    from adrs.messaging.reports import log_line
    from adrs.responder.client import BoardClient
    from adrs.site.folder import load_site
    from adrs.site.secrets import RESPONDER_TOKEN

    with until_stopped(), failing_as_json(as_json, url or port or "usb"):
        if url and (port or follow or not folder):
            raise AdrsError("--url needs --site, and goes with neither --port nor --follow")
        if url and folder:
            client = BoardClient(url, load_site(folder).secrets.required(RESPONDER_TOKEN))
            events = as_events(client.request("/api/events")[1].splitlines())
        elif follow:
            events = as_events(console_lines(find_port(port)))
        else:
            events = as_events(stored_over_usb(find_port(port)).splitlines())
        for event in events:
            if as_json:
                emit(event)
            else:
                say(log_line(event))


def poster(
    folder: SiteFolder,
    out: Annotated[Path, Option(metavar="FILE", help="The HTML file, to print from a browser.")],
    board: Boards = None,
) -> None:
    """Make a sheet for each board, with its network's name, its address and QR codes."""
    from adrs import files
    from adrs.poster import posters, untranslated
    from adrs.site.folder import load_site

    site = load_site(folder)
    boards = [site.board(name) for name in site.board_ids(board)]
    if not boards:
        raise AdrsError("the site has no board. Add a [[board]] to site.toml.")
    if out.suffix.lower() not in (".html", ".htm"):
        raise AdrsError(f"{out}: the poster is HTML, so name a .html file")
    files.replace(out, posters(site.file, boards))
    if missing := ", ".join(untranslated(site.file)):
        advice = "Write the two steps beside the poster in your own words."
        complain(f"the poster has no translation for {missing}. {advice}", "warning")
    say(f"Wrote {out}, with {len(boards)} sheet(s) for A4 or Letter.")
