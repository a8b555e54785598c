"""A Pillow image, with the help of its file where that is at hand, becomes a `Picture`."""

import contextlib
import io
import struct
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageOps

from gictorch.errors import Notify
from gictorch.io.colour import fitting_profile, to_srgb
from gictorch.io.depth import deep_to_eight_bits
from gictorch.io.images import heif, png
from gictorch.io.images.colour_space import colour_profile, warn_of_hdr
from gictorch.io.images.deep import deep_samples, narrowed_depth, raw_mode
from gictorch.io.images.losses import JPEGS, tell_of_losses
from gictorch.io.images.reading import Reading
from gictorch.io.metadata import ORIENTATION, parse_exif, resolution, sound_exif, without_layout
from gictorch.io.picture import Picture, split_alpha

_MAY_BE_DEEP = "PNG", "TIFF", "PPM", "JPEG2000"
_FORMATS_THAT_SAY_MORE = *_MAY_BE_DEEP, *JPEGS, "AVIF", "HEIF", "BMP", "GIF"
_X_RESOLUTION = 282
_EXIF_START = b"Exif\0\0"


def file_of(image: Any) -> bytes | None:
    """The file that an image was opened from, if it tells more than Pillow does and still fits."""
    if image.format not in _FORMATS_THAT_SAY_MORE:
        return None
    with contextlib.suppress(OSError, ValueError, AttributeError):  # closed, moved or replaced
        # After loading, Pillow keeps the stream only of the formats that may have more frames.
        stream = image.fp or (None if image.filename else image._fp)
        if stream is None:
            data = Path(image.filename).read_bytes()
        else:
            position = stream.tell()
            stream.seek(0)
            data = stream.read()
            stream.seek(position)
        # A caller who has set another profile has overruled the file's tags.
        if image.format == "TIFF" or _profile_in(data) == image.info.get("icc_profile"):
            return bytes(data)
    return None


def _profile_in(data: bytes) -> bytes | None:
    return Image.open(io.BytesIO(data)).info.get("icc_profile")


def as_unread(image: Image.Image, data: bytes | None) -> Image.Image:
    """Loading loses the low bits of deep samples. If it is unchanged, its file has them."""
    if not data or image.format not in _MAY_BE_DEEP or getattr(image, "tile", None):
        return image
    stored, unread = Image.open(io.BytesIO(data)), Image.open(io.BytesIO(data))
    if getattr(stored, "n_frames", 1) > 1:
        return image
    stored.load()
    if (stored.mode, stored.size, stored.info) != (image.mode, image.size, image.info):
        return image
    is_same = stored.getpalette() == image.getpalette() and stored.getexif() == image.getexif()
    return unread if is_same and stored.tobytes() == image.tobytes() else image


def _only_orientation(image: Image.Image, orientation: int, notify: Notify) -> Image.Image:
    notify("its EXIF is damaged, and was left out")
    (exif := Image.Exif()).update({ORIENTATION: orientation} if orientation != 1 else {})
    image = image.copy()
    image.info["exif"] = exif.tobytes()
    return image


def _upright(image: Image.Image, reading: Reading) -> tuple[Image.Image, int]:
    """And the orientation that it had."""
    if (exif := sound_exif(image)) is None:
        return _only_orientation(image, 1, reading.notify), 1
    orientation = exif.get(ORIENTATION, 1)
    try:
        if orientation != 1 or reading.keep_metadata:
            exif.tobytes()
    except (TypeError, ValueError, AttributeError, OverflowError, struct.error):
        image = _only_orientation(image, orientation, reading.notify)
    return image if orientation == 1 else ImageOps.exif_transpose(image), orientation


def picture_from_pillow(image: Image.Image, data: bytes | None, reading: Reading) -> Picture:
    """Of the image's current frame. `data` is its file."""
    # Loading a TIFF turns it upright, and it then forgets that it was on its side.
    is_sideways = image.format == "TIFF" and image.getexif().get(ORIENTATION) in range(5, 9)
    eight_bit, profile = samples_and_profile(image, data, reading)
    eight_bit, orientation = _upright(eight_bit, reading)
    metadata, is_grey = {}, eight_bit.mode in ("1", "L", "LA", "La")
    if reading.keep_metadata:
        metadata = _metadata(image, eight_bit, is_sideways or orientation in range(5, 9))
    if eight_bit.mode in ("CMYK", "LAB"):
        eight_bit = to_srgb(eight_bit, profile if eight_bit.mode == "CMYK" else None)
    elif profile and (profile := fitting_profile(profile, is_grey, reading.notify)):
        warn_of_hdr(profile, reading.notify)
        metadata["icc_profile"] = profile
    mode = "L" if is_grey else "RGB"
    mode += "A" * eight_bit.has_transparency_data
    return split_alpha(
        np.asarray(eight_bit if eight_bit.mode == mode else eight_bit.convert(mode)), metadata
    )


def samples_and_profile(
    image: Image.Image, data: bytes | None, reading: Reading
) -> tuple[Image.Image, bytes | None]:
    """All that needs the file: 8-bit samples, cropped but yet to be turned, and the notices."""
    eight_bit = _eight_bit_image(image, data, reading)
    tell_of_losses(image, data, reading)
    if data and image.format == "AVIF":  # HEIC's decoder crops by itself
        try:
            box = heif.clean_aperture(data, image.size)
            eight_bit = eight_bit.crop(box) if box else eight_bit
        except ValueError as fault:
            reading.notify(f"the AVIF's crop was not applied, because {fault}")
    return eight_bit, colour_profile(image, data, reading.notify)


def _eight_bit_image(image: Image.Image, data: bytes | None, reading: Reading) -> Image.Image:
    if deep := deep_samples(image, data):
        narrow = split_alpha(deep_to_eight_bits(*deep, reading.stretch, reading.notify)).to_pillow()
        image.load()  # a PNG may have its EXIF after its pixels
        narrow.info = {key: value for key, value in image.info.items() if key != "transparency"}
        return narrow
    if (bits := narrowed_depth(image, data)) > 8:
        too_late = " by the decoder, before --stretch could spread them" * reading.stretch
        reading.notify(f"{bits}-bit samples were scaled to 8 bits{too_late}")
    stored = raw_mode(image)
    image.load()
    return png.mend(image, stored) if image.format == "PNG" else image


def _metadata(source: Image.Image, upright: Image.Image, was_turned: bool) -> dict[str, Any]:
    exif, dpi = upright.getexif(), resolution(source.info.get("dpi"))
    if source.format == "TIFF":
        exif = without_layout(parse_exif(source.getexif().tobytes()))
        dpi = dpi if _X_RESOLUTION in exif else None  # Pillow makes up 1 dot an inch
    # Bytes that need no change stay as they are, since a maker's notes hold offsets into them.
    stored = upright.info.get("exif", b"")
    is_intact = stored.startswith(_EXIF_START) and parse_exif(stored).items() == exif.items()
    xmp = upright.info.get("xmp")
    metadata = {
        "exif": (stored if is_intact else exif.tobytes()) if exif else None,
        "xmp": xmp.encode() if isinstance(xmp, str) else xmp,
        "dpi": dpi[::-1] if dpi and was_turned else dpi,
    }
    return {key: value for key, value in metadata.items() if isinstance(value, bytes | tuple)}
