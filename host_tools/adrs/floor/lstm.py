"""The paper's LSTM, run on NumPy. The arrays are laid out as PyTorch's are."""

from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np

from adrs.floor.arrays import Floats
from adrs.floor.features import standardised
from adrs.floor.weights import SHIPPED, Arrays, load_weights

FILE = "lstm.npz"
WIDTHS = (6, 50, 50, 2)  # the readings, then each layer

_BATCH = 1024


@dataclass(frozen=True)
class Lstm:
    arrays: Arrays

    def log_odds(self, features: Floats) -> Floats:
        inputs = standardised(features, self.arrays["mean"], self.arrays["spread"])
        starts = range(0, len(inputs), _BATCH)
        return np.concatenate([self._run(inputs[start : start + _BATCH]) for start in starts])

    def _run(self, inputs: Floats) -> Floats:
        steps = list(inputs.swapaxes(0, 1))
        for layer, width in enumerate(WIDTHS[1:]):
            forward, back, bias = (self.arrays[f"{n}{layer}"] for n in ("input", "state", "bias"))
            state = cell = np.zeros((len(inputs), width))
            for step, values in enumerate(steps):
                admit, keep, new, show = np.split(values @ forward.T + state @ back.T + bias, 4, 1)
                cell = _sigmoid(keep) * cell + _sigmoid(admit) * np.tanh(new)
                steps[step] = state = _sigmoid(show) * np.tanh(cell)
        odds: Floats = steps[-1] @ self.arrays["output"] + self.arrays["output_bias"]
        return odds


def _sigmoid(values: Floats) -> Floats:
    return np.asarray((1 + np.tanh(values / 2)) / 2)  # never overflows


def load_lstm(folder: Path) -> Lstm:
    shapes: dict[str, tuple[int, ...]] = {"mean": WIDTHS[:1], "spread": WIDTHS[:1]}
    shapes |= {"output": WIDTHS[-1:], "output_bias": (1,)}
    for layer, (inputs, width) in enumerate(pairwise(WIDTHS)):
        shapes[f"input{layer}"] = (4 * width, inputs)
        shapes[f"state{layer}"] = (4 * width, width)
        shapes[f"bias{layer}"] = (4 * width,)
    return Lstm(load_weights(folder / FILE, shapes))


@cache
def shipped_lstm() -> Lstm:
    return load_lstm(SHIPPED)
