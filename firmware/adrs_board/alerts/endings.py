"""How alerts end without a word from their sender: by a person, by age, or for lack of room."""

import json

from adrs_board.alerts.active import MAX_ACTIVE, pack

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from adrs_board.alerts.active import ActiveAlerts
    from adrs_board.controller import Controller

_LOOK_AGAIN_S = 3600
_WITH_INSTRUCTIONS = 2


def _keep_orders(active: "ActiveAlerts", keep: "Callable[[str, int], bool]") -> None:
    """`keep` is given each order's kind and the time that it lapses."""
    for at, entry in enumerate(active.entries()):
        orders = entry["orders"]
        entry["orders"] = {kind: order for kind, order in orders.items() if keep(kind, order[2])}
        if entry["orders"] != orders:
            active.packed[at] = pack(entry)


def reset(controller: "Controller", ref: "str | None" = None) -> None:
    """`ref` names the command, if it was not the button."""
    _keep_orders(controller.active, lambda kind, lapse: False)
    controller.bank.reset()
    controller.log.record("reset", {"ref": ref, "by": "command" if ref else "button"})
    controller.log.fault("state", None)
    controller.save()


def silence(controller: "Controller") -> None:
    before = controller.bank.states()
    _keep_orders(controller.active, lambda kind, lapse: kind != "alarm")
    controller.bank.end_drill()
    controller.bank.apply(controller.active.wanted(), {})
    if controller.bank.states() != before:
        controller.log.record("silenced", {})
    controller.save()


def trim(active: "ActiveAlerts") -> None:
    """Drops the oldest of those whose orders the others best make up for."""
    while len(active.packed) > MAX_ACTIVE:
        every = [entry["orders"] for entry in active.entries()]
        costs = [_cost_of_losing(orders, every) for orders in every]
        active.packed.pop(costs.index(min(costs)))
    # The page shows only the latest instruction, and a full list needs the memory.
    for at, text in enumerate(active.packed[:-_WITH_INSTRUCTIONS]):
        entry = json.loads(text)
        if entry["instruction"] and len([o for o in every[at + 1 :] if o]) > _WITH_INSTRUCTIONS:
            entry["instruction"] = ""
            active.packed[at] = pack(entry)


def _cost_of_losing(orders: "dict[str, Any]", every: "list[dict[str, Any]]") -> int:
    cost = int(bool(orders))
    for kind, (state, rule, lapse) in orders.items():
        others = [other[kind] for other in every if other is not orders and kind in other]
        if not [o for o in others if o[0] == state and o[1] <= rule and o[2] >= lapse]:
            cost += 100 if kind == "alarm" else 1  # the rest stay latched in any case
    return cost


def age(controller: "Controller") -> None:
    active, now = controller.active, controller.clock.now()
    before = active.packed[:]
    _keep_orders(active, lambda kind, lapse: lapse > now)
    active.packed = [text for text in active.packed if json.loads(text)["until"] > now]
    if active.packed != before:
        controller.bank.apply(active.wanted(), {})
        controller.log.record("expired", {})
        controller.save()
    soonest = now + _LOOK_AGAIN_S
    for entry in active.entries():
        soonest = min(soonest, entry["until"], *[order[2] for order in entry["orders"].values()])
    active.next_lapse = soonest
