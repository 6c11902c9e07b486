"""Carries dispatchers' notes to the board where someone is waiting.

A note is `waiting`, then `relayed` once another board of the building has it, and `delivered`
once the board that the message was posted at has.
"""

import time
from collections.abc import Callable, Mapping
from typing import Any

from sqlalchemy import Connection, select

from adrs.centre.boards.picture import Picture
from adrs.centre.store.database import Database
from adrs.centre.store.schema import notes
from adrs_board.alerts.envelope import DISPATCH

_AT_ONCE = 50
_LONGEST_PAUSE_S = 600
_HELPERS = 3  # other boards to give it to, which pass it on over the radio


def note_arrival(connection: Connection, site: str, board: str, record: dict[str, Any]) -> None:
    """A board's log has brought one of the centre's notes back."""
    same = (notes.c.report_key == str(record.get("of")), notes.c.site == site)
    query = select(notes.c.pk, notes.c.board).where(*same, notes.c.entry.startswith(record["key"]))
    for pk, target in connection.execute(query.where(notes.c.delivery != "delivered")).all():
        done = {"delivery": "delivered", "next_try": None}
        change = done if board == target else {"delivery": "relayed"}
        connection.execute(notes.update().where(notes.c.pk == pk).values(change))


class NoteCarrier:
    def __init__(
        self,
        database: Database,
        pictures: Mapping[str, Picture],
        send: Callable[[str, str, int, bytes], object],
    ) -> None:
        self._database, self._pictures, self._send = database, pictures, send

    def step(self) -> None:
        now = time.time()
        with self._database.reading() as connection:
            due = connection.execute(
                select(notes).where(notes.c.next_try <= now).order_by(notes.c.pk)
            )
            targets = [(note, boards) for note in due if (boards := self._targets(note))]
        for note, boards in targets[:_AT_ONCE]:
            pause_s = min(3 * 2 ** min(note.tries, 10), _LONGEST_PAUSE_S)
            # Whichever process changes the row first sends it.
            claim = notes.update().where(notes.c.pk == note.pk, notes.c.next_try == note.next_try)
            with self._database.writing() as connection:
                mine = connection.execute(
                    claim.values(tries=note.tries + 1, next_try=now + pause_s)
                )
            for board in boards if mine.rowcount else ():
                self._send(note.site, board, DISPATCH, note.entry.encode())

    def _targets(self, note: Any) -> list[str]:
        picture = self._pictures.get(note.site)
        online = picture.online() if picture else []
        # The broker is slow to notice a dead board, so a second try goes to the others too.
        others = note.delivery == "waiting" and (note.tries or note.board not in online)
        helpers = [board for board in online if board != note.board] if others else []
        first = note.tries * _HELPERS % max(1, len(helpers))
        return [note.board] * (note.board in online) + (helpers[first:] + helpers[:first])[
            :_HELPERS
        ]
