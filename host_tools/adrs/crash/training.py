"""Trains the model, on simulation alone."""

import logging
import warnings
from collections.abc import Iterable
from itertools import chain

import numpy as np
from hmmlearn.hmm import CategoricalHMM
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from adrs.crash import paper, physics
from adrs.crash.jolt import measure
from adrs.crash.model import SYMBOLS, Markov, Model, Network, PaperModel, Unit
from adrs.crash.simulation import scenes
from adrs.crash.simulation.scenes import TRAINING, Scene, windows_of
from adrs.crash.simulation.sensor import PAPERS_SENSOR
from adrs.crash.trace import Floats

_MARGIN = 0.7  # a near miss counts as misjudged
_STATES = 5
_UNITS = 12


def train(seed: int, count: int) -> Model:
    """`count` scenes teach the network, and about a tenth as many more the paper's models."""
    rng = np.random.default_rng([seed, TRAINING])
    sled = list(scenes.sled_runs(rng, max(3, count // 400)))
    cars = scenes.crashes(rng, count // 60, PAPERS_SENSOR)
    others = scenes.harmless(rng, count // 15, PAPERS_SENSOR)
    papers = _train_paper(sled, cars, others)
    lessons = chain(scenes.crashes(rng, count // 3), scenes.harmless(rng, count - count // 3))
    return Model(seed=seed, scenes=count, paper=papers, network=_train_network(lessons))


def _shapes(lessons: Iterable[Scene]) -> Floats:
    return np.array([paper.shape_of(window) for scene in lessons for window in windows_of(scene)])


def _train_paper(sled: list[Scene], cars: Iterable[Scene], harmless: Iterable[Scene]) -> PaperModel:
    mild, severe = (_shapes(run for run in sled if run.kind == kind) for kind in ("mild", "severe"))
    crashes, others = np.vstack([mild, severe, _shapes(cars)]), _shapes(harmless)
    values = np.vstack([crashes, others]).reshape(-1, 1)
    centres = KMeans(SYMBOLS, n_init=2, random_state=0).fit(values).cluster_centers_
    codebook = np.sort(centres.ravel()).round(3).tolist()
    crash_templates, other_templates = _templates(crashes, others)
    return PaperModel(
        crash_templates=crash_templates,
        other_templates=other_templates,
        codebook=codebook,
        crash=_markov([paper.levels(shape, codebook) for shape in crashes], SYMBOLS),
        other=_markov([paper.levels(shape, codebook) for shape in others[::3]], SYMBOLS),
        mild=_markov([paper.slopes(shape) for shape in mild], 3),
        severe=_markov([paper.slopes(shape) for shape in severe], 3),
    )


def _templates(crashes: Floats, others: Floats) -> tuple[list[list[float]], list[list[float]]]:
    """Hart's condensing: a recording is kept if those kept so far would misjudge it."""
    classes = crashes.round(2), others.round(2)
    kept = [shapes[:1] for shapes in classes]
    lessons = [(label, shape) for label, shapes in enumerate(classes) for shape in shapes]
    for at in np.tile(np.random.default_rng(0).permutation(len(lessons)), 2):
        label, shape = lessons[at]
        if paper.nearest(shape, kept[label]) > _MARGIN * paper.nearest(shape, kept[1 - label]):
            kept[label] = np.vstack([kept[label], shape])
    return kept[0].tolist(), kept[1].tolist()


def _markov(sequences: list[paper.Symbols], symbols: int) -> Markov:
    """Baum-Welch, from a chain whose states each take an equal part of the half second."""
    hmm = CategoricalHMM(_STATES, n_features=symbols, n_iter=20, init_params="")
    hmm.implementation = "scaling"
    hmm.startprob_ = np.eye(_STATES)[0]
    hmm.transmat_ = 0.9 * np.eye(_STATES) + 0.1 * np.roll(np.eye(_STATES), 1, axis=1)
    parts = np.array_split(np.array(sequences), _STATES, axis=1)
    counts = np.array([np.bincount(part.ravel(), minlength=symbols) + 1 for part in parts])
    hmm.emissionprob_ = counts / counts.sum(axis=1, keepdims=True)
    logging.getLogger("hmmlearn").setLevel(logging.ERROR)
    hmm.fit(np.concatenate(sequences)[:, None], [len(sequence) for sequence in sequences])
    # Nothing is impossible merely because training did not see it.
    start, transition, emission = (
        np.maximum(table, 1e-4).round(4).tolist()
        for table in (hmm.startprob_, hmm.transmat_, hmm.emissionprob_)
    )
    return Markov(start=start, transition=transition, emission=emission)


def _train_network(lessons: Iterable[Scene]) -> Network:
    """On the jolts that physics does not rule out."""
    rows, labels = [], []
    for scene in lessons:
        for window in windows_of(scene):
            if not physics.ruled_out(jolt := measure(window)):
                rows.append(physics.clues(jolt))
                labels.append(scene.kind == "crash")
    clues = np.array(rows)
    mean, spread = clues.mean(axis=0), clues.std(axis=0) + 1e-6
    network = MLPClassifier(
        (_UNITS,), activation="tanh", solver="lbfgs", alpha=3, max_iter=400, random_state=0
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        network.fit((clues - mean) / spread, labels)
    weights = network.coefs_[0].T / spread
    biases = network.intercepts_[0] - weights @ mean
    units = [
        Unit(weights=row.round(4).tolist(), bias=round(bias, 4), output=round(output, 4))
        for row, bias, output in zip(weights, biases, network.coefs_[1].ravel(), strict=True)
    ]
    return Network(units=units, bias=round(network.intercepts_[1][0], 4))
