"""The colour spaces that Pillow does not report: a BMP's, a JPEG 2000 file's and a camera's."""

import struct
from collections.abc import Sequence

import numpy as np
from PIL import ExifTags, Image

from gictorch.errors import Notify
from gictorch.io.code_points import PRIMARIES, SRGB_PRIMARIES
from gictorch.io.colour import CHROMATICITY, GAMMA, Tags, tag_of
from gictorch.io.images.boxes import boxes

_D65 = PRIMARIES[SRGB_PRIMARIES][0]
_ADOBE_RGB, _ADOBE_GAMMA = (*_D65, 0.64, 0.33, 0.21, 0.71, 0.15, 0.06), 563 / 256
_EXIF_ADOBE_RGB, _EXIF_UNCALIBRATED = 2, 0xFFFF
_BMP_HEADER, _BMP_V4_BYTES, _BMP_V5_BYTES = 14, 108, 124
_BMP_SPACE, _BMP_PROFILE = _BMP_HEADER + 56, _BMP_HEADER + 112
_JP2_READ_BY_PILLOW = 12, 16, 17, 18  # CMYK, sRGB, grey and sYCC
LOOKS_DIFFERENT = "so colours may look different"


def _tags(points: Sequence[float], gamma: float) -> Tags:
    return {CHROMATICITY: tag_of(points), GAMMA: tag_of(1 / gamma if gamma > 0 else 0)}


def of_bmp(data: bytes, notify: Notify) -> bytes | Tags:
    (header_bytes,) = struct.unpack_from("<I", data, _BMP_HEADER)
    if header_bytes < _BMP_V4_BYTES:
        return {}
    kind, *ends, gamma = struct.unpack_from("<4s9i4xI", data, _BMP_SPACE)
    if kind == b"DEBM" and header_bytes >= _BMP_V5_BYTES:
        start, size = struct.unpack_from("<2I", data, _BMP_PROFILE)
        if len(profile := data[_BMP_HEADER + start :][:size]) == size > 0:
            return profile
    if kind in (b"DEBM", b"KNIL"):
        notify(f"the BMP's colour profile is not in the file, {LOOKS_DIFFERENT}")
    xyz = np.reshape(ends, (3, 3)).astype(float)
    if kind != bytes(4) or not gamma or not (xyz.sum(1) > 0).all():
        return {}
    return _tags([*_D65, *(xyz[:, :2] / xyz.sum(1, keepdims=True)).flat], gamma / 65536)


def of_jpeg_2000(data: bytes, notify: Notify) -> bytes | Tags:
    header = next((body for name, body in boxes(data) if name == b"jp2h"), b"")
    stated = [body for name, body in boxes(header) if name == b"colr"]
    for body in stated:
        if body[0] in (2, 3):
            return body[3:]
    if stated and (number := int.from_bytes(stated[0][3:7])) not in _JP2_READ_BY_PILLOW:
        notify(f"JPEG 2000's colour space {number} is not supported, {LOOKS_DIFFERENT}")
    return {}


def of_camera(exif: Image.Exif) -> Tags:
    """Cameras write Adobe RGB without a profile, as the DCF standard lets them."""
    names, details = ExifTags.Base, exif.get_ifd(ExifTags.IFD.Exif)
    if (space := details.get(names.ColorSpace)) not in (_EXIF_ADOBE_RGB, _EXIF_UNCALIBRATED):
        return {}
    points = *exif.get(names.WhitePoint, ()), *exif.get(names.PrimaryChromaticities, ())
    if len(points) == len(_ADOBE_RGB):
        return _tags(list(map(float, points)), float(details.get(names.Gamma, _ADOBE_GAMMA)))
    index = ExifTags.IFD.Interop in details and exif.get_ifd(ExifTags.IFD.Interop).get(1)
    return _tags(_ADOBE_RGB, _ADOBE_GAMMA) if index == "R03" or space == _EXIF_ADOBE_RGB else {}
