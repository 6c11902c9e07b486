"""Alerts in plain language."""

from collections.abc import Iterator

from adrs.alert.reading import Result

SCALE_NAMES = {"jma": "JMA intensity", "cwa": "CWA intensity", "mmi": "Mercalli intensity"}
_URGENCY = {
    "Immediate": "act now",
    "Expected": "expected within the hour",
    "Future": "expected later",
    "Past": "it has already happened",
}
_COVERAGE = {
    True: "Its area covers the site.",
    False: "Its area does not cover the site.",
    None: "Its area does not tell whether it covers the site.",
}
_ORDERS = {
    ("door", "open"): "open the doors",
    ("door", "closed"): "close the doors",
    ("window", "open"): "open the windows",
    ("window", "closed"): "close the windows",
    ("gas", "closed"): "close the gas",
    ("power", "off"): "cut the power",
    ("alarm", "on"): "sound the alarm",
    ("lift", "recalled"): "recall the lifts",
    ("pump", "on"): "start the pumps",
    ("barrier", "closed"): "close the barriers",
    ("sign", "on"): "light the signs",
    ("vent", "open"): "open the vents",
    ("vent", "closed"): "close the vents",
}


def summary(info: Result) -> str:
    """For example "Severe earthquake, magnitude 6.3, 5.5 km deep, 16 km away: act now"."""
    what = info["hazard"] or info["event"] or "unnamed event"
    graded = info["severity"] not in (None, "Unknown")
    parts = [f"{info['severity']} {what}" if graded else what[0].upper() + what[1:]]
    for key, phrase in (
        ("magnitude", "magnitude {:.1f}"),
        ("depth_km", "{:g} km deep"),
        ("distance_km", "{:.0f} km away"),
        ("intensity", "intensity {:g} here"),
    ):
        if info.get(key) is not None:
            parts.append(phrase.format(info[key]))
    when = _URGENCY.get(info["urgency"])
    return ", ".join(parts) + (f": {when}" if when else "")


def expected_shaking(verdict: Result) -> str:
    """Empty if nothing of it is known."""
    sentences, seconds = [], verdict.get("s_wave_s")
    if verdict.get("expected_intensity") is not None:
        scale, figure = SCALE_NAMES[verdict["intensity_scale"]], verdict["expected_intensity"]
        sentences.append(f"Expected here: {scale} {verdict['expected_class']} ({figure:.2f}).")
    if seconds is not None and seconds > 0:
        sentences.append(f"The S wave arrives {seconds:.0f} s after it was sent.")
    elif seconds is not None:
        sentences.append(f"The S wave arrived {abs(seconds):.0f} s before it was sent.")
    return " ".join(sentences)


def _origin(alert: Result) -> str:
    return f"{alert['status']} {alert['msg_type']} from {alert['sender']}, sent {alert['sent']}"


def _flat(text: str) -> str:
    return " ".join(text.split())


def parsed_lines(alert: Result) -> Iterator[str]:
    yield _origin(alert)
    yield f"Identifier: {alert['identifier']}"
    if alert["references"]:
        yield f"Refers to {len(alert['references'])} earlier message(s)"
    for info in alert["infos"]:
        yield summary(info) + (f" [{info['language']}]" if info["language"] else "")
        for key in ("headline", "description", "instruction", "expires"):
            if info[key]:
                yield f"  {key.capitalize()}: {_flat(info[key])}"
        areas = [_flat(area["description"] or "unnamed") for area in info["areas"]]
        if areas:
            more = f" and {len(areas) - 6} more" if len(areas) > 6 else ""
            yield f"  Areas: {'; '.join(areas[:6])}{more}"
        for resource in info["resources"]:
            yield f"  Attached: {resource['description']} {resource['uri'] or ''}"


def explained_lines(verdict: Result) -> Iterator[str]:
    yield _origin(verdict)
    if verdict["hazard"] or verdict["event"]:
        yield summary(verdict)
    for key in ("headline", "instruction"):
        if verdict[key]:
            yield f'"{_flat(verdict[key])}"'
    if shaking := expected_shaking(verdict):
        yield shaking
    waiting = verdict.get("waiting", ())
    yield _COVERAGE[verdict["covers_site"]]
    if (verdict["act"] or waiting) and not verdict["covers_site"]:
        yield "A rule that goes by the distance or the expected shaking does not need the area."
    if verdict["act"]:
        yield f"The boards act, because {verdict['reason']}: {_orders(verdict['set'])}."
    elif waiting:
        yield f"The boards do not act yet, though {verdict['reason']}."
    else:
        yield f"The boards do not act, because {verdict['reason']}."
    for later in waiting:
        yield f"From {later['from']}, if the alert still stands, they {_orders(later['set'])}."
    if verdict.get("not_understood"):
        yield f"A person is told: {verdict['not_understood']}"
        if not verdict["hazard"]:
            yield f"  Its event codes: {_codes(verdict['event_codes'])}"
            yield "  If it is about a hazard, add its word to alerts.words."
    if verdict["covers_site"] is None:
        yield f"  Its geocodes: {_codes(verdict['geocodes'])}"
        yield f"  The site's geocodes: {_codes(verdict['site_geocodes'])}"


def _orders(wanted: dict[str, str]) -> str:
    return ", ".join(_ORDERS.get(order, "leave {} {}".format(*order)) for order in wanted.items())


def _codes(codes: dict[str, list[str]]) -> str:
    return _flat("; ".join(f"{name} = {', '.join(each)}" for name, each in codes.items())) or "none"
