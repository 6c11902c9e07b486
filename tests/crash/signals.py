"""Plain waveforms, made without the project's simulation so that they can check it."""

from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from adrs.crash.trace import KMH, Trace

SAMPLES = Path(__file__).parents[2] / "samples/crash"


def rest(hertz=100, seconds=6):
    t = np.arange(seconds * hertz) / hertz
    return Trace(t, np.random.default_rng(0).normal([0, 0, 1], 0.01, (len(t), 3)))


def pushed(trace, kmh, start=3.0, seconds=0.1, axis=0):
    """With a half-sine of that change of speed."""
    g = trace.g.copy()
    along = np.clip((trace.t - start) / seconds, 0, 1)
    g[:, axis] += np.sin(np.pi * along) * kmh / KMH / seconds * np.pi / 2
    return Trace(trace.t, g)


def flying(trace, start, end, pull=0.0):
    g = trace.g.copy()
    g[(trace.t >= start) & (trace.t < end)] += [0, pull, -1]
    return Trace(trace.t, g)


def on_phone(trace, range_g=np.inf, seed=0):
    turn = Rotation.random(None, np.random.default_rng(seed))
    return Trace(trace.t, turn.apply(trace.g).clip(-range_g, range_g))


def csv_text(header, *columns, delimiter=","):
    rows = (delimiter.join(map(repr, row)) for row in np.column_stack(columns).tolist())
    return "\n".join([header, *rows]) + "\n"
