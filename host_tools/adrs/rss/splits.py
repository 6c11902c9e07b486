"""Divides a survey into what a map may learn from and what it is scored on."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from adrs.errors import AdrsError, naming
from adrs.rss.arrays import Flags, numbered
from adrs.rss.columns import refuse_any
from adrs.rss.reading import read_survey
from adrs.rss.reports import Survey
from adrs.sheets import column_name, read_sheet

Split = tuple[Survey, Survey]  # training, test


def read_test(path: Path) -> Survey:
    with naming(path):
        return read_survey(path)


def divide(
    survey: Survey, test: Path | None, table: Path | None, sets: Sequence[str], folds: int
) -> list[Split]:
    """Of the table's `sets`, the first is tested on and none is learnt from."""
    if test:
        return [(survey, read_test(test))]
    if table:
        with naming(table):
            return [_by_table(survey, table, sets)]
    return _by_session(survey, folds)


def _by_session(survey: Survey, folds: int) -> list[Split]:
    """Numbered sessions go by their remainder if that fills as many folds, and others in turn."""
    sessions, fold = survey.reports.sessions, numbered(survey.trips) % folds
    if all(session.isdecimal() for session in sessions):
        remainders = np.array([int(session) % folds for session in sessions])
        if len(set(remainders)) >= min(folds, len(set(sessions))) > 1:
            fold = remainders
    if len(filled := np.unique(fold)) < 2:
        raise AdrsError(
            "the survey has too few sessions to hold some out, and single rows would flatter it; "
            "add a session column, or give --test or --splits"
        )
    return [(survey.take(fold != at), survey.take(fold == at)) for at in filled]


def _by_table(survey: Survey, path: Path, names: Sequence[str]) -> Split:
    """The table has a row per report, and a column of 0 and 1 for each set."""
    columns = [column_name(name) for name in names]
    sheet = read_sheet(path, ["report", *columns])
    rows = {report: row for row, report in enumerate(sheet.texts("report"))}
    if missing := [report for report in survey.reports.ids if report not in rows]:
        raise AdrsError(f'has no row for report "{missing[0]}"')

    def marked(column: str) -> Flags:
        values = sheet.numbers(column)
        refuse_any(sheet, column, ~np.isin(values, (0, 1)), "is not 1 or 0")
        return np.asarray(values[[rows[report] for report in survey.reports.ids]] == 1)

    sets = np.array([marked(column) for column in columns])
    if not sets[0].any() or sets.any(axis=0).all():
        raise AdrsError("leaves no report to test on, or none to learn from")
    return survey.take(np.flatnonzero(~sets.any(axis=0))), survey.take(sets[0])
