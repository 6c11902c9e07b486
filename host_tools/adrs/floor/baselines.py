"""The five classifiers that the paper sets beside its LSTM, on the same windows."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from hmmlearn.hmm import GaussianHMM
from sklearn.ensemble import RandomForestClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPClassifier
from sklearn.svm import SVC

from adrs.floor.arrays import Flags, Floats
from adrs.floor.features import paper_features, scale_of, standardised
from adrs.floor.trace import Trace
from adrs.floor.training import Example

Classifier = Callable[[Trace], Flags]


def fit_baselines(examples: Sequence[Example]) -> Iterator[tuple[str, Classifier]]:
    """Settings that the paper does not give are the libraries' defaults."""
    mean, spread = scale_of(np.concatenate([paper_features(e.trace) for e in examples]))

    def inputs(trace: Trace) -> Floats:
        return standardised(paper_features(trace), mean, spread).reshape(len(trace), -1)

    def classify(model: Any, indoors: int, trace: Trace) -> Flags:
        return np.asarray(model.predict(inputs(trace)) == indoors)

    features = np.concatenate([inputs(example.trace) for example in examples])
    labels = np.concatenate([example.indoors for example in examples])
    network = MLPClassifier(
        (30, 18, 2), "tanh", learning_rate_init=0.006, batch_size=128, max_iter=24, random_state=0
    )
    for name, model in (
        ("feed-forward", network),
        ("SVM", SVC()),
        ("random forest", RandomForestClassifier(random_state=0)),
        ("logistic regression", LogisticRegression(max_iter=1000)),
    ):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # the epochs are the paper's
            model.fit(features, labels)
        yield name, partial(classify, model, 1)

    # Baum-Welch finds two states without labels, which then only say which one is indoors.
    lengths = [len(example.trace) for example in examples]
    hmm = GaussianHMM(2, random_state=0).fit(features, lengths)
    agreement = ((hmm.predict(features, lengths) == 1) == labels).mean()
    yield "HMM", partial(classify, hmm, int(agreement >= 0.5))
