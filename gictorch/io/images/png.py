"""What Pillow passes over or gets wrong in a PNG: some chunks, low bytes and transparent keys."""

import contextlib
import io
import struct
import zlib
from typing import Any

import numpy as np
from PIL import Image, PngImagePlugin

from gictorch.io.chunks import MAX_METADATA_BYTES

_SIGNATURE_BYTES = 8
_KEY_SCALES = {
    "L;2": lambda key: key % 4 * 85,
    "L;4": lambda key: key % 16 * 17,
    "RGB;16B": lambda key: tuple(part >> 8 for part in key),
}


def _leading_span(data: bytes, wanted: bytes) -> tuple[int, int] | None:
    position = _SIGNATURE_BYTES
    while position + 8 <= len(data):
        size, name = struct.unpack_from(">I4s", data, position)
        if name == wanted:
            return position + 8, position + 8 + size
        if name == b"IDAT":
            break
        position += size + 12
    return None


def leading_chunk(data: bytes, wanted: bytes) -> bytes | None:
    """The body of a chunk, if it comes before the pixels, where alone it counts."""
    return data[slice(*span)] if (span := _leading_span(data, wanted)) else None


def split_large_profile(data: bytes) -> tuple[bytes, bytes | None]:
    """Any file without a profile that is larger than Pillow unpacks from a PNG, and that one."""
    if data.startswith(b"\x89PNG") and (span := _leading_span(data, b"iCCP")):
        packed = data[slice(*span)].partition(b"\0")[2][1:]
        with contextlib.suppress(zlib.error):  # Pillow goes on without it
            profile = zlib.decompressobj().decompress(packed, MAX_METADATA_BYTES + 1)
            if len(profile) >= PngImagePlugin.MAX_TEXT_CHUNK:
                return data[: span[0] - 8] + data[span[1] + 4 :], profile
    return data, None


def _unpacked_as(data: bytes, raw_mode: str) -> np.ndarray:
    image: Any = Image.open(io.BytesIO(data))
    (tile,) = image.tile
    # From Pillow 13, a flag follows the mode if the file is interlaced.
    arguments = (raw_mode, *tile.args[1:]) if isinstance(tile.args, tuple) else raw_mode
    image.tile = [tile._replace(args=arguments)]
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
