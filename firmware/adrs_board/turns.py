"""The alert reader comes first for memory: it displaces phones, and returns when they have gone."""

import asyncio
import gc

from adrs_board.web.listener import MAX_CONNECTIONS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from adrs_board.overlays import Overlay
    from adrs_board.web.listener import Listener

_QUIET_S = 5
_ROOM_FOR_ALL = 200 * 1024  # as with PSRAM
_GIVE_WAY_MS = (0, 0, 0, 0, 0, 1, 1, 1, 2, 2)
_GRACE_TURNS = 3
_PHONES_WAIT_S = 2


class Turns:
    def __init__(self, reader: "Overlay", listener: "Listener") -> None:
        self.reader = reader
        self.listener = listener

    def alert_first(self) -> bool:
        """While this holds, phones and copying wait."""
        return self.listener.limit < 1

    async def make_room(self) -> None:
        """Until `resume`. Phones that are cut off have not been confirmed."""
        listener = self.listener
        listener.limit = 1 - _PHONES_WAIT_S
        every = self.reader.every
        for turn, pause_ms in enumerate(_GIVE_WAY_MS):
            busy = [overlay for overlay in every if overlay.users]
            if not busy or gc.mem_free() > _ROOM_FOR_ALL:
                break
            # A request that needs only the server itself gets a moment to finish.
            if len(busy) > 1 or turn >= _GRACE_TURNS:
                listener.hang_up_all()
            await asyncio.sleep_ms(pause_ms)
        self.reader.drop_others()

    def resume(self) -> None:
        self.listener.limit = MAX_CONNECTIONS

    def each_second(self) -> None:
        # An alert that is slow to arrive, or has stalled, leaves room for one phone at a time.
        self.listener.limit += self.alert_first()
        reader, quiet = self.reader, True
        for overlay in reader.every:
            if overlay is not reader and overlay.loaded:
                overlay.idle_s = 0 if overlay.users else overlay.idle_s + 1
                quiet = quiet and overlay.idle_s >= _QUIET_S
        if quiet:
            self.prepare()

    def prepare(self) -> None:
        with self.reader:
            self.reader.drop_others()
