"""`adrs announce`, and how a command lists the boards that have a bulletin."""

from datetime import datetime
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from adrs.cli.options import Broker, Json, SiteOption
from adrs.cli.output import emit, failing_as_json, say
from adrs.errors import AdrsError

if TYPE_CHECKING:
    from adrs.messaging.bulletins import Bulletins

_OUTCOMES = {
    True: "has it",
    False: "DID NOT CONFIRM IT; look at it with adrs status",
    None: "has no broker; it gets it from a board in reach, or when it reconnects",
}
_TOO_OLD = "CANNOT TAKE IT: its firmware is too old; run adrs update"


def list_holders(bulletins: "Bulletins", holders: dict[str, bool | None]) -> None:
    for board, has_it in holders.items():
        say(f"  {board} {_TOO_OLD if bulletins.is_too_old(board) else _OUTCOMES[has_it]}")


def announce(
    folder: SiteOption,
    text: Annotated[
        str | None, Option("--text", metavar="TEXT", help="Up to 300 characters.")
    ] = None,
    hours: Annotated[float, Option(help="How long it is shown, up to a year.")] = 24,
    clear: Annotated[bool, Option("--clear", help="Take the notice down.")] = False,
    broker: Broker = None,
    confirm: Annotated[
        bool, Option("--confirm", help="Fail unless every board reports that it has it.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Put a signed notice on every board's page, in place of the last."""
    from adrs.messaging.bulletins import Bulletins
    from adrs.messaging.connection import Connection
    from adrs.messaging.notices import clear_notice, notice_text, publish_notice
    from adrs.site.folder import load_site

    with failing_as_json(as_json, folder):
        if clear == (text is not None):
            raise AdrsError("give either --text or --clear")
        if not 0 < hours <= 366 * 24:
            raise AdrsError(f"--hours: {hours:g} is not between 0 and a year's 8784")
        text = "" if text is None else notice_text(text)
        site = load_site(folder)
        with Connection(site.broker(broker)) as connection:
            bulletins = Bulletins(site, connection)
            lifetime_s = round(hours * 3600)
            notice = (
                publish_notice(bulletins, text, lifetime_s) if text else clear_notice(bulletins)
            )
            holders = bulletins.await_holders(notice)
    if as_json:
        emit({"file": str(folder)} | notice.fields | {"boards": holders})
    else:
        if clear:
            say("Published the end of the notice.")
        else:
            until = datetime.fromtimestamp(notice.fields["until"]).astimezone()
            say(f"Published the notice, which is shown until {until:%Y-%m-%d %H:%M %Z}.")
        list_holders(bulletins, holders)
    if confirm and not all(holders.values()):
        raise Exit(1)
