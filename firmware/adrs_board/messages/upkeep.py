"""Keeps every neighbour's store up with this one's."""

import asyncio

from adrs_board.health import progress

TYPE_CHECKING = False
if TYPE_CHECKING:
    from adrs_board.parts import Parts
    from adrs_board.peers.mesh import Neighbour

_TICK_MS = 200
_SAVE_AFTER_TICKS = 15
_PAUSE_MS = 1000
_CATCH_UP_WITHIN_S = 300  # eight long entries over a poor radio link, behind phones' own


def _behind(parts: "Parts") -> "list[Neighbour]":
    shelf = parts.shelf
    if shelf.rows < 2 or parts.turns.alert_first():  # the first row is the heading's
        return []
    # The last eighth of a store is kept for new messages.
    able = [n for n in parts.mesh.neighbours.values() if n.room > shelf.capacity // 8]
    return [n for n in able if shelf.copied.get(n.id) != [n.identity, shelf.rows]]


async def _catch_up(parts: "Parts", behind: "list[Neighbour]") -> bool:
    """True if any of them got further."""
    further = False
    with parts.messages as copies:
        copies.store.recover()
        for neighbour in behind:
            progress(_CATCH_UP_WITHIN_S)
            try:
                further = await copies.catch_up(neighbour) or further
            except MemoryError:
                pass  # phones have the heap for now
        if not behind and parts.shelf.unsaved:
            copies.save()
    return further


async def keep_copies(parts: "Parts") -> None:
    # The overlay is used in a frame of its own, since this one would hold on to it for good.
    shelf, quiet = parts.shelf, 0
    while True:
        progress()
        behind, pause = _behind(parts), _TICK_MS
        quiet = 0 if behind else quiet + 1
        if behind or not shelf.identity or (shelf.unsaved and quiet >= _SAVE_AFTER_TICKS):
            pause = 0 if await _catch_up(parts, behind) else _PAUSE_MS if behind else _TICK_MS
        await asyncio.sleep_ms(pause)
