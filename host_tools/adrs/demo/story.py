"""The demo's opening: one earthquake warning, told as it happened."""

import time
from collections.abc import Iterator

from adrs.alert import plain
from adrs.demo.session import Session, wait_for


def tell_story(session: Session) -> Iterator[str]:
    """Raises if an output that the rules name does not switch."""
    site, boards = session.site.file, session.building.boards
    yield f"{site.site.name}: {len(boards)} boards, each running the firmware on MicroPython."
    yield "Relays, flash and the network are simulated. Delays are this computer's, not an ESP32's."
    yield ""
    verdict = session.send("Earthquake", by_feed=True)
    yield "A made-up warning appears on an agency's feed, and the gateway signs it for the boards:"
    yield from (f"  {line}" for line in plain.explained_lines(verdict))
    yield ""
    ordered = [(b, o) for b in site.board for o in b.outputs if o.kind in verdict["set"]]
    wait_for(
        lambda: all(boards[b.id].states[o.name] == verdict["set"][o.kind] for b, o in ordered),
        "the outputs to switch",
    )
    time.sleep(0.05)  # for the last pin's event to reach the timeline
    yield "From the feed's answer to each pin:"
    for moment in session.timeline():
        if moment.delay_ms is not None:
            board, output = next(
                (b, o)
                for b, o in ordered
                if b.id == moment.board and moment.text.startswith(o.name)
            )
            wait = f" (set to wait {output.delay_s:g} s for the lift)" if output.delay_s else ""
            where = f"floor {board.floor:>2}, {board.place}"
            yield f"  {moment.delay_ms:7.1f} ms  {where:<21} {output.kind:<7} {moment.text}{wait}"
    yield "These states are latched. Gas and power stay off until a person resets them."
