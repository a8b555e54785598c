"""Embedded rate control (thesis §6.4): layers of falling steps, which may switch grids by slope.

A finer grid's own detail has the curve D = α / (R + β) + γ. Bits stay on the coarser grid until
its slope has fallen to that curve's first slope, α / β².
"""

from collections.abc import Sequence

import numpy as np
from torch import Tensor

from gictorch.codecs.gic_v3.joint import Layer, coarser_step
from gictorch.codecs.gic_v3.options import GRIDS, LayeredOptions
from gictorch.rate.quality import STEP_UNIT
from gictorch.transforms import lanczos
from gictorch.transforms.blocking import to_blocks

_VECTOR_BITS = 9.0
_TRIAL_THRESHOLDS = (1.0, 0.25)  # squared steps


def first_slope(rates: Sequence[float], gains: Sequence[float]) -> float:
    """α / β² of the hyperbola through R = 0 and two points, given as their falls in distortion."""
    # R / gain = (β / α) R + β² / α, a straight line.
    (first, second), (near, far) = rates, np.divide(rates, gains)
    return 1 / max(near - first * (far - near) / max(second - first, 1e-9), 1e-9)


def _detail_pays(energies: Tensor, step: float, rate_weight: float) -> bool:
    """Whether 2×2 vectors of these energies start steeper than λ at this step."""
    kept = [energies[energies > threshold * step**2] / step**2 for threshold in _TRIAL_THRESHOLDS]
    if len(kept[0]) < 0.002 * energies.numel():  # too few to pay for a grid's skip flags
        return False
    rates = [float((_VECTOR_BITS + 1.5 * (1 + part).log2()).sum()) for part in kept]
    return first_slope(rates, [float(part.sum()) for part in kept]) > rate_weight


def embedded_layers(primary: Tensor, code: int, options: LayeredOptions) -> list[Layer]:
    """`primary` is a picture's P plane, in grey levels."""
    grids = lanczos.pyramid(primary, (GRIDS - 1) * options.embedded_grids)
    details = [
        to_blocks(2**grid * (fine - lanczos.double(coarse, fine.shape[2:])), 2).square().sum(-1)
        for grid, (fine, coarse) in enumerate(zip(grids, grids[1:]))
    ]
    layers = []
    for factor in options.embedded_steps:
        step = coarser_step(code, factor)
        paying = (
            g
            for g, detail in enumerate(details)
            if _detail_pays(detail, step / STEP_UNIT, options.rate_weight)
        )
        layers.append(Layer(next(paying, len(details)), step))
    return layers
