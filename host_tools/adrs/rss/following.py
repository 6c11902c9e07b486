"""Carries a belief from one report of a handset to its next. It never looks ahead."""

import numpy as np

from adrs.rss.arrays import Floats
from adrs.rss.belief import chances
from adrs.rss.grid import Grid

_UNTIMED_GAP_S = 10
_FORGOTTEN_S = 120
_JUMPS_PER_S = 0.005  # the stairs, a lift, a car, or a wrong start


class Follower:
    def __init__(self, grid: Grid, speed_m_s: float, memory_s: float) -> None:
        """Reports within `memory_s` of each other share their errors, and count as about one."""
        self._grid, self._speed, self._memory = grid, speed_m_s, memory_s
        self._belief: Floats | None = None
        self._time = np.nan

    def step(self, scores: Floats, prior: Floats, time: float) -> Floats:
        """`scores` are the report's own, and include `prior`."""
        gap = _UNTIMED_GAP_S if np.isnan(time - self._time) else time - self._time
        belief = alone = chances(scores)
        if self._belief is not None and 0 <= gap < _FORGOTTEN_S:
            travel = self._speed * np.sqrt(gap * max(gap, self._memory))
            expected = self._grid.blur(self._belief, max(travel, self._grid.cell_m / 2))
            expected /= expected.sum()
            agreement = float(expected @ (alone / chances(prior)))
            jump = _JUMPS_PER_S * max(gap, 1)
            jumped = jump / (jump + (1 - jump) * agreement)
            news = -float(np.expm1(-gap / self._memory))
            followed = chances(np.log(expected + 1e-30) + news * scores)
            belief = jumped * alone + (1 - jumped) * followed
        self._belief, self._time = belief, time
        return belief
