"""A board's event records as sentences that follow its name."""

from typing import Any


def narrate_report(record: dict[str, Any]) -> str | None:
    match record:
        case {"kind": "alert"}:
            return f"{'acted' if record['act'] else 'did not act'}: {record['reason']}"
        case {"kind": "refused"}:
            return f"refused a message: {record['reason']}"
        case {"kind": "link", "online": True}:
            return "is connected to the broker"
        case {"kind": "link"}:
            return f"has no broker: {record['reason']}"
        case {"kind": "reset"}:
            return "was reset with its button" if record.get("by") == "button" else "was reset"
        case {"kind": "silenced"}:
            return "was silenced with its button"
        case {"kind": "expired"}:
            return "saw an alert expire"
        case {"kind": "fault", "problem": None}:
            return f"finds {record['source']} in order again"
        case {"kind": "fault"}:
            return f"has a FAULT in {record['source']}: {record['problem']}"
        case {"kind": "restarted"}:
            return f"restarted its {record['task']} task after {record['reason']}"
    return None
