"""What the signs around a vector say about it: an edge or a stripe tends to go on."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from gictorch.codecs.cascade.dense.layout import AC, NETWORK_BITS, SIGNED_NEIGHBOURS, SQUARE
from gictorch.codecs.cascade.dense.model.amounts import limited, log_sizes
from gictorch.codecs.cascade.dense.model.places import Around, Places, columns
from gictorch.transforms.filters import Filter

COUPLINGS = 3  # of the second axis's sign to the first's, and of the third's to each of those


class Clues(NamedTuple):
    """The signed planes that the predictor leaves."""

    prediction: Tensor
    units: Tensor


class Leanings(NamedTuple):
    outputs: Tensor  # to add to the head's
    tilts: Tensor
    couplings: Tensor


def _layer(outputs: int, inputs: int, spread: float = 0.0, bias: float | None = None) -> Filter:
    biases = None if bias is None else torch.full([outputs], bias)
    return Filter(spread * torch.randn(outputs, inputs, 1, 1), NETWORK_BITS, 0.5, biases)


class GatedTilts(nn.Module):
    """Each axis has `filters` linear guesses at its value, and gates that say which to trust.

    They see the neighbours' values and the clues. A layer of `units` reads the guesses' sizes and
    the context units, and sets the gates. It runs only where there is a vector, and starts silent.
    """

    def __init__(self, filters: int, units: int, contexts: int, clues: int, outputs: int) -> None:
        super().__init__()
        self.neighbours, self.square = Around(SIGNED_NEIGHBOURS), Around(SQUARE)
        inputs = AC * (len(SIGNED_NEIGHBOURS) + len(SQUARE)) + clues
        self.guesses = _layer(filters * AC, inputs, 0.05)
        self.from_guesses = _layer(units, filters * AC, 0.2)
        self.from_contexts = _layer(units, contexts, 0.2, bias=0.1)
        self.outputs = _layer(outputs, units)
        self.couplings = _layer(COUPLINGS, units, bias=0.0)
        self.gates = _layer(filters * AC, units, bias=0.0)

    def macs_per_vector(self) -> int:
        layers = (part for part in self.children() if isinstance(part, Filter))
        return sum(layer.weight.numel() for layer in layers) + len(self.gates.weight) + COUPLINGS

    def forward(self, values: Tensor, clues: Clues, at: Places, hidden: Tensor) -> Leanings:
        """`values` is limited planes, and `hidden` the context units' columns."""
        own = torch.cat([self.square(clues.prediction, at), columns(clues.units, at)])
        guesses = self.guesses.on_columns(torch.cat([self.neighbours(values, at), limited(own)]))
        sums = self.from_guesses.on_columns(log_sizes(guesses))
        units = (sums + self.from_contexts.on_columns(hidden)).relu_()
        tilts = (guesses * self.gates.on_columns(units)).unflatten(0, (-1, AC)).sum(0)
        return Leanings(self.outputs.on_columns(units), tilts, self.couplings.on_columns(units))
