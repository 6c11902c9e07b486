"""Small CAP alerts of the project's own, written as text so that a test can bend any part."""

import time
import uuid
from datetime import UTC, datetime

CAP_1_2 = "urn:oasis:names:tc:emergency:cap:1.2"
SENDER = "drill@example.org"
HERE = "<circle>24.0,121.6 10</circle>"
ELSEWHERE = "<circle>35.0,139.0 10</circle>"


def stamp(seconds):
    return datetime.fromtimestamp(int(seconds), UTC).isoformat().replace("+00:00", "-00:00")


def pair(element, name, value):
    return f"<{element}><valueName>{name}</valueName><value>{value}</value></{element}>"


def parameters(**values):
    return "".join(pair("parameter", name, value) for name, value in values.items())


def info(
    event="Earthquake", severity="Severe", urgency="Immediate", area=HERE, more="", expires=None
):
    lapse = f"<expires>{stamp(expires)}</expires>" if expires else ""
    return (
        f"<info>\n<category>Geo</category>\n<event>{event}</event>\n<urgency>{urgency}</urgency>\n"
        f"<severity>{severity}</severity>\n<certainty>Observed</certainty>\n{lapse}{more}"
        f"<area>\n<areaDesc>Somewhere</areaDesc>{area}</area>\n</info>\n"
    )


def alert(
    infos=None, identifier=None, sender=SENDER, sent=None, status="Actual", kind="Alert", ends=()
):
    """`ends` has the identifiers that it refers to, or maps them to when they were sent."""
    when = stamp(sent or time.time())
    dates = {name: stamp(ends[name]) if isinstance(ends, dict) else when for name in ends}
    references = " ".join(f"{SENDER},{earlier},{date}" for earlier, date in dates.items())
    return (
        f'<alert xmlns="{CAP_1_2}">\n<identifier>{identifier or uuid.uuid4()}</identifier>\n'
        f"<sender>{sender}</sender>\n<sent>{when}</sent>\n<status>{status}</status>\n"
        f"<msgType>{kind}</msgType>\n<scope>Public</scope>\n<references>{references}</references>\n"
        f"{info() if infos is None else infos}</alert>\n"
    )
