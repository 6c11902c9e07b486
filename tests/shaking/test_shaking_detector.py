"""From a chip's registers to what is felt, on MicroPython. All the motion is simulated."""

import numpy as np
import pytest

from adrs.shaking.simulated import simulated_record
from adrs.site.felt_shaking import GUIDELINE_RANGE, SUPPLY_INTENSITY
from adrs_board.shaking import health
from adrs_board.shaking.detector import Detector
from adrs_board.shaking.scale import jma_class
from adrs_board.shaking.weighting import COEFFICIENTS, Weighting
from bench.shaking import MUST_NOT_TRIP, MUST_TRIP
from tools.design_weighting import design, jma_weight

REST = {"s": 4}
QUAKE = {"s": 4, "motions": [["quake", 200]]}  # of intensity 5.4


def felt(rig, facts, *steps):
    return max(step["felt"] for step in rig("sense", facts, [REST, *steps, {"s": 2}]))


def sine(gal, period, direction=(1, 0, 0), **more):
    return {"s": 4, "motions": [["sine", gal, period, direction]]} | more


def jma_intensity(gal, rate_hz):
    """By JMA's own method, which needs the whole record."""
    hertz = np.fft.rfftfreq(len(gal), 1 / rate_hz)
    weights = np.append(0, jma_weight(hertz[1:]))[:, None]
    weighted = np.fft.irfft(np.fft.rfft(gal, axis=0) * weights, axis=0)
    return 2 * np.log10(np.sort(np.linalg.norm(weighted, axis=1))[-round(0.3 * rate_hz)]) + 0.94


