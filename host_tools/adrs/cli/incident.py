"""`adrs incident open` and `adrs incident close`."""

from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from adrs.cli.announcing import list_holders
from adrs.cli.options import Broker, Json, SiteOption
from adrs.cli.output import complain, emit, failing_as_json, say

if TYPE_CHECKING:
    from adrs.responder.triage import Case

commands = typer.Typer(help="Open and close an incident.", no_args_is_help=True)

_LISTED = 20


@commands.command("open")
def open_incident(
    folder: SiteOption,
    anew: Annotated[
        bool, Option("--new", help="Start afresh, even if one opened in the last 7 days.")
    ] = False,
    broker: Broker = None,
    as_json: Json = False,
) -> None:
    """Open an incident: new calls come first, and the phones' quotas start afresh."""
    from adrs.messaging.bulletins import Bulletins
    from adrs.messaging.connection import Connection
    from adrs.site.folder import load_site
    from adrs_board.alerts.envelope import OPENING

    with failing_as_json(as_json, folder):
        site = load_site(folder)
        with Connection(site.broker(broker)) as connection:
            bulletins = Bulletins(site, connection)
            reached = bulletins.await_holders(bulletins.publish(OPENING, {"anew": anew}))
    if as_json:
        emit({"file": str(folder), "boards": reached})
    else:
        say("The incident is open.")
        list_holders(bulletins, reached)
    if False in reached.values():
        raise typer.Exit(1)


def _ask_about(cases: "list[Case]") -> bool:
    """On standard error, so that --json stays JSON. No answer keeps them."""
    lines = [f"{len(cases)} case(s) are still open:"]
    for case in cases[:_LISTED]:
        text = " ".join(str(case.folded["worded"].get("text", "")).split())[:60]
        lines.append(f"{case.folded['kind']} ×{case.people}, floor {case.floor_words}: {text}")
    if len(cases) > _LISTED:
        lines.append(f"and {len(cases) - _LISTED} more, which the archive's report lists")
    complain("\n".join(lines), "open")
    try:
        return typer.confirm("Remove these from the boards too?", default=False, err=True)
    except typer.Abort as abort:
        if isinstance(abort.__context__, KeyboardInterrupt):
            raise
        return False


@commands.command("close")
def close_incident(
    folder: SiteOption,
    out: Annotated[
        Path | None,
        Option(metavar="FOLDER", help="The archive. By default, a new folder in the site's."),
    ] = None,
    remove_open: Annotated[
        bool | None,
        Option("--remove-open/--keep-open", help="What to do with open cases, without asking."),
    ] = None,
    broker: Broker = None,
    as_json: Json = False,
) -> None:
    """Archive the boards' messages on this computer, then free their storage."""
    from adrs.files import private_folder
    from adrs.responder import closing
    from adrs.site.folder import load_site

    decide = _ask_about if remove_open is None else lambda _: remove_open
    with failing_as_json(as_json, folder):
        site = load_site(folder)
        today = datetime.now(UTC).strftime("%Y-%m-%d-%H%M%S")
        out = out or private_folder(folder / "incidents") / today
        result = closing.close_incident(site, site.broker(broker), out, decide)
    if as_json:
        emit({"file": str(folder), "archive": str(out)} | vars(result))
    else:
        say(f"Archived {result.messages} message(s) in {out}, with report.html to read.")
        if result.kept_open:
            say(f"{result.kept_open} open case(s) stay on the boards.")
        for board, outcome in result.boards.items():
            say(f"  {board}: {outcome}")
    if not result.complete:
        raise typer.Exit(1)
