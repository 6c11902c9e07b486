"""Names for the arrays that this package passes around, and sums that several files need."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Sparse = Any  # SciPy has no types


def power_mean(dbm: Floats, groups: Ints) -> Floats:
    """Each group's level in dBm, averaged in linear power. Groups are numbered without gaps."""
    return 10 * np.log10(np.bincount(groups, 10 ** (dbm / 10)) / np.bincount(groups))


def numbered(*columns: NDArray[Any]) -> Ints:
    """Gives rows that are equal in every column the same number, from 0 up."""
    numbers: Ints = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        values, codes = np.unique(column, return_inverse=True)
        numbers = np.unique(numbers * len(values) + codes, return_inverse=True)[1]
    return numbers


def firsts(groups: Ints) -> Ints:
    """The first row of each group."""
    return np.unique(groups, return_index=True)[1]


def lengths(offsets: Floats) -> Floats:
    return np.asarray(np.sqrt(offsets[..., 0] ** 2 + offsets[..., 1] ** 2))
