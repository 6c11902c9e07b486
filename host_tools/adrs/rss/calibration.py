"""Brings a survey's days to one level, from a route that was measured on each of them."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from adrs.errors import AdrsError
from adrs.rss.arrays import Floats, numbered
from adrs.rss.frame import Frame
from adrs.rss.published import CELL_M
from adrs.rss.reports import Reports, Survey, level_table

FAULT_DB = 3
_LEAST_SHARED = 10
_LAST_TIME = 2.5e11  # the year 9892


def calibrate(survey: Survey, route: Survey) -> tuple[Survey, dict[str, float]]:
    """The corrected survey, and each day's drift from the route's first."""
    passes = set(route.reports.sessions)
    named_alike = passes >= set(survey.reports.sessions)
    dated = _dated(route.reports) and _dated(survey.reports)
    by_session = all(passes) and (named_alike or not dated)
    drifts = _drifts(route, _days(route.reports, by_session))
    for day, drift in drifts.items():
        if abs(drift) > FAULT_DB:
            raise AdrsError(
                f'"{day}" reads {drift:+.1f} dB from "{next(iter(drifts))}", and more than '
                f"{FAULT_DB} dB is a fault; check the equipment and leave that day out"
            )
    days = _days(survey.reports, by_session)
    if missing := [day for day in days if day not in drifts]:
        raise AdrsError(f'has no pass for the survey\'s "{missing[0]}"')
    levels = survey.reports.levels.copy()
    levels.data -= np.repeat([drifts[day] for day in days], np.diff(levels.indptr))
    return replace(survey, reports=replace(survey.reports, levels=levels)), drifts


def _dated(reports: Reports) -> bool:
    return bool(((reports.times >= 0) & (reports.times < _LAST_TIME)).all())


def _days(reports: Reports, by_session: bool) -> list[str]:
    if by_session:
        return reports.sessions
    if not _dated(reports):
        raise AdrsError("to tell days apart, it and the survey need a session or time in every row")
    return [datetime.fromtimestamp(time, UTC).date().isoformat() for time in reports.times]


def _drifts(route: Survey, days: list[str]) -> dict[str, float]:
    numbers = {day: number for number, day in enumerate(dict.fromkeys(days))}
    readings = route.reports.levels.tocoo()
    cells = np.round(Frame.around(route.positions).metres(route.positions) / CELL_M)
    spots = numbered(numbered(*cells.T, route.floors)[readings.row], readings.col)
    day_of = np.array([numbers[day] for day in days])[readings.row]
    table = level_table(day_of, spots, readings.data, (len(numbers), len(spots)))

    def levels(day: int) -> Floats:
        row, values = table[[day]], np.full(len(spots), np.nan)
        values[row.indices] = row.data
        return values

    drifts, first = {}, levels(0)
    for day, number in numbers.items():
        changes = levels(number) - first
        if np.isfinite(changes).sum() < _LEAST_SHARED:
            raise AdrsError(
                f'"{day}" shares fewer than {_LEAST_SHARED} readings with "{days[0]}"; '
                "follow the same route each day"
            )
        drifts[day] = float(np.nanmean(changes))
    return drifts
