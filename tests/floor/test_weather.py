from datetime import UTC, datetime

import pytest

from adrs.errors import AdrsError
from adrs.floor.buildings import EvenStoreys
from adrs.floor.prediction import predict
from adrs.floor.trace import trace_from_rows
from adrs.floor.walks import START, simulate, visit
from adrs.floor.weather import read_weather

FALL = -100 / 3600  # Pa a second
HOUR = trace_from_rows(simulate(visit(20, 3600), FALL))
HISTORY = "time,board,pressure_pa,temperature_c,height_m"


def at(second):
    return datetime.fromtimestamp(START + second, UTC).isoformat()


@pytest.fixture
def weather(tmp_path):
    def weather(*lines):
        (tmp_path / "weather.csv").write_text("\n".join(lines))
        return read_weather(tmp_path / "weather.csv")

    return weather


def test_uncorrected_weather_is_two_floors_and_within_the_range():
    answer = predict(HOUR, EvenStoreys(4))
    assert (answer.floors_climbed, answer.weather_m) == (7, None)
    assert answer.floors_range[0] < 7


@pytest.mark.parametrize("unit", [1, 100, 1000])
@pytest.mark.parametrize("fall", [FALL, -FALL])
def test_a_station_in_any_unit_corrects_either_way(weather, unit, fall):
    rows = [f"{at(s)},{(101_300 + fall * s) / unit}" for s in (7200, 3600, 0)]
    trace = HOUR if fall == FALL else simulate(visit(20, 3600), fall)
    answer = predict(trace, weather=weather("Time (UTC),Station pressure", *rows))
    assert (answer.height_m, answer.warnings) == (pytest.approx(20, abs=0.2), ())
    assert answer.weather_m == pytest.approx(fall / FALL * -8.5, abs=0.2)


def test_beacons_with_offsets_gaps_and_faults(weather):
    rows = []
    for s in range(0, 3780, 30):
        spike = 900 * (s == 3690)
        rows.append(f"{at(s)},lobby,{100_890 + FALL * s + spike},21,0")
        rows.append(f"{at(s)},drifting,{100_500 + s},,9")
        if not 30 < s < 1200:
            rows.append(f"{at(s)},roof,{100_300 + FALL * s},19,40")
        if s < 1000:
            rows.append(f"{at(s)},died,{100_000 + FALL * s},19,60")
    answer = predict(HOUR, weather=weather(HISTORY, *rows))
    assert answer.height_m == pytest.approx(20, abs=0.2)


def test_a_row_cut_short_by_a_power_cut_is_not_a_reading(weather):
    rows = [f"{at(s)},lobby,{100_890 + FALL * s},21,0" for s in range(0, 3700, 30)]
    answer = predict(HOUR, weather=weather(HISTORY, *rows, f"{at(3700)},lobby,100"))
    assert answer.height_m == pytest.approx(20, abs=0.2)


def test_one_reading_is_not_calm_weather(weather):
    station = weather("time,pressure", f"{at(100)},1008")
    assert predict(simulate(visit(20)), weather=station).weather_m is None


@pytest.mark.parametrize("times", [(0, 600), (1800, 3700), (-4000, 8000), (-86_400, -80_000)])
def test_a_history_that_misses_the_stay_is_not_used(weather, times):
    answer = predict(
        HOUR, weather=weather(HISTORY, *(f"{at(s)},a,{1e5 + s / 99},," for s in times))
    )
    assert (answer.height_m, answer.weather_m) == (predict(HOUR).height_m, None)
    assert "does not cover" in answer.warnings[0]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["when,wind", "1,2"], "no header row with time and pressure"),
        (["time,pressure", f"{at(0)},29.9"], "not the air's"),
        (["time,pressure_mmhg", f"{at(0)},760"], "in Pa, hPa or kPa"),
        (["time,pressure,sea_level_pressure", f"{at(0)},990,1010"], "keep one"),
        (["time,pressure", f"{at(0)},-1"], "no pressure reading"),
        (["time,pressure", *(f"{at(s)},{1000 + s % 2}" for s in range(9))], "several barometers"),
        (["time,pressure", "noon,1000"], 'line 2, time: "noon"'),
    ],
)
def test_a_bad_file_is_refused(weather, lines, message):
    with pytest.raises(AdrsError, match=message):
        weather(*lines)
