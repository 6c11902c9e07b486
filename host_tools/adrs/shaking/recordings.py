"""Downloads the recordings that a board has kept, and saves each as a file of `t,x,y,z`."""

import struct
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, Field

from adrs import files
from adrs.errors import AdrsError
from adrs.responder.client import BoardClient
from adrs.site.model import Id
from adrs_board.shaking.recorder import LOST
from adrs_board.shaking.scale import jma_class

_SAMPLE = struct.Struct("<3h")


class Unusable(AdrsError):
    """The board has sent a recording that cannot be used."""


class Summary(BaseModel, allow_inf_nan=False):
    number: int
    time: int | None = Field(ge=0, lt=1 << 33)
    intensity: float
    pga_gal: int
    confirmed: bool
    bytes: int


class Heading(BaseModel, allow_inf_nan=False):
    format: Literal[1]
    number: int
    site: Id
    board: Id
    floor: int
    sensor: Id
    rate_hz: float = Field(ge=1, le=10_000)
    counts_per_gal: float = Field(ge=0.01)


@dataclass(frozen=True)
class Recording:
    summary: Summary
    heading: Heading
    rows: list[tuple[float, float, float, float]]  # seconds and m/s², with gravity
    gaps: int

    def facts(self) -> dict[str, Any]:
        return (
            self.heading.model_dump(include={"site", "board", "floor", "sensor"})
            | self.summary.model_dump(exclude={"bytes"})
            | {"class": jma_class(self.summary.intensity), "gaps": self.gaps}
            | {"seconds": round(self.rows[-1][0], 1)}
        )

    def when(self) -> str:
        if self.summary.time is None:
            return "at an unknown time"
        return f"{datetime.fromtimestamp(self.summary.time, UTC):%Y-%m-%d %H:%M:%S} UTC"

    def save(self, folder: Path) -> Path:
        """A replaced board counts from 1 again, so a file with other samples is left alone."""
        lines = "".join(f"{t:.4f},{x:.4f},{y:.4f},{z:.4f}\n" for t, x, y, z in self.rows)
        content, stem = f"t,x,y,z\n{lines}".encode(), f"{self.heading.board}-{self.summary.number}"
        path, copy = folder / f"{stem}.csv", 1
        while path.exists() and not content.startswith(path.read_bytes()):
            copy += 1
            path = folder / f"{stem}-{copy}.csv"
        files.replace(path, content)
        return path


def decode_recording(content: bytes) -> Recording:
    first, _, stored = content.partition(b"\n")
    second, _, samples = stored.partition(b"\n")
    try:
        summary = Summary.model_validate_json(first)
        if len(stored) != summary.bytes:
            raise Unusable("its download was cut short; try again")
        heading = Heading.model_validate_json(second) if stored else None
    except ValueError as error:
        raise Unusable("it cannot be read: it is damaged, or from a newer ADRS") from error
    if heading is None or heading.number != summary.number:
        raise Unusable("the board could not store its samples")
    rows, position, gaps, scale = [], 0, 0, 0.01 / heading.counts_per_gal
    for x, y, z in _SAMPLE.iter_unpack(samples[: len(samples) - len(samples) % _SAMPLE.size]):
        if x != LOST:
            rows.append((position / heading.rate_hz, x * scale, y * scale, z * scale))
            position += 1
        elif rows:
            position, gaps = position + max(y, 1), gaps + 1  # a damaged one must not go back
    if not rows:
        raise Unusable("it has no samples")
    return Recording(summary, heading, rows, gaps)


def recording_numbers(client: BoardClient) -> list[int]:
    shaking = client.ask("/api/status").get("shaking")
    if not isinstance(shaking, dict) or not shaking.get("sensor"):
        raise AdrsError("this board has no accelerometer")
    numbers = shaking.get("recordings")
    if not isinstance(numbers, list):
        raise AdrsError("it does not answer as a board does")
    return [number for number in numbers if isinstance(number, int)]


def download(client: BoardClient, number: int) -> Recording:
    return decode_recording(client.request(f"/api/recording?number={number}")[1])
