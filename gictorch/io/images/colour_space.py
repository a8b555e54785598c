"""Which of an image's statements about its colours counts, by the PNG specification's order:
cICP, then an ICC profile, then sRGB, then gAMA with cHRM. A camera's EXIF comes last."""

import contextlib

import numpy as np
from PIL import Image

from gictorch.errors import Notify
from gictorch.io.code_points import HDR_TRANSFERS, SRGB_PRIMARIES, SRGB_TRANSFER, UNSPECIFIED
from gictorch.io.colour import (
    CHROMATICITY,
    CICP,
    GAMMA,
    Tags,
    is_usable,
    profile_from_tags,
    tag_of,
)
from gictorch.io.icc import code_points_of
from gictorch.io.images import heif, png, stated_colours
from gictorch.io.metadata import sound_exif

_SRGB_CODE_POINTS = bytes([SRGB_PRIMARIES, SRGB_TRANSFER, 0, 1])
_INFO_KEYS = {GAMMA: "gamma", CHROMATICITY: "chromaticity"}
# Unspecified, or a video camera's curve, which browsers show in AVIF as if it were sRGB's.
_SHOWN_AS_SRGB = UNSPECIFIED, 1, 6, 11, 12, 14, 15
_READERS = {"BMP": stated_colours.of_bmp, "JPEG2000": stated_colours.of_jpeg_2000}
_NCLX_KEY = "nclx_profile"  # from pillow-heif


def _nclx_code_points(image: Image.Image, data: bytes | None) -> bytes | None:
    """Its matrix and range are about YCbCr, and the decoder has already undone them."""
    found = heif.primaries_and_transfer(data) if data and data[4:8] == b"ftyp" else None
    if nclx := image.info.get(_NCLX_KEY):
        found = nclx["color_primaries"], nclx["transfer_characteristics"]
    if found is None:
        return None
    primaries, transfer = (min(code, 255) for code in found)
    # Beside a profile the box is there for its matrix, unless the profile only stands in for HDR.
    if image.info.get("icc_profile") and transfer not in HDR_TRANSFERS:
        return None
    primaries = SRGB_PRIMARIES if primaries == UNSPECIFIED else primaries
    return bytes([primaries, SRGB_TRANSFER if transfer in _SHOWN_AS_SRGB else transfer, 0, 1])


def _usable(tags: Tags, notify: Notify) -> Tags:
    usable = {name: body for name, body in tags.items() if is_usable(name, body)}
    for name in sorted(tags.keys() - usable.keys()):
        numbers = np.frombuffer(tags[name], "u1" if name == CICP else ">u4")
        notify(
            f"the colour tag {name.decode()} ({', '.join(map(str, numbers))}) names no known "
            f"colour space and was dropped, {stated_colours.LOOKS_DIFFERENT}"
        )
    return usable


def colour_profile(image: Image.Image, data: bytes | None, notify: Notify) -> bytes | None:
    """The profile that shows an image rightly, or None for sRGB. `data` is its file, if known."""
    is_grey, info = Image.getmodebase(image.mode) == "L", image.info
    is_png = data is not None and image.format == "PNG"
    code_points = png.leading_chunk(data or b"", CICP) if is_png else _nclx_code_points(image, data)
    if code_points == _SRGB_CODE_POINTS:
        return None
    if code_points and (tags := _usable({CICP: code_points}, notify)):
        return profile_from_tags(tags, is_grey)
    if isinstance(profile := info.get("icc_profile"), bytes) and profile:
        return profile
    if "srgb" in info:
        return None
    stated: bytes | Tags = {
        name: tag_of(info[key])
        for name, key in _INFO_KEYS.items()
        if isinstance(info.get(key), float | tuple)  # a text chunk may have the same name
    }
    if data and image.format in _READERS:
        stated = _READERS[image.format](data, notify)
    if isinstance(stated, bytes):
        return stated
    if not stated and image.mode not in ("CMYK", "LAB") and (exif := sound_exif(image)):
        with contextlib.suppress(TypeError, ValueError):  # tags of the wrong type say nothing
            stated = stated_colours.of_camera(exif)
    return profile_from_tags(tags, is_grey) if (tags := _usable(stated, notify)) else None


def set_profile(image: Image.Image, profile: bytes | None) -> None:
    """Makes this the image's only statement about its colours."""
    for key in (*_INFO_KEYS.values(), _NCLX_KEY):
        image.info.pop(key, None)
    image.info["icc_profile"] = profile


def warn_of_hdr(profile: bytes, notify: Notify) -> None:
    code_points = code_points_of(profile)
    if len(code_points) == 4 and (name := HDR_TRANSFERS.get(code_points[1])):
        notify(
            f"an HDR picture ({name}) does not fit 8 bits: its tag is kept, but expect banding, "
            "and the PSNR is of its code values; an SDR screen clips what is brighter than white"
        )
