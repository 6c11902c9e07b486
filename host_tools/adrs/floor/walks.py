"""Simulated walks into a building, for the sample, the timings and the tests. No model saw one."""

import csv
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

START = datetime(2026, 1, 5, 9, tzinfo=UTC).timestamp()
STREET_PA = 100_800

Row = dict[str, object]


class Leg(NamedTuple):
    seconds: int
    height_m: float  # reached at its end, at an even pace
    sky: bool = False  # whether GPS has satellites
    speed: float = 0


def visit(height_m: float, stay_s: int = 30) -> list[Leg]:
    """Along the street, in through the lobby, and up or down in a lift."""
    ride = Leg(max(4, round(abs(height_m) / 1.5)), height_m)
    return [Leg(60, 0, True, 1.3), Leg(35, 0), ride, Leg(stay_s, height_m)]


def simulate(legs: Sequence[Leg], weather_pa_s: float = 0, seed: int = 0) -> list[Row]:
    """One row a second, in the Sensory app's columns, heading north from 0°N 10°W, at sea."""
    random = np.random.default_rng(seed)
    lengths = [leg.seconds for leg in legs]
    seconds = np.arange(sum(lengths))
    heights = np.interp(seconds, np.cumsum([0, *lengths]), [0, *(leg.height_m for leg in legs)])
    pressure = STREET_PA * (1 - heights / 44330) ** 5.255 + weather_pa_s * seconds
    pressure += random.normal(0, 1, len(seconds))
    sky = np.repeat([leg.sky for leg in legs], lengths)
    pace = np.repeat([leg.speed for leg in legs], lengths)
    speed = np.where(sky, np.abs(pace + random.normal(0, 0.15, len(seconds))), -1)
    latitude = np.cumsum(pace) / 111_200
    rows: list[Row] = []
    error = 10.0 if sky[0] else 165.0
    for second in seconds.tolist():
        # A fix fades over several seconds, and comes back sooner.
        error = max(10.0, error / 2.5) if sky[second] else min(165.0, error * 1.22)
        rows.append(
            {
                "created_at": datetime.fromtimestamp(START + second, UTC).isoformat(),
                "baro_pressure": round(float(pressure[second]) / 1000, 4),
                "gps_horizontal_accuracy": round(error),
                "gps_vertical_accuracy": 6 if sky[second] else 10,
                "gps_speed": round(float(speed[second]), 2),
                "gps_latitude": round(float(latitude[second]), 6),
                "gps_longitude": -10,
                "rssi_strength": -80 if sky[second] else -105,
            }
        )
    return rows


def write_rows(path: Path, rows: Iterable[Row]) -> Path:
    first, *others = rows
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(first), lineterminator="\n")
        writer.writeheader()
        writer.writerows([first, *others])
    return path
