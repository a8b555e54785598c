"""The order, the contexts and the bitstream of a block's coefficients.

A class expects a magnitude of each atom, which the network corrects band by band. That is then
scaled by the ratio of actual to expected magnitude among the atoms just coded and among four
earlier ones of like frequency. A flag after each non-zero value says whether it was the last.
"""

import numpy as np

from gictorch.codecs.gic_x.syntax.state import Probabilities
from gictorch.entropy.range_coder import TOTAL, Coder, code_flag, is_decoding
from gictorch.entropy.tokens import code_signed
from gictorch.kernels.jit import inline_kernel, kernel, widen
from gictorch.quantizers.trellis import MAX_INDEX, NEXT_STATE, value_of
from gictorch.transforms.fixed_point import FALLING, OCTAVE, integer_log

# The columns of a scan. Logarithms are in OCTAVEs; a peer is a position + 1, or 0 for none.
ATOM, BAND, LOG_SIZE, LOG_REMAINING, PEERS, SCAN_COLUMNS = 0, 1, 2, 3, 4, 8
BAND_STARTS = (0, 1, 3, 8, 20, 48, 112)
BANDS = EMPTY_OUTPUT = len(BAND_STARTS)
MIN_LOG, MAX_LOG = -8 * OCTAVE, 7 * OCTAVE
_MAGNITUDE_BITS, _MAX_MAGNITUDE = 8, 511

_SIZE_BINS, _RATIO_BINS, _REMAINING_BINS, _END_BINS = 27, 5, 4, 32
TOKEN_CONTEXTS = _SIZE_BINS * _RATIO_BINS * _REMAINING_BINS * 2
NO_END = _END_BINS * _RATIO_BINS * BANDS  # the context after a scan's last position: no flag
_PRIOR = 3 << _MAGNITUDE_BITS
# A history entry has the actual magnitude in its high half and the expected one in its low half.
_LOW_HALF, _EIGHTH_MASK = (1 << 32) - 1, 0x1FFFFFFF_1FFFFFFF
_LOG_ODDS = np.arange(-10 * OCTAVE, 10 * OCTAVE + 1, dtype=np.int64)
_ODDS = FALLING[np.abs(_LOG_ODDS)].astype(np.int64)
_RARER = TOTAL * _ODDS // (TOTAL + _ODDS)
_EMPTY_FREQUENCY = np.where(_LOG_ODDS < 0, _RARER, TOTAL - _RARER)


def typical_sizes() -> np.ndarray:
    """The magnitude, in steps, at the middle of each token context."""
    bins = np.arange(TOKEN_CONTEXTS, dtype=np.int64) // (TOKEN_CONTEXTS // _SIZE_BINS)
    return np.exp2((8 * bins - 100) / OCTAVE)


@inline_kernel
def empty_frequency(outputs: np.ndarray) -> int:
    """Of a block with no coefficients, from the level head's outputs."""
    return _EMPTY_FREQUENCY[max(0, min(outputs[EMPTY_OUTPUT] + 10 * OCTAVE, 20 * OCTAVE))]


@inline_kernel
def _bin(value: int, count: int) -> int:
    return max(0, min(value, count - 1))


@inline_kernel
def _log_ratio(sums: int, prior: int) -> int:
    return integer_log((sums >> 32) + prior) - integer_log((sums & _LOW_HALF) + prior)


@inline_kernel
def token_context(
    scan: np.ndarray, outputs: np.ndarray, history: np.ndarray, recent: int
) -> tuple[int, int]:
    """For one row of a scan: the context in an even state, and the expected magnitude."""
    gain = outputs[np.uint16(scan[BAND])]
    log_size = max(MIN_LOG, min(scan[LOG_SIZE] + gain, MAX_LOG))
    expected = widen(FALLING[np.uint64(MAX_LOG - log_size)])
    peers = 0
    for column in range(PEERS, SCAN_COLUMNS):
        peers += history[np.uint16(scan[column])]
    ratio = _log_ratio(recent + 2 * peers, _PRIOR + 4 * expected)
    size = _bin((log_size + ratio + 104) >> 3, _SIZE_BINS)
    remaining = _bin((scan[LOG_REMAINING] + gain + ratio) >> 5, _REMAINING_BINS)
    context = (size * _RATIO_BINS + _bin((ratio + 40) >> 4, _RATIO_BINS)) * _REMAINING_BINS
    return 2 * (context + remaining), expected


@inline_kernel
def end_context(scan: np.ndarray, outputs: np.ndarray, recent: int) -> int:
    """Of the flag that comes before this row of a scan."""
    ratio = _log_ratio(recent, _PRIOR)
    remaining = _bin((scan[LOG_REMAINING] + outputs[scan[BAND]] + ratio + 64) // 6, _END_BINS)
    return (remaining * _RATIO_BINS + _bin((ratio + 24) >> 4, _RATIO_BINS)) * BANDS + scan[BAND]


@inline_kernel
def remember(history: np.ndarray, recent: int, position: int, value: int, expected: int) -> int:
    """Record a value, and return the recent sums, which fade by an eighth at each position."""
    entry = min(abs(value), _MAX_MAGNITUDE) << (32 + _MAGNITUDE_BITS) | expected
    history[np.uint64(position + 1)] = entry
    return recent - (recent >> 3 & _EIGHTH_MASK) + entry


@kernel
def list_contexts(
    scans: np.ndarray,
    outputs: np.ndarray,
    history: np.ndarray,
    values: np.ndarray,
    contexts: np.ndarray,
) -> None:
    """Both contexts at each position of `values`, as `trellis.Rates` takes them."""
    recent = 0
    for position, value in enumerate(values):
        contexts[0, position], expected = token_context(scans[position], outputs, history, recent)
        recent = remember(history, recent, position, value, expected)
        contexts[1, position + 1] = NO_END
        if position + 1 < len(scans):
            # Where the value is zero, this is the flag that would follow if it were not.
            supposed = recent + (0 if value else 2 << (32 + _MAGNITUDE_BITS))
            contexts[1, position + 1] = end_context(scans[position + 1], outputs, supposed)


@kernel
def code_values(
    coder: Coder,
    tables: Probabilities,
    scans: np.ndarray,
    outputs: np.ndarray,
    history: np.ndarray,
    values: np.ndarray,
    count: int,
) -> int:
    """Code `count` values in steps, the last of them not zero. A decoder returns its own count."""
    if not code_flag(coder, empty_frequency(outputs), 1 if count else 0):
        return 0
    recent = state = 0
    for position in range(len(scans)):
        context, expected = token_context(scans[position], outputs, history, recent)
        value = 0 if is_decoding(coder) else values[position]
        index = (value + 1) >> 1 if value > 0 else value >> 1
        index = code_signed(coder, tables.tokens[np.uint64(context + (state & 1))], index, False)
        size = value_of(min(abs(index), MAX_INDEX), state)
        values[position] = -size if index < 0 else size
        state = NEXT_STATE[index & 1, state] * tables.trellis
        recent = remember(history, recent, position, size, expected)
        if size and position + 1 < len(scans):
            frequency = tables.ends[end_context(scans[position + 1], outputs, recent)]
            if code_flag(coder, frequency, 1 if position + 1 == count else 0):
                return position + 1
    return len(scans)
