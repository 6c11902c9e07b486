"""Parts of a survey to hold out, so that it is judged on reports that are really new."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from adrs.rss.arrays import Flags, Floats, Ints, numbered
from adrs.rss.ground import Samples

_FOLDS = 4
_SCORED = 250  # reports per fold
_RUNS = 8  # per fold
_ROOM_M = 8


@dataclass(frozen=True)
class Holdout:
    kept: Samples
    scored: Ints
    runs: list[Ints]  # of consecutive reports, when whole sessions were held out


def by_trips(trips: Ints) -> bool:
    sizes = np.unique(trips, return_counts=True)[1]
    return bool(len(sizes) >= _FOLDS and sizes.max() <= len(trips) / 2)


def hold_out(samples: Samples, trips: Ints, times: Floats) -> list[Holdout]:
    """Neighbouring reports are near copies, so rows taken at random would flatter any method."""
    random = np.random.default_rng(0)
    spots = numbered(*samples.points.T, samples.floors)
    holdouts = []
    for held in _held(samples, spots, trips, times, random):
        # No caller stands on a survey's exact mark. Where trips share marks, a few are given up.
        shared = np.isin(spots, spots[~held])
        eligible = held & (~shared | (random.random(spots.max() + 1) < 0.25)[spots])
        eligible &= _still_surveyed(samples, held)
        scored = random.permutation(np.flatnonzero(eligible))[:_SCORED]
        kept = ~held & ~np.isin(spots, spots[scored])
        if len(scored) and kept.any():
            runs = list(_runs(held, trips, times)) if by_trips(trips) else []
            chosen = [runs[at] for at in random.permutation(len(runs))[:_RUNS]]
            holdouts.append(Holdout(samples.take(kept), scored, chosen))
    return holdouts


def _still_surveyed(samples: Samples, held: Flags) -> Flags:
    """One trip may be all that a wing of a floor has, and the real map will not lack that wing."""
    judged = held & ~np.isnan(samples.floors)
    if held.all() or not judged.any():
        return held
    places = np.column_stack([samples.points, 1000 * np.nan_to_num(samples.floors)])
    away = KDTree(places[~held]).query(places)[0]
    return np.asarray(~judged | (away <= max(_ROOM_M, np.median(away[judged]))))


def _held(
    samples: Samples, spots: Ints, trips: Ints, times: Floats, random: np.random.Generator
) -> Iterator[Flags]:
    def fold_of(groups: Ints) -> Ints:
        groups = numbered(groups)
        return np.asarray(random.permutation(groups.max() + 1)[groups] % (_FOLDS + 1))

    if by_trips(trips):
        folds = fold_of(trips)
        yield from (folds == fold for fold in range(_FOLDS))
        return
    # Without trips: single spots, short and long stretches of the route, and whole blocks.
    progress = np.argsort(np.argsort(times, kind="stable")) / len(times)
    block = max(float(np.ptp(samples.points, axis=0).max()), 1) / 12
    blocks = numbered(*(samples.points // block).T, samples.floors)
    for groups in (spots, (progress * 400).astype(int), (progress * 50).astype(int), blocks):
        yield fold_of(groups) == 0


def _runs(held: Flags, trips: Ints, times: Floats, length: int = 40) -> Iterator[Ints]:
    for trip in np.unique(trips[held]):
        rows = np.flatnonzero((trips == trip) & ~np.isnan(times))
        rows = rows[np.argsort(times[rows], kind="stable")]
        yield from (rows[start : start + length] for start in range(0, len(rows) - 9, length))
