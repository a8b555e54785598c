"""The shapes and constants that the torch model and the integer decoder share."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import Any

from gictorch.codecs.cascade.common import at_depth

AC = 3
FILTER_BITS = 12  # the fraction of a stored weight that multiplies samples
NETWORK_BITS = 10  # and of one that multiplies features

_WINDOW = [offset for offset in product(range(-2, 3), repeat=2) if any(offset)]
WIDE_RING = [(down, across) for down, across in _WINDOW if abs(down * across) < 4]
RING = [(down, across) for down, across in _WINDOW if max(abs(down), abs(across)) == 1]
SQUARE = list(product(range(-1, 2), range(-1, 2)))
NEIGHBOURS = [(-2, 0), (-1, -1), (-1, 0), (-1, 1), (0, -2), (0, -1)]
SIGNED_NEIGHBOURS = [offset for offset in WIDE_RING if offset < (0, 0)]
POOL_WEIGHTS = 9, 2  # in a pooled slope's sums: of the place itself, and of each of the 3×3

# These limits, in steps, bound all that does not invert exactly, so errors shrink with the step.
VALUE_LIMIT = 2  # on what the analysis and synthesis filters and the tilts see
CORRECTION_LIMIT = 0.5  # on the predictor's correction of DC
SLOPE_LIMIT = 2  # on the slope of Q or R against P
SLOPE_DAMPING = 2  # squared steps: where P varies less than this, the slope is not trusted
PULL_LIMITS = 1 / 64, 2  # on the learned limits of the smoother's differences
GAIN_LIMIT = 0.5  # on the share of such a difference that a sample moves by
STEP_GUIDE_UNIT = 32  # the first guide is the step over this, so that features know the quality

SCALES = 24  # rows of the lattice's token table, half an octave apart
# A coordinate's state is its axis, and how many of those before it are over 1.
FIRST_STATES = (0, 1, 3)
STATES = 6
TOP_CONTEXTS = 16
# A trace has guides, a count of the layers that coded a vector there, AC values, and DC.
TRACE_GUIDES = AC + 2
TRACE_PARTS = TRACE_GUIDES, 1, AC, 1
TOP = "top"
_GROWTH_UNIT, _LARGEST_CODE = 1024, 1 << 17


def level_codes(
    code: Any, growth: Sequence[float], levels: int, lesser: Callable[[Any, int], Any] = min
) -> list[Any]:
    """The step code at each level and at the top. It grows by each factor in turn, then stays.

    Given a `lesser` for them, it takes tensors of codes too.
    """
    codes = [code]
    for factor in growth[:levels]:
        grown = codes[-1] * round(factor * _GROWTH_UNIT) // _GROWTH_UNIT
        codes.append(lesser(grown, _LARGEST_CODE))
    return codes + codes[-1:] * (levels + 1 - len(codes))


def scale_code(step_scales: Sequence[float], depth: int) -> int:
    """The size of a level's values in steps, with a fraction of FILTER_BITS."""
    return round(at_depth(step_scales, depth) * 2**FILTER_BITS)
