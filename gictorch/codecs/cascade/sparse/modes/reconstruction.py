"""The vectors that a level's symbols stand for."""

from torch import Tensor

from gictorch.codecs.cascade.sparse.modes.field import INDICES, MODE, Field
from gictorch.codecs.cascade.sparse.modes.weights import ModeWeights
from gictorch.entropy.tables import look_up


def reconstruct(coder: ModeWeights, field: Field, guide: Tensor, source: Tensor | None) -> Tensor:
    """The coded vectors. `source`, what was quantised, is for gradients and for fitting."""
    values = guide.new_zeros(guide.shape)
    if coder.codebooks is not None:
        if source is None:
            words = coder.codebooks.decode(field.indices())
        else:
            words = coder.codebooks.relaxed(look_up(source, field.by_codebook), field.indices())
        values = values.index_add(0, field.by_codebook, words)
        if source is not None and coder.codebooks.statistics is not None:
            alone = field.rows[:, MODE] < coder.groups
            coder.codebooks.gather(source[alone], field.rows[alone, INDICES:])
    if coder.lattice is not None:
        left = None if source is None else look_up(source - values, field.by_lattice)
        strength = coder.lattice.strength(look_up(guide, field.by_lattice))
        points = coder.lattice.decode(field.points(), strength, left)
        values = values.index_add(0, field.by_lattice, points)
    return values
