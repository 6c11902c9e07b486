"""The alert reader comes first for memory: it displaces phones, and returns when they have gone."""

import asyncio
import gc

from adrs_board.web.listener import MAX_CONNECTIONS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from adrs_board.overlays import Overlay
    from adrs_board.parts import Parts
    from adrs_board.web.listener import Listener

_QUIET_S = 5
_READER_NEEDS = 80 * 1024


class Turns:
    def __init__(self, reader: "Overlay", listener: "Listener", parts: "Parts") -> None:
        self._parts = parts
        self.reader = reader
        self._listener = listener

    async def make_room(self) -> None:
        """Keeps phones waiting until `resume`. Those that are cut off have not been confirmed."""
        listener = self._listener
        if listener.clients:
            gc.collect()
            if gc.mem_free() < _READER_NEEDS:
                listener.hang_up(None)
        listener.limit = 0
        self._parts.alert_arriving = True
        self._arriving_s = 0
        for _ in range(5):
            if listener.clients:
                await asyncio.sleep_ms(0)
        self.reader.drop_others()

    def resume(self) -> None:
        self._listener.limit = MAX_CONNECTIONS
        self._parts.alert_arriving = False

    def each_second(self) -> None:
        # An alert that is slow to arrive, or has stalled, leaves room for one phone at a time.
        if self._parts.alert_arriving:
            self._arriving_s += 1
            if self._arriving_s > 1:
                self._listener.limit = 1
                self._parts.alert_arriving = False
        reader = self.reader
        others = [overlay for overlay in reader.every if overlay is not reader and overlay.loaded]
        for overlay in others:
            overlay.idle_s = 0 if overlay.users else overlay.idle_s + 1
        if all([overlay.idle_s >= _QUIET_S for overlay in others]):  # noqa: C419 (less memory)
            self.prepare()

    def prepare(self) -> None:
        with self.reader:
            self.reader.drop_others()
