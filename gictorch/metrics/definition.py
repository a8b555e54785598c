"""SSIMULACRA 2.1 (Jon Sneyers, Cloudinary, 2023), for numpy arrays and torch tensors alike.

Both pictures go to XYB, a colour space modelled on the eye, at six sizes. At each size and in each
channel there are three maps of error: SSIM's, edges that were added, and edges that were lost. Each
map gives its mean and its 4-norm. The weighted sum of those 108 numbers is the *harm*, and a fixed
curve turns that into a score. All constants are the published ones.
"""

from collections.abc import Iterator
from typing import Any, Protocol

from gictorch.errors import ImageError

MIN_SIDE = 8
MAX_SCORE = 100
# A Gaussian of 1.5 pixels, as the reference's recursive filter makes it.
_HALF_BLUR = (0.00941437, 0.03601111, 0.10933537, 0.21292859, 0.26462111)
BLUR = _HALF_BLUR + _HALF_BLUR[-2::-1]

_SCALES = 6
_STABILISER = 0.0009
_DARK_LIGHT = 0.0037930732552754493
_CONES = (
    (0.30, 0.622, 0.078),
    (0.23, 0.692, 0.078),
    (0.24342268924547819, 0.20476744424496821, 0.55180986650955360),
)
# A row for each size of X, then of Y, then of B. In a row, the three means and the three 4-norms.
_WEIGHTS = (
    (0, 0.00073766, 0, 0, 0.00077935, 0),
    (0, 0.00043712, 0, 1.10417264, 0.00066285, 0.00015232),
    (0, 0.00164064, 0, 1.84224555, 11.44117260, 0),
    (0.00079891, 0.00017682, 0, 1.87875950, 10.94906991, 0),
    (0.00072893, 0.96779371, 0, 0.00014003, 0.99817670, 0.00031950),
    (0.00045510, 0, 0, 0.00136488, 0, 0),
    (0, 0, 0, 7.46689033, 0, 17.44583398),
    (0.00062356, 0, 0, 6.68367815, 0.00037724, 1.02788994),
    (225.20515301, 0, 0, 19.21323819, 0.00114015, 0.00123776),
    (176.39317598, 0, 0, 24.43301000, 0.28520803, 0.00044854),
    (0, 0, 0, 34.77906344, 44.83562533, 0),
    (0, 0, 0, 0, 0, 0),
    (0, 0.00086806, 0, 0, 0, 0),
    (0, 0.00053132, 0, 0.00016534, 0, 0),
    (0, 0, 0, 0.00041792, 0.00172908, 0),
    (0.00208270, 0, 0, 8.82698276, 23.19243344, 0),
    (95.10804988, 0.98639780, 0.98343828, 0.00122864, 171.26672559, 0.98078589),
    (0, 0, 0, 0.00051301, 0, 0.00010854),
)
_TINY = 1e-30

Array = Any


class Operations(Protocol):
    """What numpy and torch spell differently. A picture's rows and columns are its last axes."""

    def blur(self, plane: Array) -> Array:
        """By BLUR along both axes, with zeros beyond the edges."""

    def halve(self, planes: Array) -> Array:
        """Means of 2×2, or of what an edge leaves of them."""


def check_size(height: int, width: int) -> None:
    if min(height, width) < MIN_SIDE:
        raise ImageError(
            f"SSIMULACRA2 needs at least {MIN_SIDE}×{MIN_SIDE} pixels, not {width}×{height}"
        )


def to_linear(levels: Array) -> Array:
    """Light from sRGB, on a scale of 0 to 1."""
    is_dark = levels <= 0.04045
    return is_dark * levels / 12.92 + ~is_dark * ((levels.clip(0.04) + 0.055) / 1.055) ** 2.4


def _to_xyb(light: Array) -> tuple[Array, Array, Array]:
    red, green, blue = (light[..., channel, :, :] for channel in range(3))
    # Only a picture that is darker than black meets the floor, where the root's slope is finite.
    long, medium, short = (
        (r * red + g * green + b * blue + _DARK_LIGHT).clip(_DARK_LIGHT / 8) ** (1 / 3)
        for r, g, b in _CONES
    )
    luma = (long + medium) / 2
    return 7 * (long - medium) + 0.42, luma + (0.01 - _DARK_LIGHT ** (1 / 3)), short - luma + 0.55


def _root(value: Array, exponent: float) -> Array:
    """With a slope of 0 at 0, where the true one is infinite."""
    return value.clip(_TINY) ** exponent * (value > 0)


def _error_maps(original: Array, decoded: Array, operations: Operations) -> Iterator[Array]:
    # The error's own variance stands for σ₁² + σ₂² − 2σ₁₂, which float32 would lose to rounding.
    error = decoded - original
    mean, mean_error = operations.blur(original), operations.blur(error)
    other_mean, shift = mean + mean_error, mean_error * mean_error
    spread = operations.blur(original * original + decoded * decoded)
    spread = spread - mean * mean - other_mean * other_mean
    unlike = (operations.blur(error * error) - shift) / (spread + _STABILISER)
    yield (unlike + shift * (1 - unlike)).clip(0)
    edges = abs(original - mean)
    change = (abs(decoded - other_mean) - edges) / (1 + edges)
    yield change.clip(0)
    yield (-change).clip(0)


def _weighed(maps: Iterator[Array], weights: tuple[float, ...], share: float) -> Iterator[Array]:
    for errors, of_mean, of_norm in zip(maps, weights[:3], weights[3:]):
        if of_mean:
            yield of_mean * errors.mean((-2, -1)) / share
        if of_norm:
            squares = errors * errors
            yield of_norm * _root((squares * squares).mean((-2, -1)) / share, 0.25)


def harm(
    original: Array,
    decoded: Array,
    operations: Operations,
    as_crops: bool = False,
    share: float = 1.0,
) -> Array:
    """For …×3×H×W pictures of linear light. It is 0 where they are the same.

    The reference stops at the last size of 8×8 or more, and then takes the rows of weights in turn,
    so a side under 225 gives them to other channels. `as_crops` takes all six sizes regardless.
    If only a `share` of the pixels can have errors, the means are over that many.
    """
    side, total = min(original.shape[-2:]), 0
    scales = sum(as_crops or -(-side >> scale) >= MIN_SIDE for scale in range(_SCALES))
    for scale in range(scales):
        if scale:
            original, decoded = operations.halve(original), operations.halve(decoded)
        for channel, pair in enumerate(zip(_to_xyb(original), _to_xyb(decoded))):
            weights = _WEIGHTS[channel * scales + scale]
            total += sum(_weighed(_error_maps(*pair, operations), weights, share))
    return total


def score(total: Array) -> Array:
    """From the harm."""
    x = 0.9562382616834844 * total
    bent = x * (2.326765642916932 + x * (-0.020884521182843837 + x * 6.248496625763138e-05))
    return MAX_SCORE - 10 * _root(bent, 0.6276336467831387)
