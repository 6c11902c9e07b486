"""A simulated campus like the paper's. Its signals follow rules that no map is told of."""

import csv
import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from scipy.ndimage import gaussian_filter, map_coordinates

from adrs.rss.arrays import Flags, Floats, lengths
from adrs.rss.frame import Frame

_FRAME = Frame((-30.0, 30.0))  # in the open sea, so that nobody takes it for a real place
_START = np.datetime64("2026-01-05T09:00:00")
_PIXEL_M = 5
_SHADOWING = ((5, 50), (4, 12))  # dB, and metres of smoothing
_FADING_DB = 3
_HANDSET_DB = 3
_SENSITIVITY_DBM = -113
_SURVEY = ("report", "session", "time", "latitude", "longitude", "indoors", "transmitter", "dbm")


class Campus:
    def __init__(
        self, size_m: tuple[int, int] = (700, 500), buildings: int = 23, channels: int = 26,
        seed: int = 0,
    ) -> None:  # fmt: skip
        self._random = random = np.random.default_rng(seed)
        self._size = size = np.array(size_m)
        across = int(np.ceil(np.sqrt(1.4 * buildings * size[0] / size[1])))
        plots = np.array([across, np.ceil(1.4 * buildings / across)], int)
        spots = random.permutation(np.indices(tuple(plots)).reshape(2, -1).T)[:buildings]
        centres = (spots + 0.5) * size / plots
        halves = random.uniform(0.22, 0.4, (buildings, 2)) * size / plots
        self._boxes = shapely.box(*(centres - halves).T, *(centres + halves).T)
        self._built = shapely.union_all(self._boxes)
        self._wall_db = random.normal(10, 3, buildings).clip(3)

        masts = -(-channels // 3)
        turns = (np.arange(masts) + random.random(masts)) * 2 * np.pi / masts
        away = random.uniform(0.25, 1.1, (masts, 1)) * np.column_stack(
            [np.sin(turns), np.cos(turns)]
        )
        self._masts = np.repeat((0.5 + away) * size, 3, axis=0)[:channels]
        self._azimuths = (
            np.repeat(random.uniform(0, 120, masts), 3) + [0, 120, 240] * masts
        ).round()
        self._exponents = random.uniform(2.9, 3.8, channels)
        self._at_300_m = random.normal(-78, 4, channels)
        # A mast's three sectors pass the same obstacles, and so share the broad shadowing.
        broad = [self._shadowing(*_SHADOWING[0]) for _ in range(masts)]
        self._shadows = [broad[at // 3] + self._shadowing(*_SHADOWING[1]) for at in range(channels)]

    def write(self, folder: Path, walks: int = 40, calls: int = 600, steps: int = 100) -> None:
        """Walks outdoors and through two buildings in three; calls of ten reports from anywhere."""
        names = [f"sim-{at + 1}" for at in range(len(self._masts))]
        places = _FRAME.degrees(self._masts).round(6)
        _write_csv(
            folder / "transmitters.csv",
            ("transmitter", "latitude", "longitude", "azimuth", "frequency"),
            zip(
                names, places[:, 1], places[:, 0], self._azimuths, [850] * len(names), strict=False
            ),
        )
        outlines = shapely.transform(self._boxes, lambda points: _FRAME.degrees(points).round(6))
        features = [
            {
                "type": "Feature",
                "properties": {"simulated": True},
                "geometry": box.__geo_interface__,
            }
            for box in outlines
        ]
        collection = {"type": "FeatureCollection", "features": features}
        (folder / "footprints.geojson").write_text(json.dumps(collection) + "\n")

        trips = [self._walk(steps) for _ in range(walks)]
        trips += [self._within(box, steps // 4) for at, box in enumerate(self._boxes) if at % 3]
        rows = (self._rows(f"walk-{at}", at, trip, 0, names) for at, trip in enumerate(trips, 1))
        _write_csv(folder / "survey.csv", _SURVEY, *rows)
        spots = (self._caller(indoors=at % 3 > 0) for at in range(calls))
        offsets = self._random.normal(0, _HANDSET_DB, calls)
        rows = (
            self._rows(f"call-{at + 1}", at, np.tile(spot, (10, 1)), offsets[at], names)
            for at, spot in enumerate(spots)
        )
        _write_csv(folder / "reports.csv", _SURVEY, *rows)

    def _shadowing(self, db: float, metres: float) -> Floats:
        noise = self._random.normal(size=self._size // _PIXEL_M + 1)
        smooth = gaussian_filter(noise, metres / _PIXEL_M, mode="wrap")
        return np.asarray(smooth / smooth.std() * db)

    def _inside(self, points: Floats) -> Flags:
        return np.asarray(shapely.contains_xy(self._built, *points.T))

    def _within(self, box: Any, count: int) -> Floats:
        """A stroll from one corner of a building towards the other."""
        low, high = np.reshape(box.bounds, (2, 2))
        along = np.linspace(0.05, 0.95, count)
        across = 0.5 + 0.45 * np.sin(along * 3 * np.pi + self._random.uniform(0, 6))
        return np.asarray(low + np.column_stack([along, across]) * (high - low))

    def _caller(self, indoors: bool) -> Floats:
        while self._inside(spot := self._random.random(2) * self._size) != indoors:
            pass
        return np.asarray(spot)

    def _walk(self, steps: int) -> Floats:
        points, heading = [self._caller(indoors=False)], self._random.uniform(0, 2 * np.pi)
        while len(points) < steps:
            heading += self._random.normal(0, 0.3)
            ahead = points[-1] + 7 * np.array([np.sin(heading), np.cos(heading)])
            if (ahead >= 0).all() and (ahead <= self._size).all() and not self._inside(ahead):
                points.append(ahead)
        return np.array(points)

    def _levels(self, points: Floats) -> Floats:
        offsets = points[:, None] - self._masts
        turn = np.degrees(np.arctan2(offsets[..., 0], offsets[..., 1]))
        turn = (turn - self._azimuths[: len(self._masts)] + 180) % 360 - 180
        dbm = self._at_300_m - 10 * self._exponents * np.log10(np.hypot(lengths(offsets), 30) / 300)
        dbm -= np.minimum(12 * (turn / 90) ** 2, 18)
        dbm += np.array([map_coordinates(s, points.T / _PIXEL_M, order=1) for s in self._shadows]).T
        spots = shapely.points(points)
        rows, buildings = shapely.STRtree(self._boxes).query(spots, "within")
        depth = shapely.distance(spots[rows], shapely.boundary(self._boxes[buildings]))
        dbm[rows] -= (self._wall_db[buildings] + 0.25 * depth)[:, None]
        return np.asarray(dbm + self._random.normal(0, _FADING_DB, dbm.shape))

    def _rows(
        self, session: str, hour: int, points: Floats, offset_db: float, names: list[str]
    ) -> Iterator[tuple[Any, ...]]:
        """A surveyor's scanner gives every channel, and a caller's handset its strongest eight."""
        walking = session.startswith("walk")
        places, inside = _FRAME.degrees(points).round(6), self._inside(points)
        for step, dbm in enumerate((self._levels(points) + offset_db).round().astype(int)):
            time = f"{_START + 3600 * hour + step * (5 if walking else 1)}Z"
            head = f"{session}.{step + 1}", session, time, *places[step, ::-1], int(inside[step])
            for source in np.argsort(-dbm, kind="stable")[: None if walking else 8]:
                if dbm[source] >= _SENSITIVITY_DBM:
                    yield *head, names[source], dbm[source]


def _write_csv(path: Path, header: Iterable[str], *parts: Iterable[Iterable[Any]]) -> None:
    with path.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        for rows in parts:
            writer.writerows(rows)
