"""The bitstream of a file's plan: how many layers it has, and each one's grid and step."""

from gictorch.codecs.gic_v3.joint import Layer
from gictorch.codecs.gic_v3.options import GRIDS
from gictorch.entropy.range_coder import Coder, code_bits, ran_dry
from gictorch.errors import FormatError
from gictorch.rate.quality import STEP_UNIT

_COUNT_BITS, _GRID_BITS, _STEP_BITS = 2, 2, 16


def code_plan(coder: Coder, layers: list[Layer], first_step: int, cut: bool) -> list[Layer]:
    """The layers' grids and steps. The first step is the preamble's; a decoder passes no layers."""
    plan = []
    for number in range(1 + code_bits(coder, _COUNT_BITS, len(layers) - 1)):
        grid, step = layers[number] if layers else (0, 0)
        grid = code_bits(coder, _GRID_BITS, grid)
        plan.append(Layer(grid, code_bits(coder, _STEP_BITS, step) if number else first_step))
    if cut and ran_dry(coder):
        return [Layer(0, first_step)]
    grids = [layer.grid for layer in plan]
    if (
        grids != sorted(grids, reverse=True)
        or grids[0] >= GRIDS
        or min(s for _, s in plan) < STEP_UNIT
    ):
        raise FormatError("the file is corrupt: its layers are not valid")
    return plan
