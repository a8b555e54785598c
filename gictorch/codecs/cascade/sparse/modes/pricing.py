"""The bits that a level's symbols cost, with gradients for training."""

from torch import Tensor

from gictorch.codecs.cascade.sparse.modes import contexts
from gictorch.codecs.cascade.sparse.modes.field import CANDIDATE, MODE, POSITION, Field, spread
from gictorch.codecs.cascade.sparse.modes.weights import ModeWeights
from gictorch.entropy.tables import look_up
from gictorch.quantizers.lattice_stage import AC
from gictorch.transforms.gradients import slope_only


def _rate_slope(vectors: Tensor) -> Tensor:
    """Zero, with the gradient that a vector's cost would have under a scale-adaptive code.

    The AC dimensions share their scale. DC does not: it is meant to be zero at every rate.
    """
    ac, dc = vectors[..., :AC].square(), vectors[..., AC:].square()
    bits = 0.6 * (0.3 + ac + 0.3 * ac.sum(-1, keepdim=True)).log2().sum(-1)
    bits = bits + 1.5 * (0.3 + dc).log2().sum(-1)
    return slope_only(bits)


def price(
    coder: ModeWeights, field: Field, guide: Tensor | None, source: Tensor | None
) -> dict[str, Tensor]:
    """B×h×w code lengths by stage. With `source`, gradients reach it through the rate."""
    at, modes, outer = field.rows[:, POSITION], field.rows[:, MODE], field.around.outer
    context = contexts.skip_contexts(field.magnitudes, outer)
    coded = field.magnitudes > 0
    in_use = coded.flatten(1).any(1)[:, None, None]  # an empty plane has one bit and no flags
    flag_context = context.view(coded.shape) * coder.options.skip_contexts
    if coder.skip_table.statistics is not None:
        coder.skip_table(flag_context[in_use[:, 0, 0]], coded[in_use[:, 0, 0]])
    flags = coder.skip_table.cost(flag_context, coded) * in_use
    context = look_up(context, at)
    beside = coder.mode_contexts(context, modes, at, outer)
    mode_bits = coder.mode_table(beside, modes)
    if coder.filter is not None:
        candidates, table = field.rows[:, CANDIDATE], coder.mode_bits()
        row = candidates * len(coder.mode_table.logits) + beside
        mode_bits = look_up(table.flatten(), row * table.shape[1] + modes)
        mode_bits = mode_bits + coder.filter.bits(candidates, at, outer.shape)
    if source is not None:
        mode_bits = mode_bits + _rate_slope(source)
    # A mode names a codebook group, so it counts with the stage that it selects.
    first = {"codebooks": mode_bits * (modes != coder.groups)}
    first["lattice"] = mode_bits - first["codebooks"]
    stages = {"skip flags": flags + 1 / coded[0].numel()}
    if coder.codebooks is not None:
        lengths = coder.codebooks.bits(field.indices())
        lengths = first["codebooks"].index_add(0, field.by_codebook, lengths)
        stages["codebooks"] = spread(lengths, at, outer)
    if coder.lattice is not None:
        kinds = (1 + contexts.energy_bins(context)) * (modes == coder.groups)
        lengths = coder.lattice.bits(field.points(), look_up(kinds, field.by_lattice))
        if source is not None and guide is not None and coder.options.companding:
            strength = coder.lattice.strength(look_up(guide.detach(), field.by_lattice))
            wanted = look_up(source.detach() * (kinds > 0)[:, None], field.by_lattice)
            lengths = lengths + _rate_slope(coder.lattice.compress(wanted, strength))
        lengths = first["lattice"].index_add(0, field.by_lattice, lengths)
        stages["lattice"] = spread(lengths, at, outer)
    return stages
