"""The simulator's events as sentences."""

from adrs.messaging.reports import narrate_report
from adrs.sim.devices import Event


def narrate(event: Event) -> str | None:
    """None for what is not worth a line. The caller names the board."""
    match event:
        case {"event": "output"}:
            return f"{event['name']} → {event['state']}"
        case {"event": "down"}:
            return "is down"
        case {"event": "reset"}:
            return "restarts"
        case {"event": "console"}:
            return str(event["text"])
        case {"event": "log"}:
            return narrate_report(event["record"])
    return None
