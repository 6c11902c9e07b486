"""The crash detector's accuracy and speed."""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import quantiles
from unittest.mock import patch

import numpy as np

from adrs.crash import plain, real_data, scoring, training
from adrs.crash.choices import SCENES, Method
from adrs.crash.detector import crashes_in, find_crashes
from adrs.crash.model import Model, load_model
from adrs.crash.simulation import road
from adrs.crash.simulation.examples import Samples, simulated_crash, simulated_drop
from adrs.crash.simulation.motion import TIME
from adrs.crash.simulation.sensor import Sensor
from adrs.crash.trace import G, Trace
from bench.lines import DATA, Line

DECISION_MS = 10
HOUR_S = 5
FOUND_AT_LEAST = 98
REPEATS = 20


def lines() -> Iterator[Line]:
    model = load_model()
    yield from _simulated(model)
    yield from _real(model)
    yield from _without_the_person_rule(model)
    yield from _decisions(model)
    yield from _hour()
    yield from _retrained(model)


def _simulated(model: Model) -> Iterator[Line]:
    yield "Crashes: the paper's test, SIMULATED", None
    for record in scoring.papers_matrices(model, 0, REPEATS):
        text = f"  {record['classifier']}: {record['matrix']}, {record['accuracy']:.1%}"
        yield f"{text} (target {record['paper']:.0%})", record["accuracy"] >= record["paper"]
    for test in (scoring.broad_test, scoring.people_test):
        for text in plain.score_lines(test(model, 0, 10 * REPEATS)):
            yield text, None


def _real(model: Model) -> Iterator[Line]:
    folder = DATA / "crash"
    if not folder.is_dir():
        yield "Real crashes: skipped, since ADRS_DATA names no folder with crash/", None
        return
    pulses = list(real_data.score_pulses(folder, model, 0))
    found = [record["alarms"][Method.PHYSICS] >= FOUND_AT_LEAST for record in pulses]
    yield from zip(plain.score_lines(pulses), [None, None, *found], strict=True)
    for text in plain.score_lines(list(real_data.score_driven(folder, model, 0))):
        yield text, None
    for scores in (
        real_data.score_harmless(folder, model),
        real_data.score_falls(folder, model, 0),
    ):
        harmless = list(scores)
        # Pieces are no target: they may begin or end with a blow, as a crash's recording may.
        quiet = [
            None if "pieces" in record["kind"] else not record["alarms"][Method.PHYSICS]
            for record in harmless
        ]
        yield from zip(plain.score_lines(harmless), [None, None, *quiet], strict=True)


def _without_the_person_rule(model: Model) -> Iterator[Line]:
    yield "The same people, with the rule that dismisses them switched off", None
    with patch("adrs.crash.physics.on_a_person", return_value=False):
        records = list(scoring.people_test(model, 0, 10 * REPEATS))
        if (DATA / "crash").is_dir():
            records += real_data.score_falls(DATA / "crash", model, 0, [Method.PHYSICS])
    for record in records:
        yield f"  {record['kind']}: {record['alarms'][Method.PHYSICS]}", None


def _decisions(model: Model) -> Iterator[Line]:
    def by_paper(t: np.ndarray, *axes: np.ndarray) -> None:
        list(crashes_in([Trace(t, np.column_stack(axes) / G)], model, Method.PAPER))

    yield f"A phone's window of 6 s at 60 Hz, 400 simulated (target {DECISION_MS} ms)", None
    windows: list[Samples] = []
    for seed in range(200):
        windows += simulated_crash(seed=seed), simulated_drop(seed=seed)
    for name, decide in (("the default", find_crashes), ("the paper's method", by_paper)):
        decide(*windows[0])
        times = []
        for window in windows:
            start = time.process_time()
            decide(*window)
            times.append((time.process_time() - start) * 1e3)
        p50, p99 = (quantiles(times, n=100)[at] for at in (49, 98))
        met = p99 < DECISION_MS if decide is find_crashes else None
        yield f"  {name}: p50 {p50:.1f} ms, p99 {p99:.1f} ms of CPU", met


def _hour() -> Iterator[Line]:
    yield f"An hour of simulated driving, the whole command (target {HOUR_S} s)", None
    for hertz in (100, 500):
        with tempfile.TemporaryDirectory(prefix="adrs-") as folder:
            path = Path(folder, "hour.csv")
            drive = _drive(hertz)
            np.savetxt(path, drive, "%.4f", ",", header="t,x,y,z", comments="")
            command = [sys.executable, "-m", "adrs", "crash", "detect", str(path)]
            before = os.times()
            subprocess.run(command, check=True, capture_output=True)
            after = os.times()
        cpu = sum(after[2:4]) - sum(before[2:4])
        text = f"  {hertz} Hz: {cpu:.1f} s of CPU, {after.elapsed - before.elapsed:.1f} s elapsed"
        yield text, cpu < HOUR_S
        start = time.process_time()
        list(crashes_in([Trace(drive[:, 0], drive[:, 1:] / G)]))
        cpu = time.process_time() - start
        yield f"    the detector alone, without start-up and CSV: {cpu:.2f} s of CPU", cpu < HOUR_S


def _drive(hertz: float) -> np.ndarray:
    """With a pothole, a bump or a rough stretch every 30 s."""
    rng, sensor = np.random.default_rng(0), Sensor(hertz, 16, jitter=0.1)
    stretches = []
    for at in range(600):
        scene = road.cruising if at % 5 else (road.pothole, road.bump, road.rough_road)[at % 3]
        # Each stretch would otherwise get an orientation of its own.
        trace = sensor.record(np.random.default_rng(0), scene(rng))
        stretches.append(np.column_stack([trace.t + at * TIME[-1], trace.g * G]))
    return np.vstack(stretches)


def _numbers(model: Model) -> np.ndarray:
    return np.array(re.findall(r"-?\d[\d.e-]*", model.model_dump_json()), dtype=float)


def _retrained(model: Model) -> Iterator[Line]:
    # Another processor's rounding can steer the fitting elsewhere, so this is no target.
    shipped, again = _numbers(model), _numbers(training.train(0, SCENES))
    if shipped.shape == again.shape:
        furthest = np.abs(again - shipped).max()
        yield f"Training again changes no number of the model by more than {furthest:.4f}", None
    else:
        yield "Training again gives a model with other templates", None
