"""What a map is made from, in its own metres."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from adrs.rss.arrays import Flags, Floats, Ints, Sparse
from adrs.rss.footprints import Footprints


@dataclass(frozen=True)
class Samples:
    """Surveyed reports."""

    levels: Sparse  # dBm, reports by transmitters
    points: Floats
    floors: Floats  # NaN where there is none
    inside: Flags

    def __len__(self) -> int:
        return len(self.points)

    def take(self, chosen: Flags) -> "Samples":
        rows = np.flatnonzero(chosen)
        return Samples(self.levels[rows], self.points[rows], self.floors[rows], self.inside[rows])

    def heard(self, row: int, known: Flags) -> tuple[Ints, Floats]:
        span = slice(*self.levels.indptr[row : row + 2])
        sources, dbm = self.levels.indices[span], self.levels.data[span]
        return sources[known[sources]], dbm[known[sources]]

    @cached_property
    def rows(self) -> Ints:
        """The report that each stored level belongs to."""
        return np.repeat(np.arange(len(self)), np.diff(self.levels.indptr))

    @cached_property
    def surveyed(self) -> Flags:
        """Whether each transmitter was heard at all."""
        return np.bincount(self.levels.indices, minlength=self.levels.shape[1]) > 0


@dataclass(frozen=True)
class Sources:
    """Transmitters as they were listed, with NaN for what is not known."""

    points: Floats
    floors: Floats
    power_dbm: Floats
    azimuth_deg: Floats
    frequency_mhz: Floats

    def completed(self, samples: Samples) -> "Sources":
        """Puts a transmitter without a position, or a floor, where it was loudest."""
        points, floors = self.points.copy(), self.floors.copy()
        columns = samples.levels.tocsc()
        for source in np.flatnonzero(samples.surveyed):
            span = slice(*columns.indptr[source : source + 2])
            rows, dbm = columns.indices[span], columns.data[span]
            weights = 10 ** ((dbm - dbm.max()) / 7)
            if np.isnan(points[source]).any():
                points[source] = np.average(samples.points[rows], 0, weights)
            if np.isnan(floors[source]):
                floors[source] = np.average(np.nan_to_num(samples.floors[rows]), 0, weights).round()
        return replace(self, points=points, floors=floors)


@dataclass(frozen=True)
class Ground:
    samples: Samples
    sources: Sources
    footprints: Footprints | None
    level: int  # 1 outdoor measurements, 2 wall losses too, 3 indoor measurements too
