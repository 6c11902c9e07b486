"""Shortest walks over a network of roads, around the places where they are blocked."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from adrs.centre.planning.earth import Point, in_space, on_earth
from adrs.centre.planning.road_files import MAX_POINTS, Way
from adrs.errors import AdrsError

_LONGEST_EDGE_M = 40  # longer segments are cut up, so that a walk can begin or end on one
_OFF_ROAD_M = 500
_OFF_ROAD_COST = 3  # times the distance: the end is reached by road if it can be
_ENDS_TRIED = 32
_AT_BLOCK_M = 15  # nearer than this, GPS cannot tell which side of it someone is on
_BLOCK_REACH_M = 50
_MARGIN_DEG = 0.004
_MOST_DRAWN = 2500
_SMALL_NETWORK = 30  # nodes, such as a car park that is joined to nothing

Block = tuple[float, float, float]  # latitude, longitude and radius


@dataclass(frozen=True)
class Walk:
    points: list[Point]
    names: list[str]  # of the road between each two


@dataclass(frozen=True)
class _Open:
    graph: Any
    barriers: list[tuple[NDArray[np.float64], float]]  # each block's place, and room to leave it


@dataclass(frozen=True)
class _Entries:
    """Where points can join the open roads: by point, and then by the nodes near it."""

    nodes: NDArray[np.int_]
    apart_m: NDArray[np.float64]  # infinite for a node that will not do
    on_map: NDArray[np.bool_]
    at_block: NDArray[np.bool_]

    def nearest(self) -> tuple[NDArray[np.float64], NDArray[np.int_]]:
        best = np.arange(len(self.nodes)), self.apart_m.argmin(1)
        return self.apart_m[best], self.nodes[best]


def _closest(start: Any, end: Any, place: NDArray[np.float64]) -> Any:
    """The point of each segment that is nearest to the place."""
    span = end - start
    along = ((place - start) * span).sum(-1) / np.maximum((span * span).sum(-1), 1e-9)
    return start + along.clip(0, 1)[..., None] * span


class Roads:
    def __init__(self, ways: Sequence[Way]) -> None:
        self._ways = ways
        points = np.round([point for way in ways for point in way.points], 7)
        owners = np.repeat(np.arange(len(ways)), [len(way.points) for way in ways])
        starts = np.flatnonzero(np.diff(owners, prepend=-1))
        self._boxes = np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)
        unique, nodes = np.unique(points, axis=0, return_inverse=True)
        joined = np.flatnonzero((owners[:-1] == owners[1:]) & (nodes[:-1] != nodes[1:]))
        pairs = np.sort(np.stack([nodes[joined], nodes[joined + 1]], 1))
        pairs, first = np.unique(pairs, axis=0, return_index=True)
        self._cut_up(in_space(unique), pairs, owners[joined][first])
        start, end = self._places[self._edges.T]
        self._lengths = np.maximum(np.linalg.norm(end - start, axis=1), 0.01)
        self._middles = KDTree((start + end) / 2)
        self._way_of = coo_array(
            (self._owners + 1, self._edges.T), (len(self._places),) * 2
        ).tocsr()
        networks = connected_components(self._close(()).graph, directed=False)[1]
        sizes = np.bincount(networks)
        self._joinable = np.flatnonzero(sizes[networks] >= min(_SMALL_NETWORK, sizes.max()))
        self._tree = KDTree(self._places[self._joinable])

    def _cut_up(
        self, places: NDArray[np.float64], pairs: NDArray[np.int_], owners: NDArray[np.int_]
    ) -> None:
        start, end = places[pairs.T]
        parts = np.ceil(np.linalg.norm(end - start, axis=1) / _LONGEST_EDGE_M).astype(int).clip(1)
        if parts.sum() > 3 * MAX_POINTS:
            raise AdrsError("the roads are too long in all. Cut out the town.")
        segment = np.repeat(np.arange(len(pairs)), parts)
        step = np.arange(len(segment)) - np.repeat(np.cumsum(parts) - parts, parts)
        inner = step > 0  # such an edge begins at a new node
        shares = (step / parts[segment])[inner, None]
        tails = np.where(inner, len(places) + np.cumsum(inner) - 1, pairs[segment, 0])
        heads = np.where(step == parts[segment] - 1, pairs[segment, 1], np.roll(tails, -1))
        self._places = np.vstack(
            [places, (start[segment[inner]] * (1 - shares)) + end[segment[inner]] * shares]
        )
        self._edges, self._owners = np.stack([tails, heads], 1), owners[segment]

    def around(self, points: Sequence[Point]) -> list[list[Point]]:
        """The roads to draw beside these points; if there are too many, the longest."""
        low, high = self._boxes
        near = (high >= np.min(points, 0) - _MARGIN_DEG) & (low <= np.max(points, 0) + _MARGIN_DEG)
        found = np.flatnonzero(near.all(1))
        longest = found[np.argsort((low - high)[found].sum(1))[:_MOST_DRAWN]]
        return [self._ways[at].points for at in longest]

    def _close(self, blocks: Sequence[Block]) -> _Open:
        """A block shuts the edges that come within its radius, or else the nearest."""
        is_open, barriers = np.ones(len(self._edges), bool), []
        for latitude, longitude, radius_m in blocks:
            place, reach_m = in_space((latitude, longitude)), max(radius_m, _BLOCK_REACH_M)
            near = np.array(self._middles.query_ball_point(place, reach_m + _LONGEST_EDGE_M), int)
            start, end = self._places[self._edges[near].T]
            closest = _closest(start, end, place)
            apart = np.linalg.norm(closest - place, axis=1)
            if apart.min(initial=np.inf) <= reach_m:
                is_open[near[apart <= max(radius_m, apart.min() + 0.01)]] = False
                on_road = (
                    place if apart.min() <= radius_m > _AT_BLOCK_M else closest[apart.argmin()]
                )
                barriers.append((on_road, max(radius_m, _AT_BLOCK_M)))
        size = len(self._places)
        graph = coo_array((self._lengths[is_open], self._edges[is_open].T), (size, size))
        return _Open((graph + graph.T).tocsr(), barriers)

    def _entries(self, network: _Open, points: Sequence[Point]) -> _Entries:
        places, count = in_space(points), min(_ENDS_TRIED, self._tree.n)
        apart, at = self._tree.query(places, k=list(range(1, count + 1)))
        nodes, at_block = self._joinable[at], np.zeros(len(places), bool)
        usable = (apart <= _OFF_ROAD_M) & (np.diff(network.graph.indptr)[nodes] > 0)
        for centre, clearance_m in network.barriers:
            away = np.linalg.norm(places - centre, axis=1)
            at_block |= away < _AT_BLOCK_M
            # The step onto the road may not lead into a block, or past it.
            rows = np.flatnonzero((away >= _AT_BLOCK_M) & (away < _OFF_ROAD_M + clearance_m))
            closest = _closest(places[rows, None], self._places[nodes[rows]], centre)
            least = np.minimum(away[rows], clearance_m)[:, None] - 0.5
            usable[rows] &= np.linalg.norm(closest - centre, axis=2) >= least
        return _Entries(
            nodes, np.where(usable, apart, np.inf), apart[:, 0] <= _OFF_ROAD_M, at_block
        )

    def distances_m(
        self,
        starts: Sequence[Point],
        ends: Sequence[Point],
        blocks: Sequence[Block],
        limit_m: float,
    ) -> NDArray[np.float64]:
        """By start and end. NaN where either is off the map; infinite where no open road leads."""
        network = self._close(blocks)
        origins, goals = self._entries(network, starts), self._entries(network, ends)
        (before, first), (after, last) = origins.nearest(), goals.nearest()
        found = [dijkstra(network.graph, indices=node, limit=limit_m)[first] for node in last]
        on_map = origins.on_map[:, None] & goals.on_map
        return np.where(on_map, before[:, None] + np.stack(found, 1) + after, np.nan)

    def walk(self, start: Point, end: Point, blocks: Sequence[Block]) -> Walk:
        """Raises AdrsError with the reason why there is none."""
        network = self._close(blocks)
        ends = self._entries(network, [start, end])
        if not ends.on_map.all():
            raise AdrsError(f"the map has no road within {_OFF_ROAD_M} m of one end")
        if ends.at_block[0]:
            raise AdrsError("you are at a blocked place. Walk 30 m back, and ask for a route again")
        (before, last_m), (first, _) = ends.nearest()
        lengths, previous = dijkstra(network.graph, indices=first, return_predecessors=True)
        lasts = ends.nodes[1]
        # A longer way off the road would be a way around the blocks that nobody knows to exist.
        after = np.where(ends.apart_m[1] <= last_m + _LONGEST_EDGE_M / 2, ends.apart_m[1], np.inf)
        costs = before + lengths[lasts] + _OFF_ROAD_COST * after
        if not np.isfinite(costs.min()):
            raise AdrsError("no open road on the map leads there")
        path = [lasts[costs.argmin()]]
        while path[-1] != first:
            path.append(previous[path[-1]])
        path.reverse()
        owners = (max(self._way_of[a, b], self._way_of[b, a]) - 1 for a, b in pairwise(path))
        points = [(lat, lon) for lat, lon in on_earth(self._places[path]).round(6).tolist()]
        return Walk([start, *points, end], ["", *(self._ways[at].name for at in owners), ""])
