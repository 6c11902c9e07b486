"""The demo's opening: an early warning and its countdown, told as it happened."""

import math
import time
from collections.abc import Iterator
from datetime import timedelta

from adrs.alert import plain, reading
from adrs.demo.early_warning import near_earthquake
from adrs.demo.session import Session, wait_for
from adrs.site.floors import floor_label


def _count_down(session: Session, expected: str) -> Iterator[str]:
    wait_for(lambda: (session.expected_shaking() or {}).get("class") == expected, "the countdown")
    shaking = session.expected_shaking()
    assert shaking
    yield f"The boards expect {plain.SCALE_NAMES[shaking['scale']]} {expected}, and count down:"
    while (left_s := shaking["s_wave_at"] - time.time()) > 0:
        yield f"  Strong shaking in {math.ceil(left_s)} s"
        time.sleep(left_s % 1)
    yield "  The shaking arrives."


def tell_story(session: Session) -> Iterator[str]:
    """Raises if an output that the rules name does not switch."""
    site, boards = session.site.file, session.building.boards
    yield f"{site.site.name}: {len(boards)} boards, each running the firmware on MicroPython."
    yield "Relays, flash and the network are simulated. Delays are this computer's, not an ESP32's."
    yield ""
    path = session.site.folder / "warning.json"
    rehearsed = near_earthquake()  # explained beforehand, which could take the countdown's seconds
    rehearsed.origin -= timedelta(seconds=1)
    path.write_text(rehearsed.frame(2), encoding="utf-8")
    [verdict] = reading.explain([path], session.site)
    earthquake = near_earthquake()
    yield "A made-up early warning comes over a WebSocket, and the gateway signs it for the boards."
    yield f"At first it says magnitude {earthquake.magnitudes[0]}, and nothing moves. Then:"
    session.warn(earthquake)
    yield from (f"  {line}" for line in plain.explained_lines(verdict))
    yield ""
    yield from _count_down(session, verdict["expected_class"])
    yield ""
    ordered = [(b, o) for b in site.board for o in b.outputs if o.kind in verdict["set"]]
    wait_for(
        lambda: all(boards[b.id].states[o.name] == verdict["set"][o.kind] for b, o in ordered),
        "the outputs to switch",
    )
    time.sleep(0.05)  # for the last pin's event to reach the timeline
    yield "From that update to each pin:"
    for moment in session.timeline():
        if moment.delay_ms is not None:
            board, output = next(
                (b, o)
                for b, o in ordered
                if b.id == moment.board and moment.text.startswith(o.name)
            )
            wait = f" (set to wait {output.delay_s:g} s for the lift)" if output.delay_s else ""
            where = f"floor {floor_label(site, board.floor):>2}, {board.place}"
            yield f"  {moment.delay_ms:7.1f} ms  {where:<21} {output.kind:<7} {moment.text}{wait}"
    yield "These states are latched. Gas and power stay off until a person resets them."
