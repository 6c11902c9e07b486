"""The method of the iBump paper: templates and hidden Markov models over a clipped magnitude."""

import numpy as np
from dtaidistance import dtw
from numpy.typing import NDArray

from adrs.crash.model import SHAPE_LENGTH, Markov, PaperModel
from adrs.crash.trace import Floats, magnitude
from adrs.crash.windows import Window

Symbols = NDArray[np.intp]

RANGE_G = 3
_MEMORY = 0.2
_STEPS = np.arange(SHAPE_LENGTH)
_TIMES = (_STEPS - 10) / 100  # from the trigger
_FLAT_G = 0.3  # per sample
_WARP = 8  # samples; without a bound, one clipped sample can stand for a whole crash
# Each sample keeps _MEMORY of the one before: the recurrence, unrolled.
_SMOOTHING = np.tril((1 - _MEMORY) * _MEMORY ** np.abs(np.subtract.outer(_STEPS, _STEPS)))
_SMOOTHING[:, 0] /= 1 - _MEMORY


def shape_of(window: Window) -> Floats:
    """Half a second at 100 Hz: clipped, smoothed, and reduced to its magnitude."""
    t, g = window.trace.t - window.trigger, window.trace.g.clip(-RANGE_G, RANGE_G)
    rest = np.array([0, 0, float(window.trace.has_gravity)])
    axes = [np.interp(_TIMES, t, g[:, at], rest[at], rest[at]) for at in range(3)]
    return magnitude(_SMOOTHING @ np.column_stack(axes))


def levels(shape: Floats, codebook: list[float]) -> Symbols:
    return np.asarray(np.abs(shape[:, None] - codebook).argmin(axis=1))


def slopes(shape: Floats) -> Symbols:
    """Falling, flat or rising."""
    return np.digitize(np.diff(shape), [-_FLAT_G, _FLAT_G])


def nearest(shape: Floats, templates: Floats) -> float:
    """The least distance under dynamic time warping."""
    series = np.vstack([shape, templates])
    block = ((0, 1), (1, len(series)))
    distances = dtw.distance_matrix_fast(
        series, window=_WARP, block=block, compact=True, parallel=False
    )
    return float(min(distances))


def crash_by_templates(shape: Floats, model: PaperModel) -> bool:
    crashes, others = model.templates
    return nearest(shape, crashes) < nearest(shape, others)


def crash_by_markov(shape: Floats, model: PaperModel) -> bool:
    symbols = levels(shape, model.codebook)
    return _likelihood(model.crash, symbols) > _likelihood(model.other, symbols)


def is_severe(shape: Floats, model: PaperModel) -> bool:
    return _likelihood(model.severe, slopes(shape)) > _likelihood(model.mild, slopes(shape))


def _likelihood(stored: Markov, symbols: Symbols) -> float:
    from hmmlearn.hmm import CategoricalHMM  # a second to import, and the default method needs none

    hmm = CategoricalHMM(len(stored.start), n_features=len(stored.emission[0]))
    hmm.startprob_, hmm.transmat_, hmm.emissionprob_ = (
        table / table.sum(axis=-1, keepdims=True)
        for table in map(np.array, (stored.start, stored.transition, stored.emission))
    )
    return float(hmm.score(symbols[:, None]))