@pytest.mark.parametrize("rate_hz", COEFFICIENTS)
def test_the_filter_is_the_designed_one_and_has_jmas_gain(rate_hz):
    assert COEFFICIENTS[rate_hz] == pytest.approx(design(rate_hz), abs=1e-3)
    t = np.arange(0, 100, 1 / rate_hz)
    for hertz in (0.2, 0.5, 1, 2, 5, 10):
        output = np.array(Weighting(rate_hz, 0).apply(np.sin(2 * np.pi * hertz * t).tolist()))
        assert output[len(t) // 2 :].std() * 2**0.5 == pytest.approx(jma_weight(hertz), rel=0.025)


@pytest.mark.parametrize("intensity", [3, 4.5, 6.8])
def test_single_precision_is_enough_to_agree_with_jmas_method(intensity):
    motion = np.array(simulated_record(intensity, seed=3).samples)[::2]
    gal = np.add(motion, (566, -566, 566)) + np.random.default_rng(0).normal(0, 0.1, motion.shape)
    peaks = []
    for kind in (np.float32, np.float64):
        detector, peak = Detector(62.5, health.Health()), 0
        for block in np.array_split(gal.astype(kind), 100):
            detector.feed(list(block.ravel()))
            peak = max(peak, detector.felt)
        assert type(detector._largest[0]) is kind
        peaks.append(peak)
    assert peaks[0] == pytest.approx(peaks[1], abs=0.001)
    assert peaks[0] == pytest.approx(jma_intensity(motion, 62.5), abs=0.1)


def test_classes():
    found = map(jma_class, (0, 0.5, 3.49, 3.5, 4.5, 4.99, 5, 5.5, 6, 6.5))
    assert " ".join(found) == "0 1 3 4 5- 5- 5+ 6- 6+ 7"


@pytest.mark.parametrize("stall", [0.1, 0.9])
def test_the_default_threshold_passes_the_sine_tests_for_seismic_breakers(rig, facts, stall):
    """The longer time between polls overruns an ADXL355 every time."""
    least, most = GUIDELINE_RANGE if stall == 0.1 else (SUPPLY_INTENSITY,) * 2
    assert least <= SUPPLY_INTENSITY <= most
    assert min(felt(rig, facts, sine(*wave, stall=stall)) for wave in MUST_TRIP) >= most
    assert max(felt(rig, facts, sine(*wave, stall=stall)) for wave in MUST_NOT_TRIP) < least


def test_any_mounting_direction_feels_the_same(rig, facts):
    mountings = ([0, 0, -981], [981, 0, 0], [-566, 566, 566])
    levels = [felt(rig, facts | {"gravity": gravity}, QUAKE) for gravity in mountings]
    assert levels == pytest.approx([felt(rig, facts, QUAKE)] * 3, abs=0.03)
    assert felt(rig, facts, sine(250, 0.5, (0, 0.6, 0.8))) == pytest.approx(5.42, abs=0.06)


@pytest.mark.parametrize(
    "step",
    [
        {"s": 1, "motions": [["blows", 4000, 9, 8]]},
        {"s": 6, "motions": [["blows", 1500, 0.6, 10]]},
        sine(150, 3),
        sine(400, 0.12),
        {"s": 9, "motions": [["turn", 90]]},
    ],
    ids=["slam", "hammer", "swinging door", "machine", "fall"],
)
def test_what_is_no_earthquake_has_an_intensity_and_is_not_felt(rig, facts, step):
    _, found = rig("sense", facts, [REST, step])
    assert found["intensity"] > 4.5
    assert found["felt"] < 4


def test_slow_swaying_can_confirm_another_board_and_knocks_and_machines_cannot(rig, facts):
    def sensed(step):
        return rig("sense", facts, [REST, step])[1]

    swaying = sensed(sine(150, 3, s=8))
    assert (swaying["felt"] < 4, swaying["moved"] > 5) == (True, True)
    assert sensed({"s": 1, "motions": [["blows", 4000, 9, 8]]})["moved"] < 3.5
    assert sensed(sine(400, 0.12))["moved"] < 2.5


def test_a_weak_bout_ends_though_the_wall_hums_at_a_third_of_it(rig, facts):
    steps = [REST, {"s": 4, "motions": [["quake", 9]]}, sine(3.5, 1, s=13)]
    _, weak, humming = rig("sense", facts, steps)
    assert (2.5 < weak["felt"] < 3, humming["now"] < 2.5) == (True, True)


def test_a_wall_that_leans_by_a_few_degrees_hides_no_earthquake(rig, facts):
    assert felt(rig, facts, {"s": 6, "motions": [["quake", 120], ["turn", 4]]}) > 4.8


def test_debris_that_saturates_the_sensor_now_and_then_hides_no_earthquake(rig, facts):
    struck = {"s": 6, "motions": [["quake", 200], ["blows", 15_000, 2.5, 15]]}
    assert felt(rig, facts, struck) > 5.2


def test_overruns_neither_cause_an_action_nor_hide_one(rig, facts):
    stall = {"adxl355": 0.9, "lsm6dso": 10.3, "mpu6050": 3.1}[facts["part"]]
    for gal in (0, 55, 200):
        step = {"s": 3 * stall + 3, "motions": [["quake", gal]]}
        _, whole = rig("sense", facts, [REST, step])
        _, broken = rig("sense", facts, [REST, step | {"stall": stall}])
        assert (whole["overruns"], broken["overruns"] >= 3, broken["problem"]) == (0, True, None)
        assert 0.3 < broken["lost"] / broken["overruns"] / 60 < 0.5  # seconds
        assert max(broken["felt"], 2) == pytest.approx(max(whole["felt"], 2), abs=0.15)


def test_the_boards_own_writes_overrun_no_fifo_even_with_the_slowest_erases(rig, facts):
    assert rig("erase", facts, 400) == {"acted": 2, "overruns": 0}


@pytest.mark.parametrize(("every_s", "most_missed"), [(5, 0.25), (0.9, 0.5)])
def test_how_much_a_short_earthquake_can_lose_in_gaps(every_s, most_missed):
    """Each gap is of 0.4 s. docs/shaking.md gives these limits."""
    period, errors = round(every_s * 62.5), []
    for seed in range(4):
        motion = np.vstack([np.zeros((200, 3)), simulated_record(5, seed).samples[::2]])
        gal = np.add(motion, (0, 0, 981)) + np.random.default_rng(0).normal(0, 0.1, motion.shape)
        for start in range(0, period, period // 6):
            detector = Detector(62.5, health.Health())
            detector.feed(gal[(np.arange(len(gal)) + start) % period >= 24][:700].ravel().tolist())
            errors.append(detector.felt - 5)
    assert -most_missed < min(errors) < max(errors) < 0.1


def test_a_board_that_starts_amid_shaking_feels_it_and_no_more(rig, facts):
    for gal in (55, 200):
        step = {"s": 6, "motions": [["quake", gal]]}
        assert rig("sense", facts, [step])[0]["felt"] == pytest.approx(
            felt(rig, facts, step), abs=0.15
        )


def felt_after_a_restart(motion, gravity=(0, 0, 981)):
    """By a board that has stored its mounting."""
    sound, peak = health.Health(), 0
    sound.mounting = (0, 0, 981)
    detector = Detector(62.5, sound)
    gal = motion + gravity + np.random.default_rng(0).normal(0, 2.2, motion.shape)
    for block in np.array_split(gal, 50):
        detector.feed(block.ravel().tolist())
        peak = max(peak, detector.felt)
    return peak


def test_a_restart_at_any_moment_of_an_earthquake_adds_nothing_to_it():
    motion = np.array(simulated_record(5.5, seed=1).samples)[::2]
    levels = [felt_after_a_restart(motion[start:]) for start in range(200, 360, 10)]
    assert 5.1 < min(levels) <= max(levels) < 5.6


@pytest.mark.parametrize("gravity", [(85, 0, 977), (981, 0, 0), (0, 0, -981)])
def test_a_sensor_that_was_moved_while_the_power_was_off_feels_nothing(gravity):
    assert felt_after_a_restart(np.zeros((900, 3)), gravity) < 2.5


def test_an_aftershock_is_measured_by_itself(rig, facts):
    aftershock = {"s": 4, "motions": [["quake", 40]]}
    _, main, calm, after = rig("sense", facts, [REST, QUAKE, {"s": 12}, aftershock])
    assert calm["now"] < 2.5
    assert after["felt"] == pytest.approx(main["felt"] - 1.4, abs=0.1)


@pytest.mark.parametrize(
    ("change", "problem"),
    [
        ({"wiring": None}, "answers with samples"),
        ({"stuck": [1]}, health.STUCK),
        ({"gravity": [9000, 0, 981]}, health.SATURATED),
        ({"gravity": [0, 0, 490]}, health.NO_GRAVITY),
        ({"gravity": [335, 0, 922]}, health.TILTED),
        ({"noise": 60}, health.HISSING),
    ],
)
def test_a_faulty_sensor_is_reported_and_not_trusted_until_it_is_sound(rig, facts, change, problem):
    mended = {"s": 9, "facts": {key: facts[key] for key in change}}
    breaking = {"s": 25 if "noise" in change else 7, "facts": change}
    steps = rig("sense", facts, [REST, breaking, QUAKE, mended, QUAKE])
    sound, broken, shaken, mended, last = steps
    assert (sound["problem"], mended["problem"]) == (None, None)
    assert problem in broken["problem"]
    assert max(broken["felt"], shaken["felt"], mended["felt"]) < 3.5
    assert last["felt"] > 5.2


@pytest.mark.parametrize("facts", ["mpu6050"], indirect=True)
def test_a_sensor_that_was_cut_off_leaves_a_gap_of_that_length(rig, facts):
    cut, mended = (
        {"s": 7, "facts": {"wiring": None}},
        {"s": 4, "facts": {"wiring": facts["wiring"]}},
    )
    before, _, after = rig("sense", facts, [REST, cut, mended])
    assert (before["lost"], after["overruns"]) == (0, 0)
    assert 7 <= after["lost"] / 62.5 < 8.5  # it is looked for once a second


@pytest.mark.parametrize("facts", ["lsm6dso"], indirect=True)
def test_a_sensor_that_never_comes_to_rest_is_a_fault(rig, facts):
    steps = [{"s": seconds, "motions": [["quake", 20]]} for seconds in (270, 40)]
    assert [step["problem"] for step in rig("sense", facts, steps)] == [None, health.RESTLESS]


def test_a_chip_that_forgets_its_settings_amid_an_earthquake_is_set_up_again(rig, facts):
    _, found = rig("sense", facts, [REST, QUAKE | {"facts": {"brownouts": 1}}])
    assert (found["problem"], found["felt"] > 5.2) == (None, True)
