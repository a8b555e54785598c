"""The one input layer: any image file, Pillow image, array or tensor becomes a `Picture`."""

import io
import os
import sys
from typing import Any

import numpy as np
from PIL import Image, UnidentifiedImageError

from gictorch.errors import GicError, ImageError, Notify, explain, warn
from gictorch.io.files import read_file, read_open_file
from gictorch.io.images.arrays import picture_from_array, picture_from_tensor
from gictorch.io.images.finding import find_files, find_images
from gictorch.io.images.pillow import file_of, picture_from_pillow
from gictorch.io.images.reading import Reading
from gictorch.io.picture import Picture

__all__ = ["find_files", "find_images", "read_picture"]

_TIFF_SIGNATURES = b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"


def read_picture(
    source: Any,
    frame: int | None = None,
    keep_metadata: bool = False,
    stretch: bool = False,
    notify: Notify = warn,
) -> Picture:
    """The picture that a viewer would show, from a path, file, bytes, image, array or tensor.

    Whatever is wrong with a file raises `ImageError`. Errors and notices name a path.
    """
    if isinstance(source, Picture):
        return source
    if isinstance(source, str | os.PathLike):
        data = read_file(source, ImageError)
        try:
            return read_picture(
                data, frame, keep_metadata, stretch, lambda text: notify(f"{source}: {text}")
            )
        except ImageError as error:
            raise ImageError(f"{source}: {error}") from None
    reading = Reading(frame, keep_metadata, stretch, notify)
    if isinstance(source, np.ndarray):
        return picture_from_array(source, reading)
    if "torch" in sys.modules and isinstance(source, sys.modules["torch"].Tensor):
        return picture_from_tensor(source, reading)
    if hasattr(source, "read"):
        source = read_open_file(source, ImageError)
    if not isinstance(source, bytes | bytearray | memoryview | Image.Image):
        raise ImageError(
            "expected a path, an open file, a Pillow image, an array or a tensor, "
            f"not {type(source).__name__}"
        )
    try:
        if isinstance(source, Image.Image):
            return _from_image(source, reading)
        return _from_bytes(bytes(source), reading)
    except GicError:
        raise
    except ModuleNotFoundError as cause:
        raise ImageError(explain(cause)) from None
    except MemoryError:
        raise ImageError("the image does not fit in memory") from None
    except Exception as cause:  # decoders raise many kinds of error on damaged files
        raise ImageError(f"the image is corrupt or unsupported: {cause}") from None


def _from_bytes(data: bytes, reading: Reading) -> Picture:
    if data.startswith(_TIFF_SIGNATURES) and (picture := _from_unusual_tiff(data, reading)):
        return picture
    try:
        Image.open(io.BytesIO(data)).verify()  # only this checks a PNG's checksums
    except UnidentifiedImageError:
        raise ImageError(_why_unreadable(data)) from None
    return _from_frame(Image.open(io.BytesIO(data)), data, reading)


def _from_image(image: Image.Image, reading: Reading) -> Picture:
    data = file_of(image)
    # Once an image is loaded its pixels may have been changed, and so they are what counts.
    is_unread_tiff = image.format == "TIFF" and getattr(image, "tile", None)
    if data and is_unread_tiff and (picture := _from_unusual_tiff(data, reading)):
        return picture
    return _from_frame(image, data, reading)


def _from_unusual_tiff(data: bytes, reading: Reading) -> Picture | None:
    from gictorch.io.images.tiff import read_tiff

    image = read_tiff(data, reading)
    return None if image is None else picture_from_pillow(image, None, reading)


def _from_frame(image: Image.Image, data: bytes | None, reading: Reading) -> Picture:
    # A phone's second picture (MPO) and a Photoshop file's layers are not frames.
    if image.format not in ("MPO", "PSD") or reading.frame is not None:
        index = reading.frame_among(getattr(image, "n_frames", 1))
        if reading.frame is not None:
            image.seek(index)
    return picture_from_pillow(image, data, reading)


def _why_unreadable(data: bytes) -> str:
    if data[4:8] == b"ftyp" and data[8:12] in (b"heic", b"heix", b"mif1", b"msf1"):
        return "a HEIC image: install pillow-heif and register its opener, or convert the file"
    if data[:2] == b"\xff\xd8":
        twelve_bit = b"\xff\xc1\x00\x11\x0c" in data or b"\xff\xc1\x00\x0b\x0c" in data
        return "a 12-bit JPEG, which Pillow cannot read" if twelve_bit else "a corrupt JPEG"
    if b"PNG" in data[:8] or data[12:16] == b"IHDR":
        return "a corrupt PNG"
    if data[:3] == b"GIC":
        return "already a .gic file"
    return "not an image in any format that Pillow reads"
