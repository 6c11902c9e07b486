"""What handsets heard, and for a survey also where they were."""

import re
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from adrs.rss.arrays import Flags, Floats, Ints, Sparse, firsts, numbered, power_mean
from adrs.rss.frame import Positions

WEAKEST_DBM, STRONGEST_DBM = -200, 30
NOT_HEARD = (0, 100, 2**31 - 1)  # a common filler, UJIIndoorLoc's mark, and Android's
MAX_HEARD = 5000  # transmitters in one report
BSSID = re.compile(r"([0-9a-f]{2}[:_-]){5}[0-9a-f]{2}")

_LAST_SECOND = 1e11  # since 1970: the year 5138, or 1973 in milliseconds


def transmitter_name(text: str) -> str:
    """Scanners disagree on how to write an access point's address."""
    name = text.strip().casefold()
    return re.sub("[_-]", ":", name) if BSSID.fullmatch(name) else name


def in_seconds(times: Floats) -> Floats:
    """Phones count from 1970 in milliseconds, and some loggers in micro- or nanoseconds."""
    for _ in range(3):
        times = np.where(times > _LAST_SECOND, times / 1000, times)
    return times


def level_table(rows: Ints, columns: Ints, dbm: Floats, shape: tuple[int, int]) -> Sparse:
    """Readings of one transmitter in one row are averaged in linear power."""
    pairs = numbered(rows, columns)
    kept = firsts(pairs)
    means = power_mean(dbm, pairs).round(4)
    return csr_array((means, (rows[kept], columns[kept])), shape=shape)


@dataclass(frozen=True)
class Reports:
    """Holds no position or label, so that nothing that locates can see one."""

    ids: list[str]
    names: list[str]  # of the transmitters
    levels: Sparse  # dBm, reports by transmitters; what is not stored was not heard
    sessions: list[str]  # "" for a report that stands alone
    times: Floats  # seconds, or NaN

    def __len__(self) -> int:
        return len(self.ids)

    def heard(self, row: int) -> tuple[Ints, Floats]:
        span = slice(*self.levels.indptr[row : row + 2])
        return self.levels.indices[span], self.levels.data[span]

    def take(self, rows: Ints) -> "Reports":
        ids, sessions = ([texts[row] for row in rows] for texts in (self.ids, self.sessions))
        return Reports(ids, self.names, self.levels[rows], sessions, self.times[rows])

    def sequences(self) -> list[list[int]]:
        """Each session's rows in order of time, or as in the file if a time is missing."""
        found: dict[str | int, list[int]] = {}
        for row, session in enumerate(self.sessions):
            found.setdefault(session or row, []).append(row)
        return [
            rows if np.isnan(self.times[rows]).any() else sorted(rows, key=self.times.item)
            for rows in found.values()
        ]


@dataclass(frozen=True)
class Survey:
    reports: Reports
    positions: Positions
    floors: Floats  # NaN where there is none
    indoors: Floats  # 1, 0 or NaN
    trips: Ints  # reports of one session, or of one person's phone, share a number

    def __len__(self) -> int:
        return len(self.reports)

    @property
    def inside(self) -> Flags:
        return np.asarray(self.indoors == 1)

    def sided(self, in_footprints: Flags | None) -> "Survey":
        """Indoors by its label, else by the footprints, else by having a floor."""
        guess = np.where(np.isnan(self.floors), np.nan, 1)
        unlabelled = np.isnan(self.indoors)
        indoors = np.where(
            unlabelled, guess if in_footprints is None else in_footprints, self.indoors
        )
        return replace(self, indoors=indoors, floors=np.where(indoors == 0, np.nan, self.floors))

    def take(self, chosen: Flags | Ints) -> "Survey":
        rows = np.arange(len(self))[chosen]
        positions = replace(self.positions, points=self.positions.points[rows])
        labels = self.floors[rows], self.indoors[rows], self.trips[rows]
        return Survey(self.reports.take(rows), positions, *labels)
