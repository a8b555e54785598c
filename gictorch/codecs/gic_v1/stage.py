"""One VQ stage of a grid: its choices, their bits, and what they add to the picture."""

from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from gictorch.codecs.gic_v1.codebook import GuidedCodebook, Rivals
from gictorch.codecs.gic_v1.guidance import STRENGTHS, Guidance
from gictorch.codecs.gic_v1.options import MultiGridOptions, Stage
from gictorch.codecs.gic_v1.syntax import CODED, STATES
from gictorch.entropy.tables import SymbolTable, look_up
from gictorch.io.tiles import shrink
from gictorch.quantizers.codebook import CODEWORD_UNIT, straight_through
from gictorch.transforms import lanczos
from gictorch.transforms.blocking import add_blocks, rounded, to_blocks

_FLAG_BITS = 4.0  # the encoder's guess at what marking a block as coded costs
_LEAST_INDEX_BITS, _SEED_ENERGY = 3.0, 1.5


@dataclass
class Choices:
    """`candidates` is B, with 0 for a plane that skips the stage. The maps are B×h×w."""

    guidance: Guidance
    candidates: Tensor
    states: Tensor
    indices: Tensor
    coded: Tensor  # the flat places that have a codeword
    active: Tensor  # the blocks that the quadtree reaches
    rivals: Rivals | None = None  # of a soft choice


def select_codebook(changes: Tensor) -> Tensor:
    """Algorithm 1, on candidates×B changes to D + λR: go on to a larger codebook while it pays."""
    pays = changes < functional.pad(changes[:-1], (0, 0, 1, 0))
    # A small codebook that helps no block says nothing about the larger ones.
    going = (pays | (changes == 0)).cumprod(0)
    return (going * pays * torch.arange(1, len(changes) + 1, device=changes.device)[:, None]).amax(
        0
    )


class StageCoder(nn.Module):
    """Planes are B×1×H×W, P's and chroma's together; `steps` is each one's step at this grid.

    The blocks' guidance is passed as `guide`, the name under which that argument was released.
    """

    def __init__(self, options: MultiGridOptions, stage: Stage) -> None:
        super().__init__()
        self.options, self.stage = options, stage
        self.halvings = (stage.block // options.books[stage.book][0]).bit_length() - 1
        self.states = SymbolTable(4 * STRENGTHS * STATES**2, STATES, options.huffman)

    def kinds(self, guide: Guidance) -> Tensor:
        return guide.directions * self.options.guidance

    @staticmethod
    def outer(strengths: Any, chroma: Any, in_use: Any) -> Any:
        """Of tensors or of arrays."""
        return (2 * chroma + in_use) * STRENGTHS + strengths

    def _unit(self, steps: Tensor) -> Tensor:
        """Of a codeword, in the wrapped plane's samples."""
        return steps * (self.stage.gain / 2**self.halvings)

    @torch.no_grad()
    def decide(
        self, book: GuidedCodebook, residual: Tensor, steps: Tensor, guide: Guidance
    ) -> Choices:
        wrapped = lanczos.pyramid(residual, self.halvings)[-1] / self._unit(steps).view(-1, 1, 1, 1)
        vectors = to_blocks(wrapped, book.side, "constant").flatten(0, 3)
        shape = guide.strengths.shape
        weight, energies = self.options.rate_weight / self.stage.gain**2, vectors.square().sum(1)
        seeding = book.statistics is not None and book.statistics.round == 0
        least = _SEED_ENERGY if seeding else weight * (_FLAG_BITS + _LEAST_INDEX_BITS)
        at = (energies > least).nonzero()[:, 0]
        vectors = vectors[at]
        kinds = self.kinds(guide).flatten()[at]
        planes = at // (shape[1] * shape[2])
        changes, indices = book.search(vectors, kinds, weight)
        changes = (changes + weight * _FLAG_BITS).clamp(max=0)
        candidates = select_codebook(
            changes.new_zeros(len(changes), shape[0]).index_add(1, planes, changes)
        )
        chosen = (candidates[planes] - 1).clamp(min=0)[None]
        coded = ((changes.gather(0, chosen)[0] < 0) & (candidates[planes] > 0)) | seeding
        at, indices = at[coded], indices.gather(0, chosen)[0, coded]
        if book.statistics is not None:
            book.gather(vectors[coded], kinds[coded], indices)
        rivals = None
        if book.is_soft:
            indices, rivals = book.draw(vectors[coded], kinds[coded], chosen[0, coded] + 1, weight)
        empty = at.new_zeros(shape.numel())
        states = empty.index_fill(0, at, CODED).view(shape)
        indices = empty.index_copy(0, at, indices).view(shape)
        return Choices(
            guide,
            candidates,
            states,
            indices,
            at[:0] if seeding else at,
            torch.ones_like(states).bool(),
            rivals,
        )

    def forward(
        self, book: GuidedCodebook, words: Tensor, choices: Choices, steps: Tensor, planes: Tensor
    ) -> Tensor:
        """The planes with this stage added, in place where no gradient is wanted.

        It adds whole numbers, from `words` by one product and one rounding: the same anywhere.
        """
        (_, down, across), at = choices.states.shape, choices.coded
        plane, y, x = at // (down * across), at // across % down, at % across
        kinds, indices = (
            look_up(p.flatten(), at) for p in (self.kinds(choices.guidance), choices.indices)
        )
        unit = look_up(self._unit(steps) / CODEWORD_UNIT, plane)[:, None]
        blocks = look_up(words, kinds * book.size + indices)
        if choices.rivals is not None:
            mean = (look_up(words, choices.rivals.rows) * choices.rivals.weights[..., None]).sum(0)
            blocks = straight_through(blocks.detach(), mean)
        blocks = rounded(blocks * unit)
        sizes = [
            [shrink(n, halvings) for n in planes.shape[2:]] for halvings in range(self.halvings + 1)
        ]
        height, width = sizes.pop()
        target = planes.new_zeros(len(planes), 1, height, width) if sizes else planes
        target = add_blocks(target, blocks, plane, y, x)
        for larger in reversed(sizes):
            target = lanczos.double(target, tuple(larger), whole=True)
        return target.add_(planes) if sizes else target

    def bits(self, book: GuidedCodebook, choices: Choices, chroma: Tensor) -> tuple[Tensor, Tensor]:
        """B×h×w: those of the quadtree, and those of the indices."""
        states, active, at = choices.states, choices.active, choices.coded
        padded = functional.pad(states, (1, 0, 1, 0))
        outer = self.outer(
            choices.guidance.strengths, chroma[:, None, None], choices.candidates[:, None, None] > 0
        )
        contexts = (outer * STATES + padded[:, 1:, :-1]) * STATES + padded[:, :-1, 1:]
        if self.states.statistics is not None and self.states.statistics.round > 0:
            self.states(contexts[active], states[active])
        selection = (
            self.options.candidates.bit_length() * active.flatten(1).any(1) / states[0].numel()
        )
        tree = self.states.cost(contexts, states) * active + selection[:, None, None]
        candidates = look_up(choices.candidates.clamp(min=1), at // states[0].numel())
        kinds, indices = (
            look_up(part.flatten(), at) for part in (self.kinds(choices.guidance), choices.indices)
        )
        lengths = book.bits(candidates, kinds, indices)
        return tree, lengths.new_zeros(states.numel()).index_copy(0, at, lengths).view_as(tree)
