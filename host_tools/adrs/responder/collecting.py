"""Gathers messages from boards and from earlier downloads into one folder."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from hashlib import sha256
from pathlib import Path
from typing import Any

from adrs import files
from adrs.deploy.usb import is_port
from adrs.errors import AdrsError, naming
from adrs.responder.client import MAX_RESPONSE_BYTES, BoardClient
from adrs.responder.messages import Collection, Message, as_lines, read_messages
from adrs.responder.over_usb import read_over_usb
from adrs.responder.report import as_report
from adrs.responder.shaking import Shaken, in_words, keep_shaking, kept_shaking, reported_in
from adrs.responder.tables import as_csv, as_geojson, cases_as_csv
from adrs.responder.triage import cases_of
from adrs.site.folder import Site
from adrs.site.model import SiteFile
from adrs.site.secrets import RESPONDER_TOKEN

MERGED = "messages.jsonl"
_DOWNLOADS = 3


@dataclass
class _Haul:
    messages: list[Message] = field(default_factory=list)
    error: str | None = None
    damaged: int = 0  # records that the board can no longer read
    board: BoardClient | None = None
    position: str | None = None  # how far into its log the board's export went
    shaking: list[Shaken] = field(default_factory=list)


def collect(sources: Sequence[str], site: Site, out: Path) -> list[dict[str, Any]]:
    """A result for each source. What `out` already holds is kept."""
    out.mkdir(mode=0o700, parents=True, exist_ok=True)
    collection = Collection()
    collection.add(earlier_messages(out))
    with ThreadPoolExecutor(8) as pool:
        hauls = list(pool.map(lambda source: _fetch(source, site), sources))
    results: list[dict[str, Any]] = []
    for source, haul in zip(sources, hauls, strict=True):
        counts = {"messages": len(haul.messages), "new": collection.add(haul.messages)}
        counts["damaged"] = haul.damaged
        results.append({"file": source} | ({"error": haul.error} if haul.error else counts))
    messages = collection.by_urgency()
    missed = [f"{result['file']}: {result['error']}" for result in results if "error" in result]
    missed += [f"{r['file']}: {damage(r)}" for r in results if r.get("damaged")]
    shaking = [report for haul in hauls for report in haul.shaking]
    try:
        shaking += kept_shaking(out)
        keep_shaking(shaking, out)
    except (AdrsError, OSError) as error:  # the calls for help matter more
        missed.append(str(error))
    write_outputs(messages, site.file, missed, out, in_words(shaking))
    # Only now, with their messages on disk, are people told that a responder has them.
    for haul in hauls:
        if haul.board and not haul.error:
            with suppress(AdrsError):
                haul.board.request("/api/collected", {"position": haul.position})
    return results


def write_outputs(
    messages: Sequence[Message],
    site: SiteFile,
    missed: Sequence[str],
    out: Path,
    shaking: Mapping[int, str] | None = None,
) -> None:
    files.replace(out / MERGED, as_lines(messages))
    files.replace(out / "report.html", as_report(messages, site, missed, shaking))
    files.replace(out / "messages.geojson", as_geojson(messages, site))
    # Last, since Excel may have them open.
    files.replace(out / "messages.csv", as_csv(messages, site))
    files.replace(out / "cases.csv", cases_as_csv(cases_of(messages, site)))


def damage(result: dict[str, Any]) -> str:
    return f"{result['damaged']} damaged record(s); its neighbours may have copies"


def earlier_messages(out: Path) -> list[Message]:
    path = out / MERGED
    if not path.exists():
        return []
    with naming(path):
        data = files.read_bytes(path, MAX_RESPONSE_BYTES)
    messages, unreadable = read_messages(data)
    if unreadable:
        files.create(out / f"unreadable-{sha256(data).hexdigest()[:8]}.jsonl", data)
    return messages


def _fetch(source: str, site: Site) -> _Haul:
    haul = _Haul()
    try:
        if is_port(source):
            haul.messages, haul.damaged = read_over_usb(source)
        elif "://" in source or source.replace(":", "").replace(".", "").isdigit():
            _download(BoardClient(source, site.secrets.required(RESPONDER_TOKEN)), haul)
        else:
            path = Path(source) / MERGED if Path(source).is_dir() else Path(source)
            haul.messages, unreadable = read_messages(files.read_bytes(path, MAX_RESPONSE_BYTES))
            haul.shaking = kept_shaking(Path(source))
            if unreadable:
                raise AdrsError(
                    f"line {unreadable[0]} is not a message as boards write them, in UTF-8; "
                    f"{len(unreadable)} line(s) left out, {len(haul.messages)} message(s) taken"
                )
    except AdrsError as error:
        haul.error = str(error)
    return haul


def _download(board: BoardClient, haul: _Haul) -> None:
    """An export has no length, so only its count tells that it was cut short."""
    for _ in range(_DOWNLOADS):
        headers, content = board.request("/api/export")
        messages, _ = read_messages(content)
        haul.messages = max(messages, haul.messages, key=len)
        expected = headers.get("X-Messages", "")
        if not expected.isdigit():
            raise AdrsError("it does not answer as a board does")
        if len(messages) >= int(expected):
            damaged = headers.get("X-Damaged", "")
            haul.damaged = int(damaged) if damaged.isdigit() else 0
            haul.board, haul.position = board, headers.get("X-Position")
            with suppress(AdrsError):
                haul.shaking = reported_in([board.ask("/api/status")])
            return
    raise AdrsError(
        f"only {len(haul.messages)} of its {expected} messages could be read; those are kept"
    )
