import tracemalloc
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adrs.crash.choices import Method
from adrs.crash.detector import TRIGGER_G, crashes_in, find_crashes, verdicts_in
from adrs.crash.model import load_model
from adrs.crash.simulation.examples import simulated_crash, simulated_drop
from adrs.crash.trace import KMH, G, Trace, magnitude
from adrs.crash.verdicts import Verdict
from adrs.errors import AdrsError
from tests.crash.signals import flying, on_phone, pushed, rest


def crashes(trace, method=Method.PHYSICS):
    return list(crashes_in([trace], method=method))


def reasons(trace):
    verdicts = verdicts_in([trace], load_model(), Method.PHYSICS)
    return [verdict.dismissed for verdict in verdicts if isinstance(verdict, Verdict)]


@pytest.mark.parametrize("hertz", [50, 60, 100, 500, 10_000])
@pytest.mark.parametrize(("kmh", "severity"), [(14, "mild"), (50, "severe")])
def test_an_unclipped_crash_is_measured(hertz, kmh, severity):
    [crash] = crashes(on_phone(pushed(rest(hertz), kmh)))
    assert (crash.severity, crash.clipped) == (severity, False)
    assert crash.t == pytest.approx(3, abs=0.02)
    assert crash.delta_v_kmh == pytest.approx(kmh, rel=0.07)
    assert crash.peak_g == pytest.approx(kmh / KMH / 0.1 * np.pi / 2, rel=0.06)


@settings(max_examples=150)
@given(
    st.sampled_from([50, 60, 100, 200, 500]),
    st.sampled_from([2, 3, 4, 8, 16, np.inf]),
    st.integers(35, 90),
    st.integers(60, 200),
    st.integers(0, 1000),
)
def test_a_severe_crash_is_one_event_and_never_mild(hertz, range_g, kmh, ms, seed):
    trace = pushed(rest(hertz), kmh, 3 + seed / 50_000, ms / 1000)
    [crash] = crashes(on_phone(trace, range_g, seed))
    assert crash.severity == "severe" or (crash.severity is None and crash.clipped)
    assert crash.delta_v_kmh < 1.12 * kmh


def test_clipping_is_seen_when_each_axis_has_a_limit_of_its_own():
    trace = on_phone(pushed(rest(), 60), 4)
    g = trace.g * [1.03, 0.96, 1.01] + np.random.default_rng(1).normal(0, 0.003, trace.g.shape)
    [crash] = crashes(Trace(trace.t, g))
    assert (crash.severity, crash.clipped) == (None, True)


def test_a_pulse_with_a_part_missing_is_not_called_mild():
    trace = pushed(rest(), 32, seconds=0.14)
    for broken in (trace.between(0, 3.07), trace[(trace.t < 3.035) | (trace.t > 3.105)]):
        assert [crash.severity for crash in crashes(broken)] == [None]


def test_a_file_with_no_lead_in():
    [crash] = crashes(on_phone(pushed(rest(), 50), 3).between(3, 3.3))
    assert crash.t == pytest.approx(3, abs=0.02)


def test_a_phone_that_tips_over_adds_no_speed():
    trace = pushed(rest(), 14)
    trace.g[trace.t > 3.1] += [1, 0, -1]
    [crash] = crashes(trace)
    assert crash.delta_v_kmh == pytest.approx(14, rel=0.07)


def test_blows_close_together_are_one_crash_of_the_worst_severity():
    trace = pushed(pushed(pushed(rest(seconds=20), 14), 50, 4.5, axis=1), 14, 15)
    found = [(round(crash.t), crash.severity) for crash in crashes(trace)]
    assert found == [(3, "severe"), (15, "mild")]


@pytest.mark.parametrize("range_g", [3, np.inf])
@pytest.mark.parametrize("spin_g", [0, 0.65, 2.5])
def test_a_landing_on_a_cushion_fools_the_threshold_only(range_g, spin_g):
    trace = on_phone(pushed(flying(rest(), 2.4, 3, spin_g), 28, axis=2), range_g)
    assert reasons(trace)[-1] == "fall"
    assert not crashes(trace)
    assert crashes(trace, Method.THRESHOLD)


def test_a_throw():
    trace = pushed(flying(pushed(rest(), 22, 2, 0.2), 2.2, 3), 25, 3, 0.05, axis=2)
    assert reasons(on_phone(trace)) == ["throw", "fall"]


def test_a_crash_soon_after_a_drop():
    dropped = pushed(flying(rest(), 1.7, 2), 12, 2, 0.02, axis=2)
    assert [round(crash.t) for crash in crashes(on_phone(pushed(dropped, 50), 3))] == [3]


@pytest.mark.parametrize(
    ("since", "until", "kmh", "range_g"),
    [(2.7, 3, 80, np.inf), (2.85, 3, 50, 4), (2.85, 3, 30, 16), (2.6, 2.75, 55, 8)],
)
def test_a_car_that_flies_before_it_crashes(since, until, kmh, range_g):
    [crash] = crashes(on_phone(pushed(flying(rest(), since, until), kmh), range_g))
    assert crash.severity != "mild"


