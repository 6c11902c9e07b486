"""Reads a survey together with the files that describe its place."""

from dataclasses import dataclass
from pathlib import Path

from adrs.errors import AdrsError, naming
from adrs.rss.building import Place, frame_for
from adrs.rss.calibration import calibrate
from adrs.rss.footprints import read_footprints
from adrs.rss.reading import read_survey
from adrs.rss.reports import Survey
from adrs.rss.transmitters import read_transmitters

_BUILDINGS_WITHIN_M = 200


@dataclass(frozen=True)
class Inputs:
    survey: Survey
    place: Place
    drift_db: dict[str, float] | None


def read_inputs(
    path: Path,
    transmitters: Path | None = None,
    footprints: Path | None = None,
    calibration: Path | None = None,
) -> Inputs:
    listing = outlines = drifts = None
    with naming(path):
        survey = read_survey(path)
        if not survey.reports.levels.nnz:
            raise AdrsError("no report heard a transmitter")
        frame = frame_for(survey)
    if transmitters:
        with naming(transmitters):
            listing = read_transmitters(transmitters, survey.reports.names, frame)
    if footprints:
        points = frame.metres(survey.positions)
        outlines = read_footprints(footprints, frame, points, _BUILDINGS_WITHIN_M)
    if calibration:
        with naming(calibration):
            survey, drifts = calibrate(survey, read_survey(calibration))
    return Inputs(survey, Place(frame, listing, outlines), drifts)
