"""Zhu and Durgin's map (Georgia Tech, 2004): a propagation model, corrected by measurements."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from adrs.errors import AdrsError
from adrs.rss.arrays import Flags, Floats, Ints, lengths, numbered
from adrs.rss.footprints import Footprints
from adrs.rss.grid import Grid, space
from adrs.rss.ground import Ground, Samples, Sources
from adrs.rss.reports import level_table

CELL_M = 10
DIAMOND_CELLS = 3
MAX_VALUES = 100_000_000  # cells times transmitters
# Head-on, oblique, grazing, oblique from behind, from behind.
WALL_LOSS_DB = np.array([7.5, 8.3, 8.9, 9.3, 9.2])

_EXPONENT = 3.3
_ANTENNA_DBI = 7  # the handset's is 0
_USUAL_POWER_DBM = 43
_USUAL_MHZ = 850
_LIGHT = 299.792458  # wavelength in metres at 1 MHz


@dataclass(frozen=True)
class PublishedMap:
    grid: Grid
    dbm: Floats  # transmitters by cells; NaN for one that was neither listed nor heard


def propagation_dbm(sources: Sources, source: int, points: Floats) -> Floats:
    """The model before its fitted offset. An antenna without an azimuth has no pattern."""
    offsets = points - sources.points[source]
    bearing = np.arctan2(offsets[:, 0], offsets[:, 1])
    pattern = np.nan_to_num(np.cos(bearing - np.radians(sources.azimuth_deg[source])))
    wavelength = _LIGHT / np.nan_to_num(sources.frequency_mhz[source], nan=_USUAL_MHZ)
    return np.asarray(
        np.nan_to_num(sources.power_dbm[source], nan=_USUAL_POWER_DBM)
        + _ANTENNA_DBI * pattern
        - 10 * _EXPONENT * np.log10(np.maximum(lengths(offsets), CELL_M / 2))
        - 20 * np.log10(4 * np.pi / wavelength)
    )


def wall_loss_db(to_wall: Floats, to_source: Floats) -> Floats:
    """By the 45 degree sector between the way the nearest wall faces and the transmitter."""
    cosine = (to_wall * to_source).sum(axis=1) / (lengths(to_wall) * lengths(to_source) + 1e-9)
    return np.asarray(WALL_LOSS_DB[np.round(np.degrees(np.arccos(cosine)) / 45).astype(int)])


def publish(ground: Ground) -> PublishedMap:
    samples, sources = ground.samples, ground.sources.completed(ground.samples)
    grid = _rectangle(samples, ground.footprints)
    # A wall is no distance here: a report belongs to the cell that it was made in.
    cells = KDTree(_flat(grid.points, grid.floors)).query(_flat(samples.points, samples.floors))[1]
    if not ground.footprints:
        votes = np.bincount(cells, np.where(samples.inside, 1, -1), len(grid))
        inside = (votes > 0) | ~np.isnan(grid.floors) | samples.inside.all()
        grid = Grid(CELL_M, grid.points, grid.floors, inside)
    outdoors, indoors = (
        _measured(samples, cells, side, len(grid)) for side in (~samples.inside, samples.inside)
    )

    dbm = np.array([propagation_dbm(sources, at, grid.points) for at in range(outdoors.shape[0])])
    dbm += _offsets(dbm, outdoors, indoors)[:, None]
    # Level 1 blends measurements into buildings too, so that level 2 has a level to subtract from.
    _blend(dbm, grid, outdoors, np.ones(len(grid), bool))
    if ground.footprints and ground.level >= 2 and grid.inside.any():
        points = grid.points[grid.inside]
        to_wall = ground.footprints.to_nearest_wall(points)
        for source in np.flatnonzero(~np.isnan(sources.points[:, 0])):
            dbm[source, grid.inside] -= wall_loss_db(to_wall, sources.points[source] - points)
    _blend(dbm, grid, indoors, grid.inside)
    return PublishedMap(grid, dbm.astype(np.float32))


def _flat(points: Floats, floors: Floats) -> Floats:
    return space(points, floors, np.zeros(len(points), bool), CELL_M)


def check_size(samples: Samples) -> None:
    cells = int(_extent(samples)[1].prod()) * len(np.unique(samples.floors))
    if cells * samples.levels.shape[1] > MAX_VALUES:
        raise AdrsError(
            f"the published methods' map would hold more than {MAX_VALUES:,} levels; "
            "use the default method, or a smaller survey"
        )


def _extent(samples: Samples) -> tuple[Floats, Ints]:
    """The lowest corner and the size, in cells."""
    low = np.round(samples.points.min(axis=0) / CELL_M) - DIAMOND_CELLS
    size = (np.round(samples.points.max(axis=0) / CELL_M) + DIAMOND_CELLS + 1 - low).astype(int)
    return low, size


def _rectangle(samples: Samples, footprints: Footprints | None) -> Grid:
    check_size(samples)
    (low, size), floors = _extent(samples), np.unique(samples.floors)
    points = (np.indices(tuple(size)).reshape(2, -1).T + low) * CELL_M
    points, floors = np.tile(points, (len(floors), 1)), np.repeat(floors, len(points))
    inside = footprints.contain(points) if footprints else np.zeros(len(points), bool)
    return Grid(CELL_M, points, floors, inside)


def _measured(samples: Samples, cells: Ints, chosen: Flags, size: int) -> Floats:
    """Transmitters by cells, averaged in linear power; NaN where there is no reading."""
    kept, shape = chosen[samples.rows], (samples.levels.shape[1], size)
    readings = samples.levels.indices[kept], cells[samples.rows][kept], samples.levels.data[kept]
    found = level_table(*readings, shape).tocoo()
    table = np.full(shape, np.nan, np.float32)
    table[found.row, found.col] = found.data
    return table


def _offsets(model: Floats, outdoors: Floats, indoors: Floats) -> Floats:
    """C, from outdoor cells if there are any. One never heard takes the others' median."""
    offsets = np.full(len(model), np.nan)
    for measured in (indoors, outdoors):
        heard = ~np.isnan(measured).all(axis=1)
        offsets[heard] = np.nanmean(measured[heard] - model[heard], axis=1)
    return np.where(np.isnan(offsets), np.nanmedian(offsets), offsets)


def _blend(dbm: Floats, grid: Grid, measured: Floats, within: Flags) -> None:
    """A measured cell replaces the model, and its correction fades over a diamond around it."""
    places = np.flatnonzero(~np.isnan(measured).all(axis=0))
    if not len(places):
        return
    spots = np.column_stack([grid.points / CELL_M, numbered(grid.floors) * 2 * DIAMOND_CELLS])
    pairs = KDTree(spots).sparse_distance_matrix(
        KDTree(spots[places]), DIAMOND_CELLS + 0.5, p=1, output_type="ndarray"
    )
    fading = (1 - pairs["v"] / (DIAMOND_CELLS + 1)) * within[pairs["i"]]
    diamond = csr_array((fading, (pairs["i"], pairs["j"])), shape=(len(grid), len(places)))
    for level, readings in zip(dbm, measured[:, places], strict=True):
        known = ~np.isnan(readings)
        correction = diamond @ np.where(known, readings - level[places], 0)
        level += correction / np.maximum(diamond @ known.astype(float), 1)
        level[places[known & within[places]]] = readings[known & within[places]]