@pytest.mark.parametrize(("kmh", "range_g"), [(90, 3), (35, 16)])
def test_a_phone_that_a_crash_sends_flying(kmh, range_g):
    assert crashes(on_phone(flying(pushed(rest(), kmh), 3.1, 3.5), range_g))


@pytest.mark.parametrize("range_g", [3, 4, 8])
def test_clipping_that_three_samples_cannot_show_is_not_called_mild(range_g):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        trace = on_phone(pushed(rest(50), 35, 3 + seed / 1000, 0.06), range_g, seed)
        g = trace.g * rng.uniform(0.97, 1.03, 3) + rng.normal(0, 0.01, trace.g.shape)
        [crash] = crashes(Trace(trace.t, g))
        assert crash.severity != "mild"


def test_mild_blows_that_add_up_are_not_called_mild():
    assert [c.severity for c in crashes(pushed(pushed(rest(), 20), 20, 3.5))] == [None]


@pytest.mark.parametrize("hertz", [50, 100])
def test_one_wild_sample_is_no_crash_even_before_a_pause(hertz):
    trace = rest(hertz)
    trace.g[3 * hertz] = 16
    assert reasons(trace) == ["brief"]
    assert not crashes(trace[(trace.t <= 3) | (trace.t > 3.8)])


@pytest.mark.parametrize("hertz", [2, 4, 6])
def test_shaking(hertz):
    trace = rest()
    trace.g[100:500, 0] += 5 * np.sin(2 * np.pi * hertz * trace.t[:400])
    assert not crashes(on_phone(trace, 4))


@settings(max_examples=25)
@given(st.lists(st.integers(0, 1200), max_size=30))
def test_where_a_stream_is_split_changes_nothing(cuts):
    trace = on_phone(pushed(pushed(pushed(rest(seconds=12), 14), 50, 5.9), 30, 11), 8)
    parts = [trace[start:end] for start, end in pairwise([0, *sorted(cuts), len(trace)])]
    assert list(crashes_in(parts)) == crashes(trace)
    assert len(crashes(trace)) == 2


def test_an_endless_stream_gives_its_crash_promptly_in_bounded_memory():
    quiet, fed = rest(500), []

    def stream():
        for n in range(1000):
            fed.append(n)
            yield Trace(quiet.t + 6 * n, (pushed(quiet, 50) if n == 600 else quiet).g)

    load_model()
    tracemalloc.start()
    crash = next(crashes_in(stream()))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (round(crash.t), fed[-1]) == (3603, 601)
    assert peak < 3 << 20  # the hour is 58 MB


def test_the_examples_for_a_browser():
    assert [crash.severity for crash in find_crashes(*simulated_crash())] == ["severe"]
    assert [crash.severity for crash in find_crashes(*simulated_crash(range_g=3))] == [None]
    _, *axes = drop = simulated_drop()
    assert magnitude(np.column_stack(axes)).max() > TRIGGER_G * G
    assert find_crashes(*drop) == []


def test_a_window_may_be_bunched_shuffled_and_on_any_clock():
    t, x, y, z = simulated_crash()
    t[1::2] = t[: len(t) - 1 : 2] + 0.001
    order = np.random.default_rng(0).permutation(np.append(np.arange(len(t)), 5))
    [crash] = find_crashes(*(values[order].tolist() for values in (t + 1.8e9, x, y, z)))
    assert crash.t - 1.8e9 == pytest.approx(3, abs=0.05)


@pytest.mark.parametrize(
    ("t", "x", "cause"),
    [
        ([0, 0.01], [0], "one length"),
        ([0, 0.01], ["a", 0], "lists of numbers"),
        ([], [], "2 to 30000"),
        ([0] * 30_001, [0] * 30_001, "2 to 30000"),
        ([0, 0.01], [0, np.nan], "missing"),
        ([0, 0.01], [0, 1e300], "impossibly large"),
        ([0, 0], [0, 0], "two different times"),
        ([0, 17, 33], [0, 0, 0], "in seconds"),
    ],
)
def test_an_unusable_window_is_refused(t, x, cause):
    with pytest.raises(AdrsError, match=cause):
        find_crashes(t, x, x, x)


@settings(max_examples=50)
@given(st.integers(2, 200), st.sampled_from([0, 1, 30, 5000]), st.integers(0, 1000))
def test_noise_gives_finite_answers(count, size, seed):
    rng = np.random.default_rng(seed)
    t = np.cumsum(rng.uniform(0.0001, 0.04, count))
    found = find_crashes(t, *rng.normal(0, size, (3, count)).round(-1))
    assert all(t[0] <= round(crash.t, 3) + 0.001 and crash.t <= t[-1] + 0.001 for crash in found)
    assert np.isfinite([[crash.peak_g, crash.delta_v_kmh] for crash in found]).all()
