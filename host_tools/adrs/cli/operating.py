"""`adrs drill`, `adrs update` and `adrs agent`."""

import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from adrs.cli.options import Boards, Broker, Json, SiteOption
from adrs.cli.output import complain, emit, failing_as_json, say, until_stopped
from adrs.errors import AdrsError


def _drill_lines(result: dict[str, Any]) -> Iterator[str]:
    if "error" in result:
        yield f"{result['board']}: FAILED: {result['error']}"
        return
    yield f"{result['board']}: answered in {result['round_trip_ms']:.0f} ms"
    for output in result["outputs"]:
        facts = [
            f"{what} after {output[key]} ms"
            for what, key in (("switched", "moved_ms"), ("confirmed", "confirmed_ms"))
            if output[key] is not None
        ]
        facts += [f"FAILED: {output['problem']}"] * bool(output["problem"])
        facts += ["stays cut until adrs reset"] * output["needs_reset"]
        yield f"  {output['name']}: {', '.join(facts)}"


def drill(
    folder: SiteOption,
    output: Annotated[
        list[str], Option(metavar="NAME", help="An output's name or kind. Can be repeated.")
    ],
    broker: Broker = None,
    board: Boards = None,
    seconds: Annotated[int, Option(min=1, max=600, help="How long the outputs stay moved.")] = 10,
    cut_supply: Annotated[
        bool, Option("--cut-supply", help="Allow gas and power, which stay cut until a reset.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Really move the chosen outputs, as an exercise, and report each board's timing."""
    from adrs.messaging.connection import Connection
    from adrs.messaging.sender import Sender
    from adrs.operating.drill import plan_drill, run_drill
    from adrs.site.folder import load_site

    with failing_as_json(as_json, folder):
        site = load_site(folder)
        plan = plan_drill(site, output, board, cut_supply)
        with Connection(site.broker(broker)) as connection:
            results = list(run_drill(Sender(site, connection), plan, seconds))
    for result in results:
        if as_json:
            emit({"file": str(folder)} | result)
        else:
            say("\n".join(_drill_lines(result)))
    if not all(result["ok"] for result in results):
        raise Exit(1)


def update(
    folder: SiteOption,
    broker: Broker = None,
    board: Boards = None,
    trial_seconds: Annotated[
        int, Option(min=10, max=3600, help="A board goes back if it is not confirmed in this time.")
    ] = 180,
    as_json: Json = False,
) -> None:
    """Send this firmware and the site's rules, wiring and keys to the boards, one at a time."""
    from adrs.deploy.bundle import new_release, release_files
    from adrs.messaging.connection import Connection
    from adrs.messaging.sender import Sender
    from adrs.operating.health import Watcher
    from adrs.operating.updating import Update, check_build
    from adrs.site.folder import load_site

    def tell(name: str, text: str) -> None:
        if not as_json:
            say(f"{name}: {text}")

    failed = halted = False
    with failing_as_json(as_json, folder):
        site = load_site(folder)
        names, address = site.board_ids(board), site.broker(broker)
        with Connection(address) as connection, Connection(address) as watching:
            sender, watcher = Sender(site, connection), Watcher(site, watching)
            for name in names:
                result: dict[str, Any] = {"file": str(folder), "board": name}
                link, report = watcher.boards[name].link, watcher.boards[name].report
                try:
                    if halted:
                        raise AdrsError("left alone, since the update failed on another board")
                    if link != "online" or not report:
                        raise AdrsError("it is not online. Run adrs doctor to find out why.")
                    if warnings := check_build(report, watcher.boards[name].build):
                        result["warnings"] = warnings
                    for warning in warnings:
                        complain(f"{name}: {warning}", "warning")
                    release = max(new_release(), report.release + 1, report.tried_release + 1)
                    files = release_files(site, site.board(name), release)
                    halted = True
                    Update(sender, site.id, name, release, files).run(
                        watcher, trial_seconds, partial(tell, name)
                    )
                    halted, result["release"] = False, release
                    tell(name, f"confirmed release {release}")
                except AdrsError as error:
                    failed, result["error"] = True, str(error)
                    if not as_json:
                        complain(f"{name}: {error}")
                if as_json:
                    emit(result)
    if failed:
        raise Exit(1)


def agent(
    folder: SiteOption,
    broker: Broker = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Only say when the command would run.")
    ] = False,
    export: Annotated[
        Path | None,
        Option(metavar="FOLDER", help="Write a site folder without private keys, and exit."),
    ] = None,
) -> None:
    """On an office computer: run the site's save-and-shut-down command on a verified alert."""
    from adrs.operating.agent import Agent, write_agent_folder
    from adrs.site.folder import load_site

    site = load_site(folder)
    if export:
        write_agent_folder(site, export)
        say(f"Copy {export} to the computer, and there run: adrs agent --site {export.name}")
        return
    with until_stopped():
        listener = Agent(site, lambda text: say(f"{time.strftime('%F %T')}  {text}"), dry_run)
        listener.serve(site.broker(broker))
