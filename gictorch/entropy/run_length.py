"""JPEG's coding of 8×8 blocks: DC differences, zigzag runs, and each picture's Huffman codes.

The codes go through the range coder as probabilities of 2^-length, which costs their whole bits.
"""

from typing import NamedTuple

import numpy as np

from gictorch.entropy.huffman import huffman_lengths
from gictorch.entropy.range_coder import (
    PRECISION,
    TOTAL,
    Coder,
    code_bits,
    code_symbol,
    is_decoding,
)
from gictorch.errors import FormatError
from gictorch.kernels.jit import inline_kernel, kernel

MAX_LEVEL = (1 << 14) - 1
SYMBOLS = 256  # 16 × the zeros before a level, plus the level's number of bits
_END_OF_BLOCK = 0  # any other symbol with no bits of level stands for its run and one more zero
_ROWS, _COLUMNS = np.divmod(np.arange(64, dtype=np.int64), 8)
_ZIGZAG = np.lexsort((np.where((_ROWS + _COLUMNS) % 2, _ROWS, _COLUMNS), _ROWS + _COLUMNS))


class Codes(NamedTuple):
    """Each is (DC, AC) × …; `counts` records the symbols that pass."""

    lengths: np.ndarray
    symbols: np.ndarray  # by rank, shortest code first
    ranks: np.ndarray
    cumulative: np.ndarray
    used: np.ndarray
    counts: np.ndarray


def codes_of(lengths: np.ndarray) -> Codes:
    """From 2×SYMBOLS code lengths, 0 for a symbol that is not used."""
    frequencies = np.where(lengths, TOTAL >> lengths, 0)
    if (frequencies.sum(1) != TOTAL).any():
        raise FormatError("the file is corrupt: a Huffman code is not complete")
    symbols = np.argsort(-frequencies, 1, kind="stable")
    cumulative = np.pad(np.take_along_axis(frequencies, symbols, 1).cumsum(1), ((0, 0), (1, 0)))
    return Codes(
        lengths,
        symbols,
        symbols.argsort(1),
        cumulative,
        (lengths > 0).sum(1),
        np.zeros_like(lengths),
    )


def flat_codes() -> Codes:
    return codes_of(np.full((2, SYMBOLS), 8, np.int64))


def best_lengths(counts: np.ndarray) -> np.ndarray:
    lengths = np.zeros_like(counts)
    for row, seen in zip(lengths, counts):
        used = (seen > 0) | (np.arange(SYMBOLS, dtype=np.int64) < 2)  # a code needs two symbols
        row[used] = huffman_lengths(seen[used] + 1e-3, PRECISION)
    return lengths


@kernel
def code_lengths(coder: Coder, lengths: np.ndarray) -> int:
    """For each run, how many sizes are listed and then their lengths. Returns the bits."""
    bits = 0
    for run in range(17):
        sizes = lengths[0, :16] if run == 16 else lengths[1, 16 * run : 16 * run + 16]
        last = 0
        for size in range(16):
            last = size if sizes[size] else last
        last = code_bits(coder, 4, last)
        for size in range(last + 1):
            sizes[size] = code_bits(coder, 4, sizes[size])
        bits += 4 * (last + 2)
    return bits


@inline_kernel
def _code_level(
    coder: Coder, codes: Codes, table: int, run: int, level: int
) -> tuple[int, int, int]:
    """A symbol and its level's bits. Returns the symbol, the level and the cost."""
    size = 0
    while abs(level) >> size:
        size += 1
    cumulative = codes.cumulative[table, : codes.used[table] + 1]
    rank = code_symbol(coder, cumulative, codes.ranks[table, 16 * run + size])
    symbol = codes.symbols[table, rank]
    codes.counts[table, symbol] += 1
    size = symbol & 15
    raw = code_bits(coder, size, level if level > 0 else level + (1 << size) - 1)
    level = raw if size and raw >> (size - 1) else raw - (1 << size) + 1
    return symbol, level, codes.lengths[table, symbol] + size


@kernel
def _code_runs(coder: Coder, codes: Codes, block: np.ndarray) -> int:
    position, bits = 1, 0
    while position < 64:
        run = level = 0
        while not is_decoding(coder) and position + run < 64 and not level:
            level = block[_ZIGZAG[position + run]]
            run += 0 if level else 1
        run, level = (0, 0) if not level else (15, 0) if run > 15 else (run, level)
        symbol, level, cost = _code_level(coder, codes, 1, run, level)
        position, bits = position + (symbol >> 4), bits + cost
        if symbol == _END_OF_BLOCK or position > 63:
            break
        block[_ZIGZAG[position]] = level
        position += 1
    return bits


@kernel
def code_blocks(coder: Coder, codes: Codes, blocks: np.ndarray, bits: np.ndarray) -> None:
    """Write, or read into zeros, n×64 levels in raster order. Each block's cost goes in `bits`."""
    previous = 0
    for number, block in enumerate(blocks):
        change = 0 if is_decoding(coder) else block[0] - previous
        _, change, cost = _code_level(coder, codes, 0, 0, change)
        block[0] = previous = max(-MAX_LEVEL, min(previous + change, MAX_LEVEL))
        bits[number] = cost + _code_runs(coder, codes, block)
