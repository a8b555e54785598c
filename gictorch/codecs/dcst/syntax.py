"""The bitstream of dcst: side information, then JPEG's run-length codes."""

from typing import Any, NamedTuple

import numpy as np
from torch import Tensor

from gictorch.entropy import run_length
from gictorch.entropy.range_coder import Coder, code_numbers, is_decoding, new_encoder

SIDE = 8
# The side information, in the order sent: (bits of each number, its unit, its offset).
FIELDS = {
    "means": (8, 1, 0),
    "colours": (14, 4096, 2),
    "kernels": (12, 2048, 1),
    "table": (8, 16, 0),
}


class Parts(NamedTuple):
    """All that a stream says, as integers."""

    side: dict[str, Tensor]
    levels: list[Tensor]  # P, then Q and R together: 1×planes×h×w×64


def to_field(name: str, values: Tensor) -> Tensor:
    bits, unit, offset = FIELDS[name]
    return ((values + offset) * unit).round().clamp(0, (1 << bits) - 1).int()


def from_field(name: str, side: dict[str, Tensor]) -> Tensor:
    return side[name] / FIELDS[name][1] - FIELDS[name][2]


def code_parts(coder: Coder, parts: Parts) -> dict[str, np.ndarray]:
    """Write the parts, or read into their zeros, which are on the CPU. Returns maps of the bits."""
    side_bits, bits = 0, {}
    for name, (width, _, _) in FIELDS.items():
        code_numbers(coder, width, parts.side[name].numpy().ravel())
        side_bits += width * parts.side[name].numel()
    for name, levels in zip(("P", "QR"), parts.levels):
        blocks, bits[name] = levels.numpy().reshape(-1, 64), np.zeros(levels.shape[:-1], np.float32)
        lengths = np.zeros((2, run_length.SYMBOLS), np.int64)
        if not is_decoding(coder):
            trial = run_length.flat_codes()
            run_length.code_blocks(new_encoder(0), trial, blocks, bits[name].ravel())
            lengths = run_length.best_lengths(trial.counts)
        side_bits += run_length.code_lengths(coder, lengths)
        run_length.code_blocks(coder, run_length.codes_of(lengths), blocks, bits[name].ravel())
        # A busy block has more bits than one float likelihood can stand for.
        bits[name] = bits[name].repeat(4, 2).repeat(4, 3) / 16
    return bits | {"side information": np.full((1, 1, 8, 8), side_bits / 64, np.float32)}


def moved_to(device: Any, parts: Parts) -> Parts:
    side = {name: field.to(device).contiguous() for name, field in parts.side.items()}
    return Parts(side, [levels.to(device).contiguous() for levels in parts.levels])
