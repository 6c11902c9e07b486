"""An exercise: moves the named outputs, times them, and lets them go back."""

import asyncio
import time

from adrs_board import Refused

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from adrs_board.controller import Controller
    from adrs_board.outputs.output import Output

MAX_DRILL_S = 600
_LOOK_EVERY_MS = 10


def start_drill(controller: "Controller", command: "dict[str, Any]", ref: str) -> None:
    bank, began = controller.bank, time.ticks_ms()
    if controller.active.wanted() or bank.is_latched():
        raise Refused("an alert or a drill has moved outputs, which a reset must first restore")
    outputs = [output for output in bank.outputs if output.name in command["outputs"]]
    names = bank.drilled = [output.name for output in outputs]
    bank.drive(())
    seconds = min(int(command["seconds"]), MAX_DRILL_S)
    # Started before the save, so that no failure can leave the drill without its end.
    asyncio.create_task(_see_through(controller, outputs, names, began, seconds, ref))
    moved_ms = time.ticks_diff(time.ticks_ms(), began)
    at_once = {output.name: moved_ms for output in outputs if output.moved}
    controller.log.record("drill", {"ref": ref, "moved_ms": at_once})
    controller.save()


async def _see_through(
    controller: "Controller",
    outputs: "list[Output]",
    names: "list[str]",
    began: "Any",
    seconds: int,
    ref: str,
) -> None:
    bank = controller.bank
    moved: dict[str, int] = {}
    confirmed: dict[str, int] = {}
    at_once = [output for output in outputs if not output.delay_ms]
    try:
        # A delayed or slow output gets its time, however short the drill.
        last_ms = max([0] + [output.delay_ms + output.travel_ms for output in outputs]) + 100
        elapsed = 0
        while bank.drilled is names and elapsed < max(seconds * 1000, last_ms):
            await asyncio.sleep_ms(_LOOK_EVERY_MS)
            elapsed = time.ticks_diff(time.ticks_ms(), began)
            for output in outputs:
                if output.moved and output not in at_once:
                    moved.setdefault(output.name, elapsed)
                if output.moved and output.feedback and output.feedback.is_on():
                    confirmed.setdefault(output.name, elapsed)
    finally:
        whole = bank.drilled is names
        if whole:
            bank.end_drill()
            bank.drive(())
    report = {"ref": ref, "whole": whole, "moved_ms": moved, "confirmed_ms": confirmed}
    controller.log.record("drilled", report)
