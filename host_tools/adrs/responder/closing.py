"""Closes an incident: archives the boards' messages, and then has the boards remove them."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from adrs.broker_address import BrokerAddress
from adrs.errors import AdrsError
from adrs.messaging.bulletins import Bulletin, Bulletins
from adrs.messaging.connection import Connection
from adrs.responder.archiving import write_archive
from adrs.responder.closure import MOST_ENTRIES, publish_closure
from adrs.responder.over_broker import LogReader
from adrs.responder.triage import Case
from adrs.site.folder import Site

_CLEARED_WITHIN_S = 300.0
_CLEARED = "cleared"
_AWAY = "not on the broker; it removes what was archived when it hears of this, and keeps the rest"
_TOO_OLD = "its firmware cannot do this; run adrs update, and it removes what was archived"
_LATE = "it has not confirmed that it is cleared; see adrs status"


@dataclass(frozen=True)
class Closing:
    messages: int  # archived
    removed: int  # entries: messages, notes and the like
    kept_open: int  # cases
    boards: dict[str, str]  # what became of each
    complete: bool  # whether every board on the broker has been read and cleared


def _await_cleared(bulletins: Bulletins, closure: Bulletin, boards: list[str]) -> dict[str, str]:
    def outcome(board: str) -> str | None:
        has_it, status = bulletins.holds(board, closure), bulletins.status(board)
        if status.get("cleared") == closure.issued_ms:
            return _CLEARED
        if has_it:  # until then, a fault is about an earlier closure
            with suppress(KeyError, TypeError):
                return str(status["faults"]["closure"])
        return None if bulletins.is_online(board) else _AWAY

    bulletins.await_boards(boards, outcome, _CLEARED_WITHIN_S)
    return {board: outcome(board) or _LATE for board in boards}


def close_incident(
    site: Site, broker: BrokerAddress, out: Path, remove_open: Callable[[list[Case]], bool]
) -> Closing:
    """`remove_open` is asked if there are open cases, after the archive has been written."""
    with Connection(broker) as connection:
        bulletins = Bulletins(site, connection)
        online = [board for board in site.board_ids() if bulletins.is_online(board)]
        outcomes = {b: _TOO_OLD if b in online else _AWAY for b in site.board_ids()}
        able = [board for board in online if not bulletins.is_too_old(board)]
        read = LogReader(site, connection).read_all(able)
        logs = {board: log for board, log in read.items() if isinstance(log, bytes)}
        outcomes |= {b: f"not read: {e}" for b, e in read.items() if isinstance(e, AdrsError)}
        missed = [f"{board}: {outcome}" for board, outcome in outcomes.items() if board not in logs]
        if not logs:
            reasons = [f"{board}: {outcomes[board]}" for board in online]
            raise AdrsError("\n".join(["no board could be read, so nothing is closed", *reasons]))
        archive = write_archive(site, logs, missed, out)
        still_open = archive.open_cases()
        with_open = bool(still_open) and remove_open(still_open)
        keys = archive.removable(with_open)[:MOST_ENTRIES]
        closure = publish_closure(site, bulletins, keys)
        outcomes |= _await_cleared(bulletins, closure, list(logs))
    complete = all(outcomes[board] == _CLEARED for board in online)
    return Closing(
        archive.messages, len(keys), 0 if with_open else len(still_open), outcomes, complete
    )
