"""What `GET /api/status` tells."""

import gc

from adrs_board import VERSION

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from adrs_board.parts import Parts

_ALERT_FIELDS = ("identifier", "sender", "sent", "until", "hazard", "headline")


def status(parts: "Parts") -> "dict[str, Any]":
    gc.collect()
    heap_used = gc.mem_alloc()
    about, power, clock = parts.about, parts.power, parts.clock
    peers = {
        n.id: {"floor": n.floor, "energy_j": n.energy_j, "free_bytes": n.room}
        for n in parts.mesh.neighbours.values()
    }
    return {
        "board": about["id"],
        "site": about["site"],
        "floor": about["floor"],
        "place": about["place"],
        "firmware": VERSION,
        "outputs": parts.bank.states(),
        "alerts": [{k: e[k] for k in _ALERT_FIELDS} for e in parts.controller.active.entries()],
        "faults": parts.log.faults,
        "online": parts.link.online,
        "link_problem": parts.link.problem,
        "time": clock.now() if clock.is_set() else None,
        "free_bytes": parts.shelf.room,
        "heap_used": heap_used,
        "energy_j": power.energy_j,
        "battery_percent": None if power.percent is None else round(power.percent),
        "on_mains": power.on_mains,
        "pressure_pa": None,
        "neighbours": sorted(peers),
        "peers": peers,
    }
