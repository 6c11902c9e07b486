"""From a survey to a map."""

from dataclasses import dataclass

import numpy as np

from adrs.errors import AdrsError
from adrs.rss.arrays import Floats, lengths
from adrs.rss.fields import Smoother, fit_fields
from adrs.rss.footprints import Footprints
from adrs.rss.frame import Frame
from adrs.rss.grid import Grid, lay_grid
from adrs.rss.ground import Ground, Samples, Sources
from adrs.rss.holdouts import Holdout, hold_out
from adrs.rss.mapfile import SignalMap
from adrs.rss.matching import fit_loudness, match_neighbours
from adrs.rss.neighbours import Neighbours
from adrs.rss.progress import Track, silently
from adrs.rss.reports import Survey, level_table
from adrs.rss.transmitters import Listing
from adrs.rss.tuning import Tuner

MAX_SPAN_M = 50_000
MAX_TRANSMITTERS = 5000
MAX_CELLS = 60_000
MAX_VALUES = 12_000_000  # cells times transmitters

_CELLS_M = (0.5, 1, 1.5, 2, 3, 5, 10, 15, 20, 30, 50, 70, 100, 150, 200, 300, 500, 1000)
_MAX_RASTER = 1_000_000
_QUICK = 350_000  # cells times a report's transmitters, which is a few milliseconds
_UNHEARD_WITHIN_M = 5000  # of the survey, for a listed transmitter to be kept without a reading
_MOST_UNHEARD = 200


@dataclass(frozen=True)
class Place:
    """What is known besides the survey."""

    frame: Frame
    listing: Listing | None = None
    footprints: Footprints | None = None


def frame_for(survey: Survey) -> Frame:
    frame = Frame.around(survey.positions)
    points = frame.metres(survey.positions)
    if not np.ptp(points, axis=0).max() <= MAX_SPAN_M:
        away = lengths(points - np.median(points, axis=0))
        raise AdrsError(
            f'report "{survey.reports.ids[away.argmax()]}" is {away.max() / 1000:,.0f} km from the '
            f"middle, and a map spans at most {MAX_SPAN_M // 1000} km; correct or remove it"
        )
    return frame


def build_map(
    survey: Survey, place: Place, level: int | None = None, track: Track = silently
) -> SignalMap:
    """The level is by default the highest that the survey and the footprints allow."""
    survey = survey.take(np.diff(survey.reports.levels.indptr) > 0)
    if not len(survey):
        raise AdrsError("no report heard a transmitter")
    points = place.frame.metres(survey.positions)
    survey = survey.sided(place.footprints.contain(points) if place.footprints else None)
    inside = survey.inside
    level = level or (3 if inside.any() else 2 if place.footprints else 1)
    if level == 2 and not place.footprints:
        raise AdrsError("level 2 needs --footprints")
    if level == 3 and not inside.any():
        raise AdrsError("level 3 needs indoor reports, and there are none to learn from")
    loudness = fit_loudness(Samples(survey.reports.levels, points, survey.floors, inside))
    used = ~inside | (level == 3)
    survey, points, inside = survey.take(used), points[used], inside[used]
    if len(np.unique(points, axis=0)) < 2:
        where = "" if used.all() else " outdoors"
        raise AdrsError(f"a map needs reports from at least two places{where}")

    names, sources = _sources(survey, place, points)
    readings, numbers = survey.reports.levels.tocoo(), {name: at for at, name in enumerate(names)}
    columns = np.array([numbers.get(name, -1) for name in survey.reports.names])[readings.col]
    levels = level_table(readings.row, columns, readings.data, (len(survey), len(names)))
    samples = Samples(levels, points, survey.floors, inside)
    ground = Ground(samples, sources, place.footprints, level)

    holdouts = hold_out(samples, survey.trips, survey.reports.times)
    grid = _grid(ground, _usual_error_m(samples, holdouts))
    smoother = Smoother(grid, grid.cells_of(samples))
    settings = Tuner(ground, smoother, track).settings(holdouts, survey.trips, survey.reports.times)
    fields = fit_fields(smoother, samples, sources)
    return SignalMap(place.frame, names, ground, grid, fields, settings, loudness)


def _sources(survey: Survey, place: Place, points: Floats) -> tuple[list[str], Sources]:
    names = sorted(survey.reports.names[at] for at in np.unique(survey.reports.levels.indices))
    if len(names) > MAX_TRANSMITTERS:
        raise AdrsError(f"has {len(names):,} transmitters, and a map holds {MAX_TRANSMITTERS:,}")
    listed = {}
    if place.listing:
        metres = place.frame.metres(place.listing.positions)
        rows = np.column_stack([metres, place.listing.details])
        listed = dict(zip(place.listing.names, rows, strict=True))
        away = lengths(metres - np.clip(metres, points.min(axis=0), points.max(axis=0)))
        heard = set(names)
        distance = dict(zip(listed, away, strict=True))
        if min((distance[name] for name in heard & set(listed)), default=0) > MAX_SPAN_M:
            raise AdrsError("the transmitters are far from it; are latitude and longitude swapped?")
        near = [name for name in listed if name not in heard and distance[name] < _UNHEARD_WITHIN_M]
        names += sorted(near, key=distance.__getitem__)[:_MOST_UNHEARD]
    table = np.array([listed.get(name, np.full(6, np.nan)) for name in names])
    return names, Sources(table[:, :2], *table[:, 2:].T)


def _usual_error_m(samples: Samples, holdouts: list[Holdout]) -> float:
    """How well the baseline does here, which sets the scale: metres indoors, tens outdoors."""
    errors = []
    for held in holdouts:
        neighbours = Neighbours(held.kept)
        for row in held.scored[:100]:
            heard = samples.heard(row, held.kept.surveyed)
            found = match_neighbours(neighbours, held.kept, *heard)
            errors.append(lengths(found.point - samples.points[row]))
    return float(np.median(errors) if errors else np.ptp(samples.points, axis=0).max() / 4)


def _grid(ground: Ground, error_m: float) -> Grid:
    """The finest that is worth having and that fits."""
    footprints = ground.footprints if ground.level >= 2 else None
    wanted = max(min(error_m / 3, 10), error_m / 8)
    start = int(np.abs(np.log(np.array(_CELLS_M) / max(wanted, 0.1))).argmin())
    room = min(MAX_CELLS, MAX_VALUES // ground.samples.levels.shape[1])
    heard = np.median(np.diff(ground.samples.levels.indptr))
    for cell_m in _CELLS_M[start:]:
        reach_m = float(np.clip(3 * error_m, 4 * cell_m, 12 * cell_m))
        grid = lay_grid(ground.samples, footprints, cell_m, reach_m)
        raster = np.prod(np.ptp(grid.points, axis=0) / cell_m + 1)
        quick = cell_m >= 10 or len(grid) * heard <= _QUICK
        if quick and len(grid) <= room and raster <= _MAX_RASTER:
            return grid
    raise AdrsError("has too many floors and transmitters for one map; split it")
