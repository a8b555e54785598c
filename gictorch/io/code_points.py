"""What the numbers in a cICP chunk or an nclx box mean (ITU-T H.273, tables 2 and 3)."""

from collections.abc import Callable
from functools import partial

import numpy as np

SRGB_PRIMARIES, SRGB_TRANSFER, UNSPECIFIED = 1, 13, 2
HDR_TRANSFERS = {16: "PQ", 18: "HLG"}
_PAPER_WHITE_NITS = 203  # ITU-R BT.2408
_D65, _ILLUMINANT_C = (0.3127, 0.3290), (0.310, 0.316)
_P3 = (0.680, 0.320), (0.265, 0.690), (0.150, 0.060)
_SMPTE_C = (0.630, 0.340), (0.310, 0.595), (0.155, 0.070)

# x and y of white, red, green and blue
PRIMARIES = {
    1: (_D65, (0.640, 0.330), (0.300, 0.600), (0.150, 0.060)),  # sRGB, BT.709
    4: (_ILLUMINANT_C, (0.67, 0.33), (0.21, 0.71), (0.14, 0.08)),  # NTSC of 1953
    5: (_D65, (0.64, 0.33), (0.29, 0.60), (0.15, 0.06)),  # PAL
    6: (_D65, *_SMPTE_C),
    7: (_D65, *_SMPTE_C),
    8: (_ILLUMINANT_C, (0.681, 0.319), (0.243, 0.692), (0.145, 0.049)),  # film
    9: (_D65, (0.708, 0.292), (0.170, 0.797), (0.131, 0.046)),  # BT.2020
    10: ((1 / 3, 1 / 3), (1.0, 0.0), (0.0, 1.0), (0.0, 0.0)),  # XYZ
    11: ((0.314, 0.351), *_P3),  # cinema
    12: (_D65, *_P3),  # Display P3
    22: (_D65, (0.630, 0.340), (0.295, 0.605), (0.155, 0.077)),  # EBU 3213
}


def _power_with_toe(
    signal: np.ndarray, exponent: float, offset: float, slope: float, knee: float
) -> np.ndarray:
    return np.where(signal < knee, signal / slope, ((signal + offset) / (1 + offset)) ** exponent)


def _logarithmic(signal: np.ndarray, decades: float) -> np.ndarray:
    return np.where(signal > 0, 10 ** (decades * (signal - 1)), 0)


def _perceptual_quantiser(signal: np.ndarray) -> np.ndarray:
    root = signal ** (32 / 2523)
    ratio = np.maximum(root - 107 / 128, 0) / (2413 / 128 - 2392 / 128 * root)
    return 10_000 * ratio ** (8192 / 1305) / _PAPER_WHITE_NITS


def _hybrid_log_gamma(signal: np.ndarray) -> np.ndarray:
    """As a display of 1,000 nits shows grey."""
    bright = (np.exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12
    return 1000 * np.where(signal <= 0.5, signal**2 / 3, bright) ** 1.2 / _PAPER_WHITE_NITS


_BT_709 = partial(_power_with_toe, exponent=1 / 0.45, offset=0.099, slope=4.5, knee=0.081)

# From a signal in [0, 1] to linear light, where 1 is white paper.
TRANSFERS: dict[int, Callable[[np.ndarray], np.ndarray]] = {
    **dict.fromkeys((1, 6, 11, 12, 14, 15), _BT_709),
    4: lambda signal: signal**2.2,
    5: lambda signal: signal**2.8,
    7: partial(_power_with_toe, exponent=1 / 0.45, offset=0.1115, slope=4, knee=0.0912),
    8: lambda signal: signal,
    9: partial(_logarithmic, decades=2),
    10: partial(_logarithmic, decades=2.5),
    13: partial(_power_with_toe, exponent=2.4, offset=0.055, slope=12.92, knee=0.04045),
    16: _perceptual_quantiser,
    17: lambda signal: signal**2.6 * 52.37 / 48,
    18: _hybrid_log_gamma,
}
