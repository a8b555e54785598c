"""What a `.gic` file holds, and where its bits went."""

import math
from typing import Any

import numpy as np
from PIL import Image

from gictorch.codecs.base import Codec, Usage
from gictorch.codecs.registry import codec_name
from gictorch.io.chunks import CHUNK_NAMES
from gictorch.io.container import Container
from gictorch.io.tiles import Window, tile_count, tile_windows, window_size
from gictorch.pictures.decoding import require_progressive


def describe(container: Container, size: int) -> dict[str, Any]:
    """From the container alone, so it needs no weights. `size` is the file's, in bytes."""
    header = container.header
    parts = {"payload": len(container.payload)}
    for tag, body in container.chunks.items():
        parts[CHUNK_NAMES.get(tag, f"chunk {tag.hex()}")] = len(body)
    return {
        "width": header.width,
        "height": header.height,
        "mode": header.mode,
        "codec": codec_name(header.codec),
        "model": header.model_id.hex(),
        "version": header.version,
        "tiles": tile_count(header.height, header.width, header.tile),
        "truncated": container.partial,
        "bytes": size,
        "bpp": 8 * size / (header.width * header.height),
        "parts": {"container": size - sum(parts.values()), **parts},
    }


class Spending:
    """A file's bits by stage and by place, and its decoder's work."""

    def __init__(self, codec: Codec, container: Container) -> None:
        container.header.require_known()
        if container.partial:
            require_progressive(container.header)
        header = container.header
        self.size = header.height, header.width
        self.tiles: list[tuple[Window, Usage]] = [
            (w, codec.inspect_tile(stream, (*window_size(w), header.channels), container.partial))
            for w, stream in zip(tile_windows(*self.size, header.tile), container.streams())
        ]

    def stage_bits(self) -> dict[str, float]:
        stages: dict[str, float] = {}
        for _, usage in self.tiles:
            for name, bits in usage.bits.items():
                stages[name] = stages.get(name, 0.0) + float(bits.sum())
        return stages

    def macs_per_pixel(self) -> float:
        macs = sum(usage.macs_per_pixel * math.prod(window_size(w)) for w, usage in self.tiles)
        return float(macs / math.prod(self.size))

    def summary(self) -> dict[str, Any]:
        return {"stage_bits": self.stage_bits(), "macs_per_pixel": self.macs_per_pixel()}

    def density(self) -> np.ndarray:
        """H×W bits a pixel."""
        density = np.zeros(self.size, np.float32)
        for window, usage in self.tiles:
            height, width = window_size(window)
            for bits in usage.bits.values():
                stretched = Image.fromarray(bits.astype(np.float32))
                stretched = stretched.resize((width, height), Image.Resampling.BOX)
                density[window] += np.asarray(stretched) * bits.size / (height * width)
        return density
