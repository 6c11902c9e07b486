"""Scores every method on reports whose positions are known."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from adrs.rss.arrays import Flags, Floats, lengths
from adrs.rss.frame import Frame, Positions
from adrs.rss.locator import Fix, Locator
from adrs.rss.method import Matching, Method
from adrs.rss.progress import Track, silently
from adrs.rss.reports import Survey

FCC = {100: 0.67, 300: 0.95}  # metres, and the share of calls that must be within them
SEQUENCE = 10  # methods that use a sequence are scored from each session's tenth report on

VARIANTS = {
    "weighted": Matching(follow=False),
    "knn": Matching(Method.KNN),
    **{
        f"{method}-{strongest}": Matching(method, strongest)
        for method in (Method.ABSOLUTE, Method.RELATIVE, Method.HYBRID)
        for strongest in (8, 6)
    },
    "hybrid-8-averaged": Matching(Method.HYBRID, average=SEQUENCE),
    "weighted-followed": Matching(),
}
SEQUENTIAL = ("hybrid-8-averaged", "weighted-followed")


@dataclass
class Score:
    """Each list has an entry for every report that could be judged on it."""

    variant: str
    level: int
    errors_m: list[float] = field(default_factory=list)  # infinite without an answer
    radii_m: list[float] = field(default_factory=list)
    within_radius: list[bool] = field(default_factory=list)
    right_floor: list[bool] = field(default_factory=list)
    right_side: list[bool] = field(default_factory=list)
    side_by_chance: list[float] = field(default_factory=list)

    def summary(self) -> dict[str, Any]:
        """A report without an answer is a miss in every share but the radius's."""
        errors = np.array(self.errors_m)
        answered = errors[np.isfinite(errors)].tolist()
        within = {metres: float(np.mean(errors <= metres)) for metres in FCC}
        return {
            "method": self.variant,
            "level": self.level,
            "reports": len(errors),
            "unanswered": len(errors) - len(answered),
            **{f"within_{metres}_m": round(share, 4) for metres, share in within.items()},
            "meets_fcc": all(within[metres] >= share for metres, share in FCC.items()),
            "mean_m": _mean(answered),
            **{f"p{at}_m": _percentile(answered, at) for at in (50, 67, 95)},
            "median_radius_m": _percentile(self.radii_m, 50),
            "within_radius": _mean(self.within_radius),
            "floor_rate": _mean(self.right_floor),
            "indoor_rate": _mean(self.right_side),
            "indoor_chance_rate": _mean(self.side_by_chance),
        }


def evaluate(
    trials: Iterable[tuple[Locator, Survey]],
    methods: Collection[Method] = tuple(Method),
    track: Track = silently,
) -> list[Score]:
    """Folds are pooled, level by level."""
    scores: dict[tuple[int, str], Score] = {}
    for locator, test in trials:
        level = locator.map.ground.level
        for variant, scored in _variants(test, methods):
            fixes = locator.locate_all(test.reports, VARIANTS[variant], track)
            score = scores.setdefault((level, variant), Score(variant, level))
            _add(score, locator, test.take(scored), [fixes[at] for at in np.flatnonzero(scored)])
    return list(scores.values())


def fix_points(frame: Frame, fixes: Iterable[Fix]) -> Floats:
    """In the map's metres; not finite where there is no answer."""
    on_earth = frame.origin is not None
    points = [(fix.longitude, fix.latitude) if on_earth else (fix.x_m, fix.y_m) for fix in fixes]
    return frame.metres(Positions(np.array(points, float).reshape(-1, 2), on_earth))


def _variants(test: Survey, methods: Collection[Method]) -> Iterator[tuple[str, Flags]]:
    late = np.zeros(len(test), bool)
    for rows in test.reports.sequences():
        late[rows[SEQUENCE - 1 :]] = True
    for variant, matching in VARIANTS.items():
        scored = late if variant in SEQUENTIAL else np.ones(len(test), bool)
        if matching.method in methods and scored.any():
            yield variant, scored


def _add(score: Score, locator: Locator, test: Survey, fixes: list[Fix]) -> None:
    signals = locator.map
    truth = signals.frame.metres(test.positions)
    errors = lengths(fix_points(signals.frame, fixes) - truth)
    sided, built = any(fix.indoors is not None for fix in fixes), _built_share(locator)
    for fix, error, floor, indoors in zip(fixes, errors, test.floors, test.indoors, strict=True):
        score.errors_m.append(np.inf if fix.reason else error)
        if fix.radius_m is not None:
            score.radii_m.append(fix.radius_m)
            score.within_radius.append(error <= fix.radius_m)
        if not np.isnan(floor):
            score.right_floor.append(fix.floor == floor)
        if sided and not np.isnan(indoors) and not signals.grid.inside.all():
            score.right_side.append(fix.indoors == indoors)
            if built is not None:
                score.side_by_chance.append(built if indoors else 1 - built)


def _built_share(locator: Locator) -> float | None:
    """How often a point taken at random in the surveyed rectangle is indoors."""
    ground = locator.map.ground
    return ground.footprints.share_of(ground.samples.points) if ground.footprints else None


def _mean(values: list[Any]) -> float | None:
    return round(float(np.mean(values)), 4) if values else None


def _percentile(values: list[float], at: int) -> float | None:
    return round(float(np.percentile(values, at)), 1) if values else None
