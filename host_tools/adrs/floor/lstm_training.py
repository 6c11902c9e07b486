"""Training the paper's LSTM as published. Nothing else imports PyTorch."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import torch

from adrs.floor.arrays import Floats
from adrs.floor.features import paper_features, scale_of, standardised
from adrs.floor.lstm import WIDTHS, Lstm
from adrs.floor.training import Example

_EPOCHS = 24
_BATCH = 128
_RATE = 0.006
_DROPOUT = 0.2
_TRAINED_SHARE = 0.8


def fit_lstm(examples: Sequence[Example], epochs: int = _EPOCHS) -> tuple[Lstm, float]:
    """With its accuracy on the fifth of the windows that it did not train on."""
    torch.manual_seed(0)
    torch.set_num_threads(1)  # the order of sums must not depend on the cores
    features = np.concatenate([paper_features(example.trace) for example in examples])
    labels = np.concatenate([example.indoors for example in examples])
    order = np.random.default_rng(0).permutation(len(labels))
    trained, held = np.split(order, [int(_TRAINED_SHARE * len(order))])
    mean, spread = scale_of(features[trained])
    inputs = torch.tensor(standardised(features[trained], mean, spread), dtype=torch.float32)
    targets = torch.tensor(labels[trained], dtype=torch.float32)

    network = new_network()
    optimiser = torch.optim.Adam(network.parameters(), lr=_RATE)
    for _ in range(epochs):
        for batch in torch.randperm(len(inputs)).split(_BATCH):
            optimiser.zero_grad()
            odds = run_network(network, inputs[batch], training=True)
            torch.nn.functional.binary_cross_entropy_with_logits(odds, targets[batch]).backward()
            optimiser.step()
    lstm = exported(network, mean, spread)
    return lstm, float(((lstm.log_odds(features[held]) > 0) == labels[held]).mean())


def new_network() -> Any:
    layers = [torch.nn.LSTM(inputs, width, batch_first=True) for inputs, width in pairwise(WIDTHS)]
    return torch.nn.ModuleList([*layers, torch.nn.Linear(WIDTHS[-1], 1)])


def run_network(network: Any, values: Any, training: bool) -> Any:
    *layers, last, output = network
    for layer in layers:
        values = torch.nn.functional.dropout(layer(values)[0], _DROPOUT, training)
    return output(last(values)[0][:, -1])[:, 0]


def exported(network: Any, mean: Floats, spread: Floats) -> Lstm:
    *layers, output = network
    tensors = {"output": output.weight[0], "output_bias": output.bias}
    for number, layer in enumerate(layers):
        tensors[f"input{number}"] = layer.weight_ih_l0
        tensors[f"state{number}"] = layer.weight_hh_l0
        tensors[f"bias{number}"] = layer.bias_ih_l0 + layer.bias_hh_l0
    arrays = {name: tensor.detach().numpy() for name, tensor in tensors.items()}
    return Lstm({"mean": mean, "spread": spread, **arrays})
