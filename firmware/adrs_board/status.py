"""A board's account of itself, for `GET /api/status` and for the broker."""

import gc
import json

from adrs_board import VERSION
from adrs_board.formats import STATUS_FORMAT
from adrs_board.pressure.readings import fresh_readings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from adrs_board.parts import Parts

_ALERT_FIELDS = ("identifier", "sender", "sent", "until", "headline")


def _summary(parts: "Parts") -> "dict[str, Any]":
    about, power, clock, shelf = parts.about, parts.power, parts.clock, parts.shelf
    return {
        "format": STATUS_FORMAT,
        "board": about["id"],
        "firmware": VERSION,
        "release": about["release"],
        "settings": about["settings"],
        "tried_release": parts.controller.tried_release,
        "on_trial": bool(parts.trial_s),
        "reset_cause": about["reset_cause"],
        "uptime_s": parts.supervisor.uptime_s,
        "time": clock.now() if clock.is_set() else None,
        "outputs": parts.bank.states(),
        "faults": parts.log.faults,
        "free_bytes": shelf.room,
        "log": [shelf.identity, shelf.forwarded, shelf.end],
        "energy_j": power.energy_j,
        "battery_percent": None if power.percent is None else round(power.percent),
        "on_mains": power.on_mains,
        "neighbours": sorted([neighbour.id for neighbour in parts.mesh.neighbours.values()]),
    }


def publish_status(parts: "Parts") -> None:
    text = json.dumps(_summary(parts), separators=(",", ":"))
    parts.log.news = not parts.link.report(text, "status")


def full_status(parts: "Parts") -> "dict[str, Any]":
    gc.collect()
    heap_used, status = gc.mem_alloc(), _summary(parts)
    for name in ("site", "floor", "place"):
        status[name] = parts.about[name]
    status["alerts"] = [_shown(entry) for entry in parts.controller.active.entries()]
    status["peers"] = {
        n.id: {"floor": n.floor, "energy_j": n.energy_j, "free_bytes": n.room}
        for n in parts.mesh.neighbours.values()
    }
    link, readings = parts.link, fresh_readings(parts)
    status["pressure"] = readings[0] if readings else None
    status["pressure_pa"] = readings[0]["pressure_pa"] if readings else None
    status.update(online=link.online, link_problem=link.problem, heap_used=heap_used)
    return status


def _shown(entry: "dict[str, Any]") -> "dict[str, Any]":
    shown = {name: entry[name] for name in _ALERT_FIELDS}
    shown["hazard"] = entry["hazards"][0] if entry["hazards"] else None
    return shown
