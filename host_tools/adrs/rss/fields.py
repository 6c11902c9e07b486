"""Each transmitter's level, its scatter and its chance of being heard, in every cell."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from adrs.rss.arrays import Floats, Ints, Sparse, numbered
from adrs.rss.grid import Grid
from adrs.rss.ground import Samples, Sources
from adrs.rss.pathloss import fit_path_loss

_SCALES = (16, 7, 3, 1.2)  # in cells. Each smooths what the one before it left over
_SHRINK = 0.7  # how many surveyed cells it takes to move a level halfway
_SCATTER_SCALE = 1
_SCATTER_SHRINK = 3.0
_HEARD_SHRINK = 0.5
_USUAL_SCATTER_DB = 6
_LEAST_SCATTER_DB = 1
_UNSURVEYED = 2.0
_RARELY = 0.003


@dataclass(frozen=True)
class Fields:
    """Transmitters by cells."""

    mean_dbm: Floats
    scatter_db: Floats
    heard: Floats
    visited: Floats  # per cell: near 1 on surveyed ground, near 0 away from it


class Smoother:
    """Gaussian sums from surveyed cells to all cells, at a cost that is linear in both."""

    def __init__(self, grid: Grid, surveyed: Ints) -> None:
        self.grid, self.places = grid, np.unique(surveyed)
        self._kernels = [self._kernel(scale) for scale in _SCALES]

    def _kernel(self, scale: float) -> tuple[Sparse, Sparse]:
        # Cells that are close for this scale are pooled first, which bounds the number of pairs.
        spots = self.grid.space[self.places]
        pools = numbered(*(spots[:, :2] // scale).T, self.grid.layers[self.places])
        pool = csr_array((np.ones(len(pools), np.float32), (pools, np.arange(len(pools)))))
        centres = KDTree(pool @ spots / np.bincount(pools)[:, None])
        pairs = KDTree(self.grid.space).sparse_distance_matrix(
            centres, 2.7 * scale, output_type="ndarray"
        )
        weights = np.exp(-0.5 * (pairs["v"] / scale) ** 2).astype(np.float32)
        shape = len(self.grid), centres.n
        return csr_array((weights, (pairs["i"], pairs["j"])), shape=shape), pool

    def sums(self, scale: int, values: Floats) -> Floats:
        spread, pool = self._kernels[scale]
        return np.asarray(spread @ (pool @ values.astype(np.float32)))


def fit_fields(smoother: Smoother, samples: Samples, sources: Sources) -> Fields:
    """Fitted path loss, then its residuals interpolated from coarse to fine."""
    grid, places = smoother.grid, smoother.places
    place = np.searchsorted(places, grid.cells_of(samples))
    shape = len(places), samples.levels.shape[1]

    def totals(values: Floats) -> Floats:
        at = place[samples.rows], samples.levels.indices
        return np.asarray(csr_array((values, at), shape=shape).toarray())

    dbm = samples.levels.data
    counts, visits = totals(np.ones_like(dbm)), np.bincount(place, minlength=len(places))[:, None]
    means = totals(dbm) / np.maximum(counts, 1)
    within = np.maximum(totals(dbm**2) / np.maximum(counts, 1) - means**2, 0)
    # Reports from one cell share their shadowing, so many count for little more than one.
    weights, effort = 2 * counts / (counts + 1.0), 2 * visits / (visits + 1.0)

    mean = np.zeros((len(grid), shape[1]), np.float32)
    sources = sources.completed(samples)
    for source in np.flatnonzero(samples.surveyed):
        at = counts[:, source] > 0
        readings = places[at], means[at, source], weights[at, source]
        mean[:, source] = fit_path_loss(
            grid, sources.points[source], sources.floors[source], *readings
        )

    share = effort * counts / np.maximum(visits, 1)
    heard = (share.sum(axis=0) / effort.sum()).astype(np.float32)
    for scale in range(len(_SCALES)):
        support = smoother.sums(scale, weights)
        mean += smoother.sums(scale, weights * (means - mean[places])) / (support + _SHRINK)
        tried = smoother.sums(scale, effort)
        heard = (smoother.sums(scale, share) + _HEARD_SHRINK * heard) / (tried + _HEARD_SHRINK)
        if scale == _SCATTER_SCALE:
            # Taken here, since the finer scales fit their own readings too well to judge them.
            squares = weights * (within + (means - mean[places]) ** 2)
            usual = (squares.sum(axis=0) + 5 * _USUAL_SCATTER_DB**2) / (weights.sum(axis=0) + 5)
            variance = smoother.sums(scale, squares) + _SCATTER_SHRINK * usual.astype(np.float32)
            variance /= support + _SCATTER_SHRINK
    scatter = np.sqrt(variance * (1 + _UNSURVEYED / (1 + support)) + _LEAST_SCATTER_DB**2)
    heard = np.clip(heard, _RARELY, 1 - 10 * _RARELY)
    tables = (np.ascontiguousarray(table.T, np.float32) for table in (mean, scatter, heard))
    return Fields(next(tables), next(tables), next(tables), (tried / (tried + 0.5)).ravel())
