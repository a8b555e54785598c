"""lvqac's files: a step, the hyper-latents, then the latents turn by turn."""

from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.utils.flop_counter import FlopCounterMode

from gictorch.codecs.base import Layers, Shape, Usage
from gictorch.codecs.base_torch import TorchCodec
from gictorch.codecs.lvqac.model import STRIDE, LvqacModel
from gictorch.codecs.lvqac.options import LvqacOptions
from gictorch.codecs.lvqac.pooled import PooledCoder
from gictorch.codecs.lvqac.symbols import PointCoder, Symbols, scale_bins
from gictorch.entropy.range_coder import (
    Coder,
    finish_decoding,
    finish_encoding,
    new_decoder,
    new_encoder,
)
from gictorch.io.checkpoints import Checkpoint
from gictorch.rate.quality import STEP_BYTES, read_step, write_step

_LAPPED = {"architecture": "lapped", "context": "nested", "revision": 2}


class _Parsed(NamedTuple):
    latents: Tensor
    hyper: Tensor
    side: Symbols
    turns: list[tuple[Tensor, int, Symbols]]  # the places and the first channel of each


class Lvqac(TorchCodec):
    options_type = LvqacOptions

    def __init__(self, checkpoint: Checkpoint, device: str = "cpu") -> None:
        super().__init__(checkpoint, device)
        coders = self.model.hyper_coder, self.model.latent_coder
        self.tables = {points: points.integer_tables() for points in coders}

    @classmethod
    def new_module(cls, options: LvqacOptions) -> LvqacModel:
        return LvqacModel(options)

    @staticmethod
    def is_earlier_design(changes: dict[str, Any], stored: dict[str, Any] | None) -> bool:
        if stored is not None:
            return stored.get("architecture") != "lapped"
        return any(changes.get(key, value) != value for key, value in _LAPPED.items())

    def _code(self, coder: Coder, points: PointCoder | PooledCoder, symbols: Symbols) -> Symbols:
        arrays = [part.cpu().contiguous().numpy() for part in symbols]
        points.code(coder, self.tables[points], *arrays)
        return Symbols(*(torch.from_numpy(array).to(self.device) for array in arrays))

    def _read(self, coder: Coder, points: PointCoder | PooledCoder, log_scales: Tensor) -> Symbols:
        scales = scale_bins(log_scales)
        return self._code(coder, points, Symbols(scales, 0 * scales[..., 0], 0 * scales))

    def encode_tile(self, pixels: np.ndarray, quality: float, **settings: Any) -> Layers:
        codes = self.model.step_codes([quality])
        with self.running():
            side, *turns = self.model.analyse(self.as_batch(pixels), codes)[2]
            coder = new_encoder(sum(symbols.integers.numel() for symbols in (side, *turns)))
            self._code(coder, self.model.hyper_coder, side)
            for symbols in turns:
                self._code(coder, self.model.latent_coder, symbols)
        return [write_step(codes[0]) + finish_encoding(coder)]

    def _parse(self, stream: bytes, shape: Shape) -> _Parsed:
        model, coder, turns = self.model, new_decoder(stream[STEP_BYTES:]), []
        size = [-(-length // STRIDE) for length in shape[:2]]
        side = self._read(coder, model.hyper_coder, model.side_scales([read_step(stream)], size))
        hyper = model.hyper_of(side.integers)

        def read(at: Tensor, means: Tensor, log_scales: Tensor, first: int = 0) -> Tensor:
            vectors = log_scales.unflatten(-1, (-1, model.latent_coder.width))
            turns.append((at, first, symbols := self._read(coder, model.latent_coder, vectors)))
            return model.latent_coder.values(symbols).flatten(-2)

        latents = model.priors(hyper, read)
        finish_decoding(coder)
        return _Parsed(latents, hyper, side, turns)

    def _pixels(self, parsed: _Parsed, step_code: int, shape: Shape) -> Tensor:
        return self.model.synthesise(*parsed[:2], [step_code], (shape[2], *shape[:2]))

    def decode_tile(self, stream: bytes, shape: Shape) -> np.ndarray:
        step_code = read_step(stream)
        with self.running():
            return self.as_pixels(self._pixels(self._parse(stream, shape), step_code, shape))

    def inspect_tile(self, stream: bytes, shape: Shape, cut: bool) -> Usage:
        step_code = read_step(stream)
        with torch.no_grad(), FlopCounterMode(display=False) as counter:
            parsed = self._parse(stream, shape)
            self._pixels(parsed, step_code, shape)
        priced = [(at, first, self.model.latent_coder.bits(s)) for at, first, s in parsed.turns]
        bits = {
            "hyperprior": self.model.hyper_coder.bits(parsed.side)[None],
            "latents": self.model.bit_map(priced, parsed.latents.shape[2:]),
        }
        return self.usage(bits, counter.get_total_flops() / 2 / (shape[0] * shape[1]))
