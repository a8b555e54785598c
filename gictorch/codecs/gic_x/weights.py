"""A checkpoint's arrays inside the C core, which codes files and tiles with them."""

import dataclasses
import json
import os
from collections.abc import Callable, Iterable
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from gictorch.codecs.base import FileRequest
from gictorch.codecs.gic_x.options import BlockOptions
from gictorch.codecs.gic_x.trace import ScreenTrace, Trace
from gictorch.errors import OptionError
from gictorch.forking import cached_property
from gictorch.io.recipes import training_keys
from gictorch.native import as_pixels, core
from gictorch.rate.quality import write_step

_KERNELS = "GICTORCH_KERNELS"


def _recipe(options: BlockOptions) -> bytes:
    table, unread = dataclasses.asdict(options), training_keys(BlockOptions)
    table = {key: value for key, value in table.items() if key not in unread}
    return json.dumps(table, default=lambda number: number.item()).encode()


def array_layout(options: BlockOptions) -> dict[str, tuple[tuple[int, ...], type]]:
    return {
        name: (shape[:axes], np.dtype(element).type)
        for name, axes, shape, element in core.array_layout(_recipe(options))
    }


def _go_on(share: float) -> None:
    """Only Ctrl-C stops such an encoding."""


class Request(NamedTuple):
    """What is asked of an encoding, beside its quality."""

    effort: int
    threads: int = 1
    palette: bool = True
    report: Callable[[float], None] = _go_on  # hears the share that is done; raises to stop it


class Weights:
    """Threads may share it."""

    def __init__(
        self, arrays: dict[str, np.ndarray], options: BlockOptions, model_id: bytes = b""
    ) -> None:
        self._arrays, self._options, self._model_id = arrays, options, model_id
        number, kernels = int.from_bytes(model_id), os.environ.get(_KERNELS) or None
        packed = {name: np.ascontiguousarray(array) for name, array in arrays.items()}
        try:
            self._handle = core.load_weights(_recipe(options), packed, number, kernels)
        except OptionError as cause:
            raise OptionError(f"{_KERNELS} is {kernels!r}, but {cause}") from None

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        """A copy or a pickle loads the arrays again."""
        return Weights, (self._arrays, self._options, self._model_id)

    @property
    def kernels(self) -> str:
        return core.kernels(self._handle)

    @cached_property
    def scans(self) -> np.ndarray:
        """class × position × `core.SCAN_…`"""
        entries = np.frombuffer(core.scans(self._handle), np.int16)
        return entries.reshape(sum(self._options.classes), -1, core.SCAN_COLUMNS)

    @cached_property
    def _encoder(self) -> Any:
        return core.new_encoder(self._handle)

    def write_file(
        self,
        samples: np.ndarray,
        metadata: dict[bytes, bytes],
        file_request: FileRequest,
        request: Request,
    ) -> tuple[bytes, float, float, float]:
        chunks = tuple(metadata.items())
        return core.write_file(self._encoder, as_pixels(samples), chunks, file_request, request)

    def read_file(
        self,
        data: bytes,
        out: np.ndarray,
        fast: bool,
        threads: int,
        report: Callable[[float], None],
    ) -> None:
        core.read_file(self._handle, data, out, fast, threads, report)

    def step_code(self, quality: float) -> int:
        return core.step_code(self._handle, quality)

    def encode(
        self, pixels: np.ndarray, step_code: int, request: Request, colour: bytes = b""
    ) -> bytes:
        """A tile's stream. Without a `colour` transform, one is fitted to the pixels."""
        pixels = as_pixels(pixels)
        preamble = write_step(step_code) + (colour or core.fit_colour(pixels))
        return core.encode_tile(self._encoder, pixels, preamble, request)

    def gauge(self, tiles: Iterable[np.ndarray], alphas: Iterable[np.ndarray] = ()) -> bytes:
        """How hard a picture is, so that all its tiles get one grade."""
        gauge = b""
        for pixels, alpha in zip_longest(tiles, (as_pixels(own[..., None]) for own in alphas)):
            gauge = core.gauge_tile(self._encoder, as_pixels(pixels), alpha, gauge)
        return gauge

    def encode_tuned(
        self, pixels: np.ndarray, quality: float, request: Request, gauge: bytes = b""
    ) -> bytes:
        """With the perceptual tuning. Without a `gauge`, the tile is the whole picture."""
        pixels = as_pixels(pixels)
        return core.encode_tuned_tile(self._encoder, pixels, quality, gauge, request)

    def set_eye(self, model: np.ndarray) -> None:
        """Other weights for the perceptual tuning's networks, as int16 in the core's order."""
        core.set_eye(self._encoder, model.astype(np.int16).tobytes())

    def traits(self, pixels: np.ndarray) -> np.ndarray:
        """What those networks read of each patch: row × column × `core.EYE_INPUTS`."""
        traits = np.frombuffer(core.traits(self._handle, as_pixels(pixels)), np.int16)
        return traits.reshape(-(-len(pixels) // core.PATCH), -1, core.EYE_INPUTS)

    def decode(self, stream: bytes, shape: tuple[int, ...], fast: bool, threads: int) -> np.ndarray:
        pixels = np.empty(shape, np.uint8)
        core.decode_tile(self._handle, bytes(stream), pixels, fast, threads)
        return pixels

    def trace(self, stream: bytes, shape: tuple[int, ...]) -> Trace:
        height, width, planes = shape
        parts, screen_bytes, step_code = core.trace_tile(self._handle, bytes(stream), shape)
        places, values, *shorts, side, modes, given, index_bits, questions, curves = parts
        screen = None
        if modes:
            patches = np.frombuffer(modes, np.uint8).reshape(-(-height // core.PATCH), -1, 2)
            screen = ScreenTrace(
                patches[..., 0],
                patches[..., 1].repeat(core.PATCH, 0).repeat(core.PATCH, 1)[:height, :width] > 0,
                np.frombuffer(given, np.int16).reshape(planes, height, width),
                np.frombuffer(index_bits, np.float32).reshape(height, width),
                np.frombuffer(questions, np.int16).reshape(-1, core.QUESTION_FEATURES + 2),
                screen_bytes,
            )
        references, samples, deblocked = (np.frombuffer(part, np.int16) for part in shorts)
        padded = planes, height + -height % core.MAX_SIDE, -1
        return Trace(
            np.frombuffer(places, np.int32).reshape(-1, core.PLACE_COLUMNS),
            np.frombuffer(values, np.int32).reshape(-1, core.VALUE_COLUMNS),
            references,
            samples.reshape(padded),
            deblocked.reshape(padded)[:, :height, :width],
            np.frombuffer(side, np.int8).reshape(height, -1, width).swapaxes(0, 1),
            np.frombuffer(curves, np.int8).reshape(planes, core.PITCHES),
            step_code,
            screen,
        )
