"""Who goes where: the best total of need met and skills used, less the walk. Values are minutes."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from adrs.centre.categories import ANSWERED_BY
from adrs.centre.planning.threat import Threat

WALK_M_PER_MINUTE = 75
FARTHEST_M = 10_000
_LARGEST_TEAM = 10
_NEED_PER_VOLUNTEER = 10
_LOOKING_MINUTES = 60  # what a first look at a region is worth, even with nothing reported
_MINUTES_PER_NEED = 5
_MOST_NEED = 2000
_SKILL_MINUTES = 60
_SCALE = 100  # the solver takes whole numbers


@dataclass(frozen=True)
class Problem:
    gains: NDArray[np.float64]  # by volunteer and region; minus infinity where they cannot go
    places: Sequence[Sequence[float]]  # by region: what each further volunteer is worth, falling

    def worth(self, chosen: Sequence[int | None]) -> float:
        sent = [
            (volunteer, region) for volunteer, region in enumerate(chosen) if region is not None
        ]
        teams = (sum(places[: chosen.count(region)]) for region, places in enumerate(self.places))
        return float(sum(self.gains[pair] for pair in sent) + sum(teams))


def frame(
    skills: Sequence[Collection[str]],
    threats: Sequence[Threat],
    distances_m: NDArray[np.float64],
    already: Sequence[int],
) -> Problem:
    """`already` counts those who are on their way to each region."""
    categories = list(ANSWERED_BY)
    able = [[not ANSWERED_BY[name].isdisjoint(own) for name in categories] for own in skills]
    shares = [
        [threat.scores[name] / (threat.score or 1) for name in categories] for threat in threats
    ]
    fit = np.reshape(able, (-1, len(categories))) @ np.reshape(shares, (-1, len(categories))).T
    gains = _SKILL_MINUTES * fit - distances_m / WALK_M_PER_MINUTE
    places = []
    for threat, there in zip(threats, already, strict=True):
        team = min(max(1, math.ceil(threat.need / _NEED_PER_VOLUNTEER)), _LARGEST_TEAM)
        first = _LOOKING_MINUTES + _MINUTES_PER_NEED * min(threat.need, _MOST_NEED)
        places.append([first / place for place in range(there + 1, team + 1)])
    return Problem(np.where(distances_m <= FARTHEST_M, gains, -np.inf), places)


def solve(problem: Problem) -> list[int | None]:
    """Each volunteer's region, as a minimum-cost flow. Those who would add nothing stay."""
    count, regions = problem.gains.shape
    sink, flow = count + regions, SimpleMinCostFlow()

    def connect(
        tails: NDArray[np.int_], heads: NDArray[np.int_], gains: NDArray[np.float64]
    ) -> NDArray[np.int_]:
        costs, ones = np.round(-_SCALE * gains).astype(np.int64), np.ones(len(tails), np.int64)
        arcs = flow.add_arcs_with_capacity_and_unit_cost(
            tails.astype(np.int32), heads.astype(np.int32), ones, costs
        )
        return np.asarray(arcs)

    who, where = np.nonzero(np.isfinite(problem.gains))
    journeys = connect(who, count + where, problem.gains[who, where])
    owners = np.repeat(np.arange(regions), [len(places) for places in problem.places])
    worths = np.array([worth for places in problem.places for worth in places])
    connect(count + owners, np.full(len(owners), sink), worths)
    connect(np.arange(count), np.full(count, sink), np.zeros(count))
    flow.set_nodes_supplies(
        np.append(np.arange(count), sink).astype(np.int32),
        np.append(np.ones(count), -count).astype(np.int64),
    )
    if flow.solve() != flow.OPTIMAL:
        raise RuntimeError("the assignment has no solution, though everyone may stay")
    chosen: list[int | None] = [None] * count
    for at in np.flatnonzero(flow.flows(journeys)):
        chosen[who[at]] = int(where[at])
    return chosen
