"""The one input layer: any image file, Pillow image, array or tensor becomes a `Picture`."""

import io
import os
import sys
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image, UnidentifiedImageError

from gictorch.errors import GicError, ImageError, Notify, explain, warn
from gictorch.forking import without_forks
from gictorch.io.files import read_file, read_open_file
from gictorch.io.images import png, pnm
from gictorch.io.images.arrays import picture_from_array, picture_from_tensor
from gictorch.io.images.finding import find_files, find_images
from gictorch.io.images.losses import VOUCHED_FOR
from gictorch.io.images.pillow import as_unread, file_of, picture_from_pillow
from gictorch.io.images.reading import Reading
from gictorch.io.picture import Picture

__all__ = ["find_files", "find_images", "read_picture", "with_its_file"]

_TIFF_SIGNATURES = b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"
_JPEG_XL_SIGNATURES = b"\xff\x0a", b"\0\0\0\x0cJXL "
_HEIC_BRANDS = b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"mif1", b"msf1"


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
        with without_forks():  # Pillow and the other readers import their parts as they need them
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
    if image := _beyond_pillow(data, reading):
        return picture_from_pillow(image, None, reading)
    if len(starts := pnm.picture_starts(data)) > 1:
        data, reading = (
            data[starts[reading.frame_among(len(starts))] :],
            replace(reading, frame=None),
        )
    data, large_profile = png.split_large_profile(data)
    _opened(data).verify()  # only this checks a PNG's checksums
    image = _opened(data)
    if large_profile:
        image.info["icc_profile"] = large_profile
    return _from_frame(image, data, reading)


def with_its_file(image: Image.Image, reading: Reading) -> tuple[Image.Image, bytes | None]:
    """The image to read in the place of a caller's, and the file that says more of it."""
    image = as_unread(image, data := file_of(image))
    # Once an image is loaded its pixels may have been changed, and so they are what counts.
    if data and getattr(image, "tile", None) and (own := _beyond_pillow(data, reading)):
        return own, None
    return image, data


def _from_image(given: Image.Image, reading: Reading) -> Picture:
    image, data = with_its_file(given, reading)
    if image is not given and data is None:  # its frame is chosen
        return picture_from_pillow(image, None, reading)
    if data and getattr(image, "tile", None) and len(pnm.picture_starts(data)) > 1:
        return _from_bytes(data, reading)
    return _from_frame(image, data, reading)


def _beyond_pillow(data: bytes, reading: Reading) -> Image.Image | None:
    if data.startswith(_TIFF_SIGNATURES):
        from gictorch.io.images.tiff import read_tiff

        return read_tiff(data, reading)
    if data.startswith(_JPEG_XL_SIGNATURES):
        from gictorch.io.images.jpeg_xl import read_jpeg_xl

        return read_jpeg_xl(data, reading)
    return None


def _opened(data: bytes) -> Image.Image:
    try:
        return Image.open(io.BytesIO(data))
    except UnidentifiedImageError:
        if data[4:8] != b"ftyp" or data[8:12] not in _HEIC_BRANDS:
            raise ImageError(_why_unreadable(data)) from None
    try:
        from pillow_heif import HeifImageFile

        return HeifImageFile(io.BytesIO(data))
    except ModuleNotFoundError:
        raise ImageError("a HEIC image, which needs `pip install pillow-heif`") from None
    except SyntaxError as cause:
        raise ImageError(f"a corrupt or unsupported HEIC image: {cause}") from None


def _from_frame(image: Image.Image, data: bytes | None, reading: Reading) -> Picture:
    # A phone's second picture (MPO) and a Photoshop file's layers are not frames.
    if image.format not in ("MPO", "PSD") or reading.frame is not None:
        index = reading.frame_among(getattr(image, "n_frames", 1))
        if reading.frame is not None:
            image.seek(index)
    return picture_from_pillow(image, data, reading)


def _why_unreadable(data: bytes) -> str:
    if data[:2] == b"\xff\xd8":
        twelve_bit = b"\xff\xc1\x00\x11\x0c" in data or b"\xff\xc1\x00\x0b\x0c" in data
        return "a 12-bit JPEG, which Pillow cannot read" if twelve_bit else "a corrupt JPEG"
    if b"PNG" in data[:8] or data[12:16] == b"IHDR":
        return "a corrupt PNG"
    if data[:3] == b"GIC":
        return "already a .gic file"
    if data[:3] == b"P7\n":
        return "a PAM file, which Pillow cannot read"
    for name, (opener, accepts) in Image.OPEN.items():
        if accepts and accepts(data[:16].ljust(16, b"\0")) and name in VOUCHED_FOR:
            try:
                opener(io.BytesIO(data), "")
            except Exception as cause:
                return f"a corrupt or unsupported {name} file: {cause}"
    return "not an image in any format that Pillow reads"
