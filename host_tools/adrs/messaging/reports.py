"""A board's event records as sentences that follow its name."""

import json
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from adrs.messaging.faults import explain
from adrs_board.alerts.envelope import CLOSURE, NOTICE, OPENING

_BULLETINS = {
    NOTICE: "a notice",
    OPENING: "the opening of an incident",
    CLOSURE: "the closure of an incident",
}
_ROUTINE = {
    "boot": "started by {cause}, with firmware {firmware}, release {release}",
    "output": "set {name} to {state}",
    "neighbour": "hears {board}",
    "omitted": "left {count} events out of its log",
    "text": "{text}",
}
_BASES = {
    "agreed": "",
    "alone": ", with too few other boards heard",
    "followed": " that other boards felt",
}


def narrate_report(record: dict[str, Any]) -> str | None:
    match record:
        case {"kind": "alert", "reason": "its type is cancel"}:
            return "took a cancellation"
        case {"kind": "alert"}:
            return f"{'acted' if record['act'] else 'did not act'}: {record['reason']}"
        case {"kind": "shaking"}:
            rules = " and ".join(f'"{name}"' for name in record["rules"])
            felt = f"shaking of intensity {record['intensity']}{_BASES[record['basis']]}"
            return f"acted on {felt}: it meets {rules}"
        case {"kind": "recorded"}:
            return f"kept recording {record['number']}, of intensity {record['intensity']}"
        case {"kind": "refused"}:
            return f"refused a message: {record['reason']}"
        case {"kind": "link", "online": True}:
            return "is connected to the broker"
        case {"kind": "link"}:
            return f"has no broker: {record['reason']}"
        case {"kind": "reset", "via": "radio"}:
            return "was reset, through other boards"
        case {"kind": "reset"}:
            return "was reset with its button" if record.get("by") == "button" else "was reset"
        case {"kind": "bulletin", "type": int(kind)} if kind in _BULLETINS:
            return f"has stored {_BULLETINS[kind]}"
        case {"kind": "silenced"}:
            return "was silenced with its button"
        case {"kind": "expired"}:
            return "saw an alert expire"
        case {"kind": "fault", "problem": None}:
            return f"finds {record['source']} in order again"
        case {"kind": "fault"}:
            said = explain(str(record["source"]), str(record["problem"]))
            return f"has a FAULT in {record['source']}: {said}"
        case {"kind": "restarted"}:
            return f"restarted its {record['task']} task after {record['reason']}"
        case {"kind": "drill"}:
            return "began a drill"
        case {"kind": "drilled"}:
            return "ended its drill"
        case {"kind": "updating"}:
            return f"is restarting to try release {record['release']}"
        case {"kind": "updated"}:
            return f"keeps release {record['release']}"
    return None


def log_line(record: dict[str, Any]) -> str:
    """For any record, also one of a kind or shape that is not known here."""
    when, sentence = "(no clock)", None
    with suppress(KeyError, TypeError, ValueError, OverflowError, OSError):
        when = datetime.fromtimestamp(record["time"], UTC).strftime("%Y-%m-%d %H:%M:%SZ")
    with suppress(KeyError):
        sentence = narrate_report(record) or _ROUTINE[str(record["kind"])].format_map(record)
    return f"{when:20}  {sentence or json.dumps(record)}"
