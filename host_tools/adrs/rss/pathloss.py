"""Fits how one transmitter's level falls with distance, direction, floors and walls."""

import numpy as np

from adrs.rss.arrays import Floats, Ints, lengths
from adrs.rss.grid import Grid

# What a term is expected to be, and how far it may stray, in dB. A few readings move it little.
_EXPECTED, _LEEWAY = np.array([
    (-80, 1000),  # the offset, which holds the transmitter's power
    (-25, 8),  # for ten times the distance
    (0, 2), (0, 2),  # eastwards and northwards, for a sector antenna
    (-6, 3),  # for each floor between
    (-8.6, 2),  # for a wall between: the mean of the published losses
]).T  # fmt: skip
_SHADOWING_DB = 10


def fit_path_loss(
    grid: Grid, point: Floats, floor: float, cells: Ints, dbm: Floats, weights: Floats
) -> Floats:
    """The level in every cell, from the mean levels in some."""
    offsets = grid.points - point
    distances = np.hypot(lengths(offsets), 2 * grid.cell_m)
    storeys = np.minimum(abs(np.nan_to_num(grid.floors) - floor), 3)
    terms = np.column_stack(
        [
            np.ones(len(grid)),
            np.log10(distances),
            offsets / distances[:, None],
            storeys,
            grid.inside,
        ]
    )
    known, stiffness = terms[cells], (_SHADOWING_DB / _LEEWAY) ** 2
    # Levels stop falling at the receiver's noise, and those must not flatten the slope.
    noise = np.quantile(dbm, 0.05)
    counted = weights
    for _ in range(3):
        weighted = known.T * counted
        fitted = np.linalg.solve(
            weighted @ known + np.diag(stiffness), weighted @ dbm + stiffness * _EXPECTED
        )
        counted = weights * np.where(known @ fitted < noise, 0.05, 1)
    return np.asarray(np.clip(terms @ fitted, noise, dbm.max() + 10))
