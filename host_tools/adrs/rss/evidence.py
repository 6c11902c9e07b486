"""What a report says for or against each cell, kind by kind. Validation weighs the kinds."""

from typing import NamedTuple

import numpy as np

from adrs.rss.arrays import Floats, Ints
from adrs.rss.fields import Fields
from adrs.rss.grid import Grid
from adrs.rss.ground import Samples
from adrs.rss.neighbours import Neighbours, nearest

# The weights that validation starts from, and stays near when a survey is small.
USUAL_WEIGHTS = {
    "levels": 1.0,  # against the map's, once the handset's own offset is taken off
    "scatter": 1.0,
    "offset": 0.5,  # how large that offset would have to be
    "heard": 0.5,
    "not_heard": 0.3,
    "visited": 0.3,
    "near_sorensen": 0.15,  # where surveyed reports are like it, by each distance
    "wide_sorensen": 0.15,
    "near_euclidean": 0.15,
    "wide_euclidean": 0.15,
}
# These favour surveyed ground.
NEED_A_VISIT = ("visited", "near_sorensen", "wide_sorensen", "near_euclidean", "wide_euclidean")
_LEVELS, _OFFSET, _VISITED = map(list(USUAL_WEIGHTS).index, ("levels", "offset", "visited"))
_OFFSET_DB = 5
_TAILS = 10  # Student's degrees of freedom: one wild reading must not veto a cell
_FACTORS = 9  # as many as a 32-bit float can hold the product of
_LIKES = 40
_SHARP = 5
_BLURS = (1.5, 6)  # in cells


class Scores(NamedTuple):
    odds: Floats  # each cell's logarithm of them, with the report
    prior: Floats  # and without it
    misfit: float  # at the best cell


def misfit_of(kinds: Floats, heard: int) -> float:
    """How many scatters a report's levels are typically off, from one cell's evidence."""
    logarithm = -(kinds[_LEVELS] / _worth(heard) + kinds[_OFFSET]) / ((_TAILS + 1) / 2)
    return float(np.sqrt(_TAILS * np.expm1(logarithm / heard)))


def _worth(heard: int) -> float:
    """Transmitters share their errors, so n of them say less than n times one."""
    return float((heard / 4) ** -0.5)


class Evidence:
    def __init__(self, grid: Grid, fields: Fields, samples: Samples) -> None:
        self.grid, self.surveyed, self._fields = grid, samples.surveyed, fields
        self.neighbours = Neighbours(samples)
        self._places, self._place_of = np.unique(grid.cells_of(samples), return_inverse=True)
        self._all_silent = np.zeros(len(grid), np.float32)
        for heard in fields.heard[self.surveyed]:
            self._all_silent += np.log1p(-heard)
        self._visited = np.log(0.02 + fields.visited)

    def scores(self, weights: Floats, sources: Ints, dbm: Floats) -> Scores:
        kinds = self.of(sources, dbm)
        odds = weights @ kinds + self.grid.even
        prior = weights[_VISITED] * self._visited + self.grid.even
        return Scores(odds, prior, misfit_of(kinds[:, odds.argmax()], len(sources)))

    def of(self, sources: Ints, dbm: Floats) -> Floats:
        """Logarithms of odds, kinds by cells, in the order of USUAL_WEIGHTS."""
        fields, readings = self._fields, list(zip(sources, dbm.tolist(), strict=True))
        pull, firmness = np.zeros((2, len(self.grid)), np.float32)
        for source, level in readings:
            precision = 1 / np.square(fields.scatter_db[source])
            pull += (level - fields.mean_dbm[source]) * precision
            firmness += precision
        offset = pull / (firmness + _OFFSET_DB**-2)
        logarithms = np.zeros((4, len(self.grid)), np.float32)
        # Logarithms take most of the time, so there is one for each product of several factors.
        for start in range(0, len(readings), _FACTORS):
            misfit, scatter, heard, silent = products = np.ones_like(logarithms)
            for source, level in readings[start : start + _FACTORS]:
                miss = (level - offset - fields.mean_dbm[source]) / fields.scatter_db[source]
                misfit *= 1 + miss * miss / _TAILS
                scatter *= fields.scatter_db[source]
                heard *= fields.heard[source]
                silent *= 1 - fields.heard[source]
            logarithms += np.log(products)
        misfit, scatter, heard, silent = logarithms
        worth = _worth(len(sources))
        kinds = (
            misfit * (-(_TAILS + 1) / 2 * worth),
            scatter * -worth,
            np.log(1 + (offset / _OFFSET_DB) ** 2 / _TAILS) * (-(_TAILS + 1) / 2),
            heard * worth,
            (self._all_silent - silent) * worth,
            self._visited,
            *self._likes(self.neighbours.sorensen(sources, dbm) + 0.02),
            *self._likes(self.neighbours.euclidean(sources, dbm) + 2),
        )
        return np.array(kinds, np.float32)

    def _likes(self, unlikeness: Floats) -> list[Floats]:
        distances = np.full(len(self._places), np.inf)
        np.minimum.at(distances, self._place_of, unlikeness)
        best = nearest(distances, _LIKES)
        mass = np.zeros(len(self.grid), np.float32)
        mass[self._places[best]] = (distances.min() / distances[best]) ** _SHARP
        blurs = (self.grid.blur(mass, cells * self.grid.cell_m) for cells in _BLURS)
        return [np.log(0.005 + blur / blur.max()) for blur in blurs]
