"""The samples of a file at their own depth, where Pillow would drop their low bits."""

from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from gictorch.io.images import heif, png

_JPEG_2000_START, _JPEG_2000_DEPTH_OFFSET = b"\xff\x4f\xff\x51", 42


class DeepSamples(NamedTuple):
    samples: np.ndarray  # H×W×C, with alpha last
    bits: int | None = None  # if the file says that fewer are used than the type has


def raw_mode(image: Image.Image) -> str:
    """How the file stores its samples, in Pillow's words. A loaded image no longer knows."""
    arguments = next((tile[3] for tile in getattr(image, "tile", [])), "")
    return str(arguments[0] if isinstance(arguments, tuple) and arguments else arguments)


def _with_key(samples: np.ndarray, key: Any) -> np.ndarray:
    if key is None or samples.shape[2] % 2 == 0:
        return samples
    opaque = 1 if samples.dtype.kind == "f" else 65535 if samples.itemsize == 2 else 255
    alpha = np.where((samples == key).all(2), 0, max(opaque, samples.max()))
    return np.dstack([samples, alpha.astype(samples.dtype)])


def _portable_pixmap(image: Any, data: bytes) -> DeepSamples | None:
    decoder, _, offset, arguments = image.tile[0]
    if decoder != "ppm" or image.mode != "RGB" or (white := arguments[-1]) < 256:
        return None
    samples = np.frombuffer(data, ">u2", 3 * image.height * image.width, offset)
    samples = np.rint(np.minimum(samples, white) * np.float32(65535 / white)).astype(np.uint16)
    return DeepSamples(samples.reshape(image.height, image.width, 3))


def _jpeg_2000(image: Image.Image, data: bytes) -> DeepSamples | None:
    bits = data[data.index(_JPEG_2000_START) + _JPEG_2000_DEPTH_OFFSET] + 1
    if not 8 < bits <= 16 or image.mode not in ("RGB", "RGBA", "LA"):  # above 128 is signed
        return None
    import imagecodecs

    return DeepSamples(imagecodecs.jpeg2k_decode(data), bits)


def deep_samples(image: Image.Image, data: bytes | None) -> DeepSamples | None:
    """None if Pillow's 8 bits are all that there is to have. `data` is the image's file."""
    is_unread, stored = bool(getattr(image, "tile", None)), raw_mode(image)
    if image.mode == "F" or image.mode.startswith("I"):
        samples = np.atleast_3d(np.asarray(image))
    elif not (data and is_unread and image.tell() == 0):
        return None
    elif image.format == "PNG" and stored.endswith(";16B"):
        samples = png.sixteen_bit_samples(data, stored)
    elif image.format == "PPM":
        return _portable_pixmap(image, data)
    else:
        return _jpeg_2000(image, data) if image.format == "JPEG2000" else None
    bits = 16 if image.format == "PPM" else None
    if data and image.format == "PNG":
        bits = png.unscaled_bits(data, samples)
    return DeepSamples(_with_key(samples, image.info.get("transparency")), bits)


def narrowed_depth(image: Image.Image, data: bytes | None) -> int:
    """The depth of a file that Pillow's decoder brings to 8 bits by itself."""
    if data and image.format in ("AVIF", "HEIF"):
        return heif.bit_depth(data)
    is_deep = (
        ";16" in raw_mode(image) and image.mode[0] in "RL" and image.format not in ("BMP", "DIB")
    )
    return 16 if is_deep else 8
