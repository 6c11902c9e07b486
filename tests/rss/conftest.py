from pathlib import Path

import pytest

from adrs.rss import holdouts
from adrs.rss.building import build_map
from adrs.rss.campus import Campus
from adrs.rss.inputs import read_inputs
from adrs.rss.locator import Locator
from adrs.rss.mapfile import save_map
from adrs.rss.reading import read_survey


@pytest.fixture(scope="session")
def sample():
    return Path(__file__).parents[2] / "samples/rss"


@pytest.fixture(scope="session")
def calls(tmp_path_factory):
    """More callers on the sample's campus."""
    folder = tmp_path_factory.mktemp("calls")
    Campus((300, 200), 6, 9, seed=1).write(folder, walks=8, calls=150, steps=48)
    return read_survey(folder / "reports.csv")


@pytest.fixture(scope="session")
def given(sample):
    names = "survey.csv", "transmitters.csv", "footprints.geojson"
    return read_inputs(*(sample / name for name in names))


@pytest.fixture(scope="session")
def map_file(given, tmp_path_factory):
    path = tmp_path_factory.mktemp("rss") / "campus.map"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(holdouts, "_RUNS", 2)
        save_map(build_map(given.survey, given.place), path)
    return path


@pytest.fixture(scope="session")
def locator(map_file):
    return Locator.load(map_file)


@pytest.fixture
def quickly(monkeypatch):
    """Builds validate on fewer reports."""
    monkeypatch.setattr(holdouts, "_SCORED", 25)
    monkeypatch.setattr(holdouts, "_RUNS", 0)


@pytest.fixture
def write(tmp_path):
    def write(*lines, name="input.csv"):
        (tmp_path / name).write_text("\n".join(lines) + "\n")
        return tmp_path / name

    return write
