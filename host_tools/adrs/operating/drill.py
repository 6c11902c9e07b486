"""An exercise on chosen outputs, with each board's timing."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from adrs.errors import AdrsError
from adrs.messaging.sender import Sender
from adrs.site.folder import Site
from adrs.site.model import Output
from adrs.site.problems import choose_from
from adrs_board.outputs.kinds import ONE_WAY

_LATE_S = 10

Plan = dict[str, list[Output]]


class _Timing(BaseModel):
    whole: bool = True
    moved_ms: dict[str, int] = {}
    confirmed_ms: dict[str, int] = {}


def plan_drill(site: Site, wanted: list[str], boards: list[str] | None, cut_supply: bool) -> Plan:
    """`wanted` has outputs' names or kinds."""
    outputs = {name: site.board(name).outputs for name in site.board_ids(boards)}
    known = [word for found in outputs.values() for o in found for word in (o.name, o.kind)]
    for word in wanted:
        if word not in known:
            raise AdrsError(f'there is no output "{word}". {choose_from(word, sorted(set(known)))}')
    plan = {
        board: [output for output in found if output.name in wanted or output.kind in wanted]
        for board, found in outputs.items()
    }
    supplies = [o.name for chosen in plan.values() for o in chosen if o.kind in ONE_WAY]
    if supplies and not cut_supply:
        raise AdrsError(
            f"{', '.join(supplies)} would really be cut, and stay so until adrs reset. "
            "If that is meant, add --cut-supply."
        )
    return {board: chosen for board, chosen in plan.items() if chosen}


def run_drill(sender: Sender, plan: Plan, seconds: int) -> Iterator[dict[str, Any]]:
    """A result for each board, once its drill is over."""
    starts = {}
    for board, outputs in plan.items():
        command = {"command": "drill", "outputs": [o.name for o in outputs], "seconds": seconds}
        starts[board] = sender.command(command, [board]).answers[board]
    for board, outputs in plan.items():
        try:
            yield {"board": board} | _result(sender, board, outputs, starts[board], seconds)
        except AdrsError as error:
            yield {"board": board, "ok": False, "error": str(error)}


def _timing(event: dict[str, Any]) -> _Timing:
    try:
        return _Timing.model_validate(event)
    except ValueError as error:
        raise AdrsError("its report cannot be read") from error


def _result(
    sender: Sender, board: str, outputs: list[Output], answer: dict[str, Any] | None, seconds: int
) -> dict[str, Any]:
    if answer is None:
        raise AdrsError("it did not answer. If it is only slow, its outputs may STILL MOVE")
    if answer["kind"] != "drill":
        raise AdrsError(f"it refused: {answer['reason']}")
    longest_s = max(o.delay_s + (o.feedback.within_s if o.feedback else 0) for o in outputs)
    ending = sender.await_event(
        board,
        lambda event: (event["kind"], event.get("ref")) == ("drilled", answer["ref"]),
        1.1 * max(seconds, longest_s) + _LATE_S,
    )
    if ending is None:
        raise AdrsError("it began, but did not report the end")
    end = _timing(ending)
    if not end.whole:
        raise AdrsError("an alert, a reset or the button cut the drill short")
    moved = _timing(answer).moved_ms | end.moved_ms
    rows = [_row(o, moved.get(o.name), end.confirmed_ms.get(o.name)) for o in outputs]
    ok = not any(row["problem"] for row in rows)
    return {"ok": ok, "round_trip_ms": answer["round_trip_ms"], "outputs": rows}


def _row(output: Output, moved_ms: int | None, confirmed_ms: int | None) -> dict[str, Any]:
    problem = None
    if moved_ms is None:
        problem = "it was not switched, so the board may have old settings; see adrs status"
    elif output.feedback and confirmed_ms is None:
        problem = "its feedback says that it did not move"
    elif output.feedback and (confirmed_ms or 0) - moved_ms > output.feedback.within_s * 1000:
        problem = f"it moved too slowly: feedback.within_s allows {output.feedback.within_s:g} s"
    return {
        "name": output.name,
        "moved_ms": moved_ms,
        "confirmed_ms": confirmed_ms,
        "needs_reset": output.kind in ONE_WAY,
        "problem": problem,
    }
