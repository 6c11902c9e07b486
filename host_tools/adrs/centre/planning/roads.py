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
_ENDS_TRIED = 12
_BLOCK_REACH_M = 50
_MARGIN_DEG = 0.004
_MOST_DRAWN = 2500
_SMALL_NETWORK = 30  # nodes, such as a car park that is joined to nothing

Block = tuple[float, float, float]  # latitude, longitude and radius


@dataclass(frozen=True)
class Walk:
    points: list[Point]
    names: list[str]  # of the road between each two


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
        networks = connected_components(self._graph(()), directed=False)[1]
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

    def _blocked(self, block: Block) -> NDArray[np.int_]:
        """The edges that come within its radius, or else the nearest."""
        place, reach_m = in_space(block[:2]), max(block[2], _BLOCK_REACH_M)
        near = np.array(self._middles.query_ball_point(place, reach_m + _LONGEST_EDGE_M), int)
        start, end = self._places[self._edges[near].T]
        along = np.einsum("ij,ij->i", place - start, end - start) / self._lengths[near] ** 2
        apart = np.linalg.norm(start + along.clip(0, 1)[:, None] * (end - start) - place, axis=1)
        return np.extract(apart <= max(block[2], min(apart.min(initial=np.inf), reach_m)), near)

    def _graph(self, blocks: Sequence[Block]) -> Any:
        is_open = np.ones(len(self._edges), bool)
        for block in blocks:
            is_open[self._blocked(block)] = False
        size = len(self._places)
        graph = coo_array((self._lengths[is_open], self._edges[is_open].T), (size, size))
        return (graph + graph.T).tocsr()

    def _near(
        self, points: Sequence[Point], count: int
    ) -> tuple[NDArray[np.float64], NDArray[np.int_]]:
        """The nodes nearest to each point, and how far they are: infinitely, if too far."""
        apart, at = self._tree.query(
            in_space(points), k=list(range(1, min(count, self._tree.n) + 1))
        )
        return np.where(apart <= _OFF_ROAD_M, apart, np.inf), self._joinable[at]

    def _entries(
        self, graph: Any, points: Sequence[Point]
    ) -> tuple[NDArray[np.float64], NDArray[np.int_]]:
        """For each point, the nearest node that has an open road."""
        apart, nodes = self._near(points, _ENDS_TRIED)
        apart = np.where(np.diff(graph.indptr)[nodes] > 0, apart, np.inf)
        rows, best = np.arange(len(points)), apart.argmin(1)
        return apart[rows, best], nodes[rows, best]

    def distances_m(
        self,
        starts: Sequence[Point],
        ends: Sequence[Point],
        blocks: Sequence[Block],
        limit_m: float,
    ) -> NDArray[np.float64]:
        """By start and end. NaN where either is off the map; infinite where no open road leads."""
        graph = self._graph(blocks)
        (before, first), (after, last) = self._entries(graph, starts), self._entries(graph, ends)
        found = np.stack([dijkstra(graph, indices=node, limit=limit_m)[first] for node in last], 1)
        off_road = before[:, None] + after
        return np.where(np.isfinite(off_road), found + off_road, np.nan)

    def walk(self, start: Point, end: Point, blocks: Sequence[Block]) -> Walk:
        """Raises AdrsError with the reason why there is none."""
        graph = self._graph(blocks)
        ([before], [first]), ([after], [lasts]) = (
            self._entries(graph, [start]),
            self._near([end], _ENDS_TRIED),
        )
        if not np.isfinite([before, after[0]]).all():
            raise AdrsError(f"the map has no road within {_OFF_ROAD_M} m of one end")
        lengths, previous = dijkstra(graph, indices=first, return_predecessors=True)
        costs = lengths[lasts] + _OFF_ROAD_COST * after
        if not np.isfinite(costs.min()):
            raise AdrsError("no open road on the map leads there")
        path = [lasts[costs.argmin()]]
        while path[-1] != first:
            path.append(previous[path[-1]])
        path.reverse()
        owners = (max(self._way_of[a, b], self._way_of[b, a]) - 1 for a, b in pairwise(path))
        points = [(lat, lon) for lat, lon in on_earth(self._places[path]).round(6).tolist()]
        return Walk([start, *points, end], ["", *(self._ways[at].name for at in owners), ""])
