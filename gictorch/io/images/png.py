"""What Pillow passes over or gets wrong in a PNG: some chunks, low bytes and transparent keys."""

import io
import struct
from typing import Any

import numpy as np
from PIL import Image

_SIGNATURE_BYTES = 8
_KEY_SCALES = {
    "L;2": lambda key: key % 4 * 85,
    "L;4": lambda key: key % 16 * 17,
    "RGB;16B": lambda key: tuple(part >> 8 for part in key),
}


def leading_chunk(data: bytes, wanted: bytes) -> bytes | None:
    """The body of a chunk, if it comes before the pixels, where alone it counts."""
    position = _SIGNATURE_BYTES
    while position + 8 <= len(data):
        size, name = struct.unpack_from(">I4s", data, position)
        if name == wanted:
            return data[position + 8 : position + 8 + size]
        if name == b"IDAT":
            break
        position += size + 12
    return None


def _unpacked_as(data: bytes, raw_mode: str) -> np.ndarray:
    image: Any = Image.open(io.BytesIO(data))
    image.tile = [tile._replace(args=raw_mode) for tile in image.tile]
    return np.asarray(image)


def sixteen_bit_samples(data: bytes, raw_mode: str) -> np.ndarray:
    """H×W×C of a picture with several channels, of which Pillow keeps the high bytes alone."""
    if raw_mode == "LA;16B":
        return _unpacked_as(data, "RGBA").view(">u2").astype(np.uint16)
    low_bytes = _unpacked_as(data, raw_mode.replace(";16B", ";16L"))
    return _unpacked_as(data, raw_mode).astype(np.uint16) << 8 | low_bytes


def unscaled_bits(data: bytes, samples: np.ndarray) -> int | None:
    """The depth in sBIT, if the writer left the samples at that depth instead of scaling up."""
    colour = samples[..., : 3 if samples.shape[2] > 2 else 1]
    bits = max((leading_chunk(data, b"sBIT") or b"")[: colour.shape[2]], default=16)
    if not 0 < bits < 16 or int(colour.max()) >> bits:
        return None
    codes = np.arange(white := (1 << bits) - 1, dtype=np.int64)
    # The specification's ways to scale up: with zeros, by repeating bits, and in proportion.
    ways = codes << (16 - bits), codes * 65536 // white, np.rint(codes * 65535 / white)
    values = np.flatnonzero(np.bincount(colour.ravel()))
    return None if any(np.isin(values, scaled).all() for scaled in ways) else bits


def mend(image: Image.Image, raw_mode: str) -> Image.Image:
    """Pillow widens 16-bit grey with alpha to RGBA, and scales samples but not their tRNS key."""
    key: Any = image.info.get("transparency")
    if raw_mode == "LA;16B":
        return image.convert("LA")
    if key is not None and raw_mode in _KEY_SCALES:
        image = image.copy()
        image.info["transparency"] = _KEY_SCALES[raw_mode](key)
    return image
