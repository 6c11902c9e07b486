"""The default classifier's boosted trees, run on NumPy."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from adrs.floor.arrays import Floats, Indices
from adrs.floor.features import GPS_FEATURES
from adrs.floor.weights import SHIPPED, load_weights, not_weights

FILE = "trees.npz"
COUNT, DEPTH = 100, 3
FORKS = 2**DEPTH - 1

_SHAPES = {"column": (COUNT, FORKS), "threshold": (COUNT, FORKS), "leaf": (COUNT, FORKS + 1)}
_BATCH = 1024


@dataclass(frozen=True)
class Trees:
    """Full trees, one a row. Fork n leads to 2n + 1, or above its threshold to 2n + 2."""

    column: Indices
    threshold: Floats
    leaf: Floats

    def log_odds(self, features: Floats) -> Floats:
        starts = range(0, len(features), _BATCH)
        return np.concatenate([self._sum(features[start : start + _BATCH]) for start in starts])

    def _sum(self, features: Floats) -> Floats:
        trees = np.arange(COUNT)
        nodes = np.zeros((len(features), COUNT), np.intp)
        for _ in range(DEPTH):
            values = np.take_along_axis(features, self.column[trees, nodes], axis=1)
            nodes = 2 * nodes + 1 + (values > self.threshold[trees, nodes])
        total: Floats = self.leaf[trees, nodes - FORKS].sum(axis=1)
        return total


def load_trees(folder: Path) -> Trees:
    arrays = load_weights(folder / FILE, _SHAPES)
    if not np.isin(arrays["column"], range(GPS_FEATURES)).all():
        raise not_weights(folder / FILE)
    return Trees(arrays["column"].astype(np.intp), arrays["threshold"], arrays["leaf"])


@cache
def shipped_trees() -> Trees:
    return load_trees(SHIPPED)
