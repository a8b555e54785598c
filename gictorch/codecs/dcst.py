"""DCST: JPEG with data-driven colour and block transforms (green image coding thesis, chapter 3).

Everything is fitted to the picture and sent with it, so there is nothing to train.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import torch
from torch import Tensor

from gictorch.codecs.base import Layers, Shape, Usage
from gictorch.codecs.model import CodecModel, Coded, Decisions, TorchCodec, full_precision
from gictorch.entropy import run_length
from gictorch.entropy.range_coder import (
    Coder,
    code_numbers,
    finish_decoding,
    finish_encoding,
    is_decoding,
    new_decoder,
    new_encoder,
)
from gictorch.io.recipes import within
from gictorch.io.tiles import shrink
from gictorch.quantizers.codebook import straight_through
from gictorch.rate.quality import (
    MAX_STEP,
    MIN_STEP,
    STEP_BYTES,
    STEP_UNIT,
    check_steps,
    read_step,
    write_step,
)
from gictorch.transforms import lanczos
from gictorch.transforms.blocking import from_blocks, to_blocks
from gictorch.transforms.pca2d import TwoDirectionalPCA, regress_near, visual_weights

_SIDE = 8
# The side information, in the order sent: (bits of each number, its unit, its offset).
_FIELDS = {
    "means": (8, 1, 0),
    "colours": (14, 4096, 2),
    "kernels": (12, 2048, 1),
    "table": (8, 16, 0),
}
_YCBCR = [[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]]


@dataclass(frozen=True)
class DcstOptions:
    quality_steps: tuple[float, ...] = within((400.0, 2.0), MIN_STEP, MAX_STEP)
    rate_weight: float = within(0.12, 0.001, 10)
    colour: Literal["pqr", "ycbcr"] = "pqr"
    half_size_chroma: bool = True
    learned_inverse: bool = True

    def __post_init__(self) -> None:
        check_steps(self.quality_steps)


class Parts(NamedTuple):
    """All that a stream says, as integers."""

    side: dict[str, Tensor]
    levels: list[Tensor]  # P, then Q and R together: 1×planes×h×w×64


def _to_field(name: str, values: Tensor) -> Tensor:
    bits, unit, offset = _FIELDS[name]
    return ((values + offset) * unit).round().clamp(0, (1 << bits) - 1).int()


def _from_field(name: str, side: dict[str, Tensor]) -> Tensor:
    return side[name] / _FIELDS[name][1] - _FIELDS[name][2]


def _code_parts(coder: Coder, parts: Parts) -> dict[str, np.ndarray]:
    """Write the parts, or read into their zeros, which are on the CPU. Returns maps of the bits."""
    side_bits, bits = 0, {}
    for name, (width, _, _) in _FIELDS.items():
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


def _on(device: Any, parts: Parts) -> Parts:
    side = {name: field.to(device).contiguous() for name, field in parts.side.items()}
    return Parts(side, [levels.to(device).contiguous() for levels in parts.levels])


class DcstModel(CodecModel):
    def __init__(self, options: DcstOptions) -> None:
        super().__init__(options)
        self.transform = TwoDirectionalPCA()

    def sizes(self, shape: Shape) -> list[Shape]:
        """Of P, then of Q and R."""
        height, width = (shrink(length, self.options.half_size_chroma) for length in shape[:2])
        return [(shape[0], shape[1], 1), (height, width, 2)][: 1 + (shape[2] > 1)]

    def _steps(self, side: dict[str, Tensor], step_code: int) -> list[Tensor]:
        """An error in a half-size plane covers four pixels, so its steps are halved."""
        steps = _from_field("table", side) * (step_code / STEP_UNIT)
        return [steps, steps / (1 + self.options.half_size_chroma)]

    def _planes(self, parts: Parts, step_code: int, shape: Shape) -> Tensor:
        kernels, planes = _from_field("kernels", parts.side), []
        for levels, steps, size in zip(
            parts.levels, self._steps(parts.side, step_code), self.sizes(shape)
        ):
            basis = torch.kron(kernels[0], kernels[1]) * steps.view(-1, 1)
            planes.append(from_blocks(levels.float() @ basis, *size[:2]))
        if shape[2] > 1 and self.options.half_size_chroma:
            planes[1] = lanczos.double(planes[1], shape)
        return torch.cat(planes, 1)

    def synthesise(self, parts: Parts, step_code: int, shape: Shape) -> Tensor:
        planes = self._planes(parts, step_code, shape)
        pixels = _from_field("colours", parts.side).T @ planes.flatten(2)
        return pixels.add_(parts.side["means"][:, None]).view(planes.shape)

    def analyse(self, pixels: Tensor, step_code: int) -> Parts:
        """Of one 1×C×H×W picture."""
        (colour,) = self.pqr.choose(pixels)
        shape = (pixels.shape[2], pixels.shape[3], pixels.shape[1])
        matrix = colour.analysis()
        if self.options.colour == "ycbcr" and shape[2] > 1:
            matrix = 3**0.5 * np.array(_YCBCR)
        means = pixels.new_tensor(colour.mean)
        centred = pixels[0].flatten(1) - means[:, None]
        planes = (pixels.new_tensor(matrix) @ centred).view(pixels.shape)
        groups = [planes[:, :1], planes[:, 1:]][: 1 + (shape[2] > 1)]
        if shape[2] > 1 and self.options.half_size_chroma:
            groups[1] = lanczos.halve(groups[1])
        blocks = [to_blocks(group, _SIDE).unflatten(-1, (_SIDE, _SIDE)) for group in groups]
        kernels = self.transform.choose(blocks[0])
        colours = pixels.new_tensor(np.linalg.inv(matrix).T)
        side = {"means": means.int(), "table": _to_field("table", visual_weights(kernels))}
        steps, limit = self._steps(side, step_code), run_length.MAX_LEVEL
        levels = [
            (self.transform(b, kernels) / s).round().clamp(-limit, limit)
            for b, s in zip(blocks, steps)
        ]
        if self.options.learned_inverse:
            kernels = self.transform.regress_inverse(blocks[0], levels[0] * steps[0], kernels)
        side["kernels"] = _to_field("kernels", kernels)
        parts = Parts(side, [part.flatten(-2).int() for part in levels])
        if self.options.learned_inverse:
            decoded = self._planes(parts, step_code, shape)[0].flatten(1)
            colours = regress_near(decoded.T, centred.T, colours)
        side["colours"] = _to_field("colours", colours)
        return parts

    def code(self, pixels: Tensor, qualities: Sequence[float], decisions: Decisions) -> Coded:
        codes = self.step_codes(qualities)
        shape = (pixels.shape[2], pixels.shape[3], pixels.shape[1])
        with full_precision(pixels.device):
            if not decisions:
                each = [self.analyse(one[None], code) for one, code in zip(pixels.detach(), codes)]
                maps = [_code_parts(new_encoder(0), _on("cpu", parts)) for parts in each]
                joined = {name: np.concatenate([bits[name] for bits in maps]) for name in maps[0]}
                decisions["bits"] = {name: pixels.new_tensor(bits) for name, bits in joined.items()}
                decisions["parts"] = each
            decoded = [self.synthesise(*pair, shape) for pair in zip(decisions["parts"], codes)]
        return Coded(straight_through(torch.cat(decoded), pixels), decisions["bits"])


class Dcst(TorchCodec):
    options_type = DcstOptions
    needs_training = False

    @classmethod
    def new_module(cls, options: DcstOptions) -> DcstModel:
        return DcstModel(options)

    def encode_tile(self, pixels: np.ndarray, quality: float, **settings: Any) -> Layers:
        (code,), coder = self.model.step_codes([quality]), new_encoder(pixels.size)
        with self.running():
            _code_parts(coder, _on("cpu", self.model.analyse(self.as_batch(pixels), code)))
        return [write_step(code) + finish_encoding(coder)]

    def _read(self, stream: bytes, shape: Shape) -> tuple[Parts, dict[str, np.ndarray]]:
        sizes = (shape[2],), (shape[2],) * 2, (2, _SIDE, _SIDE), (_SIDE, _SIDE)
        grids = [(1, n, shrink(h, 3), shrink(w, 3), 64) for h, w, n in self.model.sizes(shape)]
        parts = Parts(
            {name: torch.zeros(size, dtype=torch.int32) for name, size in zip(_FIELDS, sizes)},
            [torch.zeros(grid, dtype=torch.int32) for grid in grids],
        )
        bits = _code_parts(coder := new_decoder(stream[STEP_BYTES:]), parts)
        finish_decoding(coder)
        return parts, bits

    def decode_tile(self, stream: bytes, shape: Shape) -> np.ndarray:
        code = read_step(stream)
        with self.running():
            parts = _on(self.device, self._read(stream, shape)[0])
            return self.as_pixels(self.model.synthesise(parts, code, shape))

    def inspect_tile(self, stream: bytes, shape: Shape, cut: bool) -> Usage:
        samples = sum(map(np.prod, self.model.sizes(shape))) / (shape[0] * shape[1])
        doubling = (shape[2] - 1) * self.options.half_size_chroma * lanczos.MACS_PER_DOUBLED_PIXEL
        bits = {name: part[0].sum(0) for name, part in self._read(stream, shape)[1].items()}
        return Usage(bits, float(_SIDE**2 * samples + doubling + shape[2] ** 2))
