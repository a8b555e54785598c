"""One level's quantiser as a torch module: it decides, reconstructs and prices."""

from torch import Tensor

from gictorch.codecs.cascade.sparse.modes.contexts import Surroundings
from gictorch.codecs.cascade.sparse.modes.field import Field
from gictorch.codecs.cascade.sparse.modes.pricing import price
from gictorch.codecs.cascade.sparse.modes.reconstruction import reconstruct
from gictorch.codecs.cascade.sparse.modes.search import choose_modes
from gictorch.codecs.cascade.sparse.modes.weights import ModeWeights

_WORTH_A_SEARCH = 0.3  # squared steps; less never pays for a flag and a mode


class ModeCoder(ModeWeights):
    """Vectors are M×4, in quantiser steps.

    `guide` is the M×4 prediction that they correct, which the lattice's compander reads.
    """

    @staticmethod
    def worth_a_search(residual: Tensor) -> Tensor:
        """The flat places of a B×4×h×w residual that `decide` should weigh."""
        return (residual.square().sum(1).flatten() > _WORTH_A_SEARCH).nonzero()[:, 0]

    def decide(self, vectors: Tensor, guide: Tensor, at: Tensor, around: Surroundings) -> Field:
        return choose_modes(self, vectors, guide, at, around)

    def forward(self, field: Field, guide: Tensor, source: Tensor | None = None) -> Tensor:
        return reconstruct(self, field, guide, source)

    def bits(self, field: Field, guide: Tensor | None, source: Tensor | None) -> dict[str, Tensor]:
        return price(self, field, guide, source)
