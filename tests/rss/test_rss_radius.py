"""A radius holds as often as it claims, or the report gets a reason instead."""

from dataclasses import replace

import numpy as np
import pytest

from adrs.errors import AdrsError
from adrs.rss.arrays import lengths
from adrs.rss.building import build_map
from adrs.rss.campus import Campus
from adrs.rss.evaluation import fix_points
from adrs.rss.inputs import read_inputs
from adrs.rss.locator import Locator
from adrs.rss.reading import read_survey

CHANNELS = [f"sim-{at}" for at in range(1, 10)]
WIFI = {f"other-{at}": -50 for at in range(40)}


def scans(calls, strongest=None):
    """Each call's first report, loudest first."""
    for row in range(0, len(calls), 10):
        sources, dbm = calls.reports.heard(row)
        order = np.argsort(-dbm, kind="stable")[:strongest]
        yield {calls.reports.names[sources[at]]: dbm[at] for at in order}


def judged(locator, calls, reports):
    """The mean error, and the share within the radius, of those that are answered."""
    fixes, frame = [*map(locator.locate, reports)], locator.map.frame
    errors = lengths(fix_points(frame, fixes) - frame.metres(calls.positions)[::10])
    radii = np.array([fix.radius_m for fix in fixes], float)
    return errors[radii > 0].mean(), (errors <= radii)[radii > 0].mean()


def changed(locator, **settings):
    return Locator(replace(locator.map, settings=locator.map.settings.model_copy(update=settings)))


@pytest.mark.parametrize("strongest", [2, 3, 4])
def test_the_radius_holds_with_only_the_strongest_few(locator, calls, strongest):
    assert 0.82 < judged(locator, calls, scans(calls, strongest))[1] < 0.98


def test_short_reports_get_weights_of_their_own(tmp_path, quickly):
    Campus((300, 200), 6, 26, seed=2).write(tmp_path, walks=8, calls=100, steps=48)
    given = read_inputs(tmp_path / "survey.csv", None, tmp_path / "footprints.geojson")
    locator = Locator(build_map(given.survey, given.place))
    calls, unaware = read_survey(tmp_path / "reports.csv"), changed(locator, short_below=0)
    error, unaware_error = (judged(one, calls, scans(calls, 5))[0] for one in (locator, unaware))
    assert error < 0.95 * unaware_error


def test_the_radius_allows_for_buildings_that_nobody_entered(given, calls, quickly):
    locator = Locator(build_map(given.survey, given.place, 2))
    assert judged(locator, calls, scans(calls))[1] > 0.85
    assert judged(locator, calls, scans(calls, 4))[1] > 0.85


@pytest.mark.parametrize(
    "mark", [0, 100, 2**31 - 1, 85, 14, -1, -200, -999, float("nan"), "-70", None, True, 10**400]
)
def test_what_cannot_be_a_level_counts_as_not_heard(locator, calls, mark):
    scan = next(scans(calls, 5))
    assert locator.locate(scan).radius_m > 0
    assert locator.locate(dict.fromkeys(CHANNELS, mark) | scan) == locator.locate(scan)


@pytest.mark.parametrize(
    ("report", "reason"),
    [
        (dict.fromkeys(CHANNELS, 0), "9 more had no possible level"),
        (dict(zip(CHANNELS, [30, -200] * 5, strict=False)), "9 more had no possible level"),
        (dict(zip(CHANNELS, [-45, -125] * 5, strict=False)), "does not fit the map"),
        ({"sim-1": -112, "sim-2": -113} | WIFI, "beyond the map"),
    ],
)
def test_a_report_that_fits_nowhere_gets_a_reason(locator, report, reason):
    fix = locator.locate(report)
    assert (fix.latitude, fix.radius_m) == (None, None)
    assert reason in fix.reason


def test_a_report_that_fits_nowhere_is_left_out_of_a_session(locator, calls):
    scan, wild = next(scans(calls)), dict(zip(CHANNELS, [-45, -125] * 5, strict=False))
    assert locator.follow([(wild, 0), (scan, 1)])[1] == locator.locate(scan)


def test_other_networks_in_a_scan_do_no_harm(locator, calls):
    for scan in [scan for scan in scans(calls) if len(scan) > 4][:30]:
        assert locator.locate(scan | WIFI) == locator.locate(scan)


def test_a_report_that_fits_badly_gets_a_wider_radius(locator, calls):
    random = np.random.default_rng(0)
    noisy = [{at: dbm + random.normal(0, 15) for at, dbm in scan.items()} for scan in scans(calls)]
    assert judged(locator, calls, noisy)[1] > 0.7


def test_a_scan_of_too_many_transmitters_is_refused(locator):
    with pytest.raises(AdrsError, match="at most 5,000"):
        locator.locate({str(at): -80 for at in range(5001)})
