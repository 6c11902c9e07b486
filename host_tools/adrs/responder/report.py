"""The printable report: who is where, then every message."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from adrs.responder.messages import Message
from adrs.responder.tables import places, utc
from adrs.site.floors import floor_label
from adrs.site.model import SiteFile


def _height(floor: int | str | None) -> float:
    """For ordering labels such as 3, "3F" and "B1". Those without a number go on top."""
    found = re.search(r"(-|B|地下)?\s*(\d{1,4})", str(floor), re.IGNORECASE)
    return float("inf") if not found else -int(found[2]) if found[1] else int(found[2])


def as_report(messages: Sequence[Message], site: SiteFile, missed: Sequence[str]) -> bytes:
    """`missed` says which sources could not be read, since their messages may be absent."""
    numbered = list(enumerate(messages, 1))
    labels = (
        {floor.number for floor in site.floor}
        | {board.floor for board in site.board}
        | {message.floor for message in messages}
    )
    floors = [
        {
            "label": floor_label(site, label) if isinstance(label, int) else label,
            "places": [b.place or b.id for b in site.board if b.floor == label],
            "messages": [(number, m) for number, m in numbered if m.floor == label],
        }
        for label in sorted(labels, key=lambda label: (-_height(label), str(label)))
    ]
    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: "" if value is None else value,
    )
    template = environment.from_string(Path(__file__).with_name("report.html").read_text("utf-8"))
    return template.render(
        name=site.site.name or site.site.id,
        made=datetime.now(UTC).strftime("%Y-%m-%d %H:%M"),
        floors=floors,
        messages=numbered,
        missed=missed,
        places=places(site),
        utc=utc,
    ).encode()
