"""A 32-bit range coder whose kernels run in either direction.

Each `code_*` kernel writes the value that it is given and returns it, or, on a decoder, ignores
it and returns the value read. So a syntax is written once and cannot disagree with itself.
"""

from typing import NamedTuple

import numpy as np

from gictorch.errors import CheckpointError, FormatError
from gictorch.kernels.jit import inline_kernel, kernel

PRECISION = 15
TOTAL = 1 << PRECISION
_LOW, _RANGE, _POSITION, _DECODING = range(4)
_FULL = 1 << 32
_BOTTOM = 1 << 24
_LOOKAHEAD = 3  # a decoder ends this many bytes past its stream, reading zeros there


class Coder(NamedTuple):
    state: np.ndarray
    buffer: np.ndarray


def new_encoder(samples: int) -> Coder:
    """With room for the worst that any codec does to this many samples; unused room is free."""
    return Coder(np.array([0, _FULL, 0, 0], np.int64), np.empty(16 * samples + 65536, np.uint8))


def new_decoder(data: bytes) -> Coder:
    first = int.from_bytes(data[:4].ljust(4, b"\0"), "big")
    return Coder(np.array([first, _FULL, 4, 1], np.int64), np.frombuffer(data, np.uint8).copy())


def bytes_done(coder: Coder) -> int:
    return int(coder.state[_POSITION])


@inline_kernel
def bits_done(coder: Coder) -> float:
    """With their fraction, and from an arbitrary start. This is for reports, not for coding."""
    return 8 * coder.state[_POSITION] - np.log2(coder.state[_RANGE])


def finish_encoding(coder: Coder) -> bytes:
    """End the stream with the one byte that, followed by zeros, lies in the final interval."""
    coder.state[_RANGE] = _BOTTOM - 1
    _narrow(coder, _BOTTOM - 1, _BOTTOM - 1)
    if bytes_done(coder) > len(coder.buffer):
        raise OverflowError("the range coder's buffer was too small")
    return coder.buffer[: bytes_done(coder)].tobytes()


def finish_decoding(coder: Coder) -> None:
    if bytes_done(coder) != len(coder.buffer) + _LOOKAHEAD:
        raise FormatError("the file is corrupt: its payload does not end where its symbols do")


@inline_kernel
def is_decoding(coder: Coder) -> bool:
    return coder.state[_DECODING] != 0


@inline_kernel
def ran_dry(coder: Coder) -> bool:
    """Whether a decoder has looked past its bytes, so that a cut stream's symbols are guesses."""
    return coder.state[_POSITION] > len(coder.buffer)


@kernel
def _carry(coder: Coder) -> None:
    for position in range(min(coder.state[_POSITION], len(coder.buffer)) - 1, -1, -1):
        coder.buffer[position] = (coder.buffer[position] + 1) & 255
        if coder.buffer[position]:
            break


@inline_kernel
def _narrow(coder: Coder, start: int, width: int) -> None:
    state, buffer = coder.state, coder.buffer
    if is_decoding(coder):
        low = state[_LOW] - start
        while width < _BOTTOM:
            low <<= 8
            if state[_POSITION] < len(buffer):
                low |= buffer[state[_POSITION]]
            state[_POSITION] += 1
            width <<= 8
    else:
        low = state[_LOW] + start
        if low >= _FULL:
            _carry(coder)
            low -= _FULL
        while width < _BOTTOM:
            if state[_POSITION] < len(buffer):
                buffer[state[_POSITION]] = low >> 24
            state[_POSITION] += 1
            low = (low << 8) & (_FULL - 1)
            width <<= 8
    state[_LOW], state[_RANGE] = low, width


@inline_kernel
def code_flag(coder: Coder, zero_frequency: int, flag: int) -> int:
    """A bit that is 0 with probability `zero_frequency` / TOTAL, strictly between 0 and 1."""
    width = coder.state[_RANGE]
    split = (width >> PRECISION) * zero_frequency
    if is_decoding(coder):
        flag = 1 if coder.state[_LOW] >= split else 0
    _narrow(coder, split if flag else 0, width - split if flag else split)
    return flag


@inline_kernel
def code_symbol(coder: Coder, cumulative: np.ndarray, symbol: int) -> int:
    """One of K symbols, from K + 1 strictly rising frequencies that run from 0 to TOTAL."""
    width = coder.state[_RANGE]
    unit = width >> PRECISION
    last = len(cumulative) - 2
    if is_decoding(coder):
        symbol = 0
        while symbol < last and coder.state[_LOW] >= unit * cumulative[symbol + 1]:
            symbol += 1
    start = unit * cumulative[symbol]
    # The last symbol takes the rounding slack, so that every stream decodes to valid symbols.
    _narrow(coder, start, (width if symbol == last else unit * cumulative[symbol + 1]) - start)
    return symbol


@inline_kernel
def code_bits(coder: Coder, count: int, value: int) -> int:
    """`count` bits at one bit each, the highest first."""
    result = 0
    for shift in range(count - 1, -1, -1):
        result = result << 1 | code_flag(coder, TOTAL // 2, value >> shift & 1)
    return result


@kernel
def code_numbers(coder: Coder, count: int, values: np.ndarray) -> None:
    """Write, or read into, an array of numbers of `count` bits each."""
    for index, value in enumerate(values):
        values[index] = code_bits(coder, count, value)


def check_frequencies(stored: np.ndarray) -> np.ndarray:
    if (stored < 1).any() or (stored.sum(-1, dtype=np.int64) != TOTAL).any():
        raise CheckpointError("the checkpoint is corrupt: a probability table is not valid")
    return stored


def cumulative_table(frequencies: np.ndarray) -> np.ndarray:
    """…×K frequencies as the …×(K + 1) table that `code_symbol` takes."""
    return np.insert(frequencies.cumsum(-1), 0, 0, axis=-1).astype(np.int32)
