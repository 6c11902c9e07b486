"""`parse` and `explain`: the firmware's own code, on MicroPython, within a board's heap."""

import json
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from adrs import micropython
from adrs.alert.documents import read_document
from adrs.deploy.compiler import build
from adrs.errors import AdrsError
from adrs.site.board_config import board_json, policy_config
from adrs.site.folder import Site

Result = dict[str, Any]
_Parts = list[tuple[str, Any]]

_ALERT = {
    "identifier": "identifier",
    "sender": "sender",
    "sent": "sent",
    "status": "status",
    "msg_type": "msgType",
    "scope": "scope",
}
_INFO = {
    **{
        name: name for name in ("event", "urgency", "severity", "certainty", "language", "headline")
    },
    **{name: name for name in ("description", "instruction", "effective", "expires", "web")},
    "sender_name": "senderName",
}
_RESOURCE = {"description": "resourceDesc", "mime_type": "mimeType", "size": "size", "uri": "uri"}


def parse(paths: Sequence[Path]) -> list[Result]:
    """One result for each file, in order. One that fails has only `file` and `error`."""
    return _read(paths, None, _parsed)


def explain(
    paths: Sequence[Path], site: Site, position: tuple[float, float] | None = None
) -> list[Result]:
    """What the site's boards would have done when each alert was sent."""
    return _read(paths, policy_config(site.file, position), _explained)


def _read(
    paths: Sequence[Path], policy: dict[str, Any] | None, shape: Callable[[_Parts], Result]
) -> list[Result]:
    results: list[Result] = [{"file": str(path)} for path in paths]
    readable: list[Result] = []
    with tempfile.TemporaryDirectory(prefix="adrs-") as scratch:
        folder = Path(scratch)
        for path, result in zip(paths, results, strict=True):
            try:
                (folder / f"{len(readable)}.xml").write_bytes(read_document(path))
                readable.append(result)
            except AdrsError as error:
                result["error"] = str(error)
        (folder / "policy.json").write_bytes(board_json(policy))
        for result, parts in zip(readable, _run(folder, len(readable)), strict=True):
            kind, content = parts[-1]
            result.update(shape(parts) if kind == "done" else {"error": content})
    return results


@cache
def _reader() -> dict[str, bytes]:
    return build(["read_alerts"], [Path(__file__).with_name("board") / "read_alerts.py"])


def _run(folder: Path, count: int) -> Iterator[_Parts]:
    micropython.write_library(folder, _reader())
    command = micropython.command(folder, "read_alerts", str(folder), str(count))
    process = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, check=False)
    if process.returncode:
        raise AdrsError(f"MicroPython failed: {process.stderr.decode(errors='replace').strip()}")
    parts: _Parts = []
    for line in process.stdout.splitlines():
        kind, content = json.loads(line.decode(errors="replace"))
        parts.append((kind, content))
        if kind in ("done", "error"):
            yield parts
            parts = []


def _renamed(fields: dict[str, str], names: dict[str, str]) -> Result:
    return {ours: fields.get(caps) or None for ours, caps in names.items()}


def _facts(info: dict[str, Any]) -> Result:
    facts = {"hazard": info.get("hazard")}
    for name in ("magnitude", "depth_km", "intensity"):
        facts[name] = None if info.get(name) is None else round(info[name], 3)
    epicentre = info.get("epicentre")
    facts["epicentre"] = epicentre and [microdegrees / 1e6 for microdegrees in epicentre]
    return facts


def _parsed(parts: _Parts) -> Result:
    # A part ends before the one that holds it, so each collects what is waiting.
    waiting: defaultdict[str, list[Any]] = defaultdict(list)
    text = ""

    def take(name: str) -> list[Any]:
        return waiting.pop(name, [])

    for kind, content in parts[:-1]:
        if kind == "text":
            name, more, last = content
            text += more
            if last:
                waiting[name] += [text.strip()] if text.strip() else []
                text = ""
            continue
        if kind == "area":
            content = {
                "description": content.get("areaDesc") or None,
                "polygon_points": [
                    len(polygon.replace(",", " ").split()) // 2 for polygon in take("polygon")
                ],
                "circles": take("circle"),
                "geocodes": take("geocode"),
            }
        elif kind == "resource":
            content = _renamed(content, _RESOURCE)
        elif kind == "info":
            content = _renamed(content, _INFO) | _facts(content)
            content |= {"response_types": take("responseType"), "event_codes": take("eventCode")}
            content |= {f"{name}s": take(name) for name in ("parameter", "resource", "area")}
        waiting[kind].append(content)
    references = " ".join(take("references")).split()
    return _renamed(parts[-1][1], _ALERT) | {"references": references, "infos": take("info")}


def _explained(parts: _Parts) -> Result:
    verdict = parts[-1][1]
    info = verdict["info"]
    distance = info.get("distance_km")
    return {
        **_renamed(verdict["alert"], _ALERT),
        **_renamed(info, _INFO),
        **_facts(info),
        "distance_km": None if distance is None else round(distance, 1),
        "covers_site": verdict["covers_site"],
        "act": bool(verdict["set"]),
        "set": dict(sorted(verdict["set"].items())),
        "reason": verdict["reason"],
    }
