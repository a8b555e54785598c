"""JPEG XL, through libjxl. The result is an upright 8-bit Pillow image."""

import contextlib
import re

import imagecodecs
import numpy as np
import pyjpegxl
from PIL import Image

from gictorch.io.code_points import SRGB_TRANSFER, TRANSFERS
from gictorch.io.colour import CICP, is_usable, profile_from_tags
from gictorch.io.container import check_area
from gictorch.io.depth import UNIT, deep_to_eight_bits, to_eight_bits
from gictorch.io.icc import code_points_of
from gictorch.io.images.boxes import boxes
from gictorch.io.images.losses import GAIN_MAP_NOTICE
from gictorch.io.images.reading import Reading
from gictorch.io.metadata import ORIENTATION, parse_exif
from gictorch.io.picture import split_alpha

# How libjxl describes the profiles that it makes for sRGB's colours, by their curve.
_SRGB_COLOURS = re.compile(rb"(?:RGB_D65_SRG|Gra_D65)_\w{3}_(SRG|Lin)|enUS..sRGBmluc", re.S)
_CODING_ERROR = 0.05  # of white; a lossy file strays this far beyond its colours


def _other_frame(data: bytes, still: np.ndarray, bits: int, reading: Reading) -> np.ndarray | None:
    """Of an animation. Only imagecodecs gives its frames, and leaves them at their own depth."""
    frames = imagecodecs.jpegxl_decode(data)
    count = len(frames) if frames.size > still.size else 1
    index = reading.frame_among(count)
    if count == 1:
        return None
    white = 1 if frames.dtype.kind == "f" else (1 << bits) - 1
    return np.atleast_3d(frames[index]) / np.float32(white)


def _from_light(light: np.ndarray, reading: Reading) -> np.ndarray:
    """At 8 bits, linear light would have bands. libjxl gives it for a lossy file with a profile."""
    colours = 3 if light.shape[2] > 2 else 1
    colour, alpha = light[..., :colours], UNIT.levels(light[..., colours:])
    if colour.min() < -_CODING_ERROR or colour.max() > 1 + _CODING_ERROR:
        reading.notify("colours beyond sRGB's were clipped")
    signal = np.linspace(0, 1, 1024)
    colour = np.interp(colour, TRANSFERS[SRGB_TRANSFER](signal), signal).astype(np.float32)
    levels = to_eight_bits(
        colour, UNIT, None, reading.stretch, reading.notify, routine_notice=False
    )
    return np.dstack([levels, alpha])


def _profile(stated: bytes, grey: bool) -> bytes:
    code_points = code_points_of(stated)
    return profile_from_tags({CICP: code_points}, grey) if is_usable(CICP, code_points) else stated


def _upright_exif(box: bytes) -> bytes:
    """The decoder has turned the picture, and the format says that EXIF may not do so."""
    stored = b"Exif\0\0" + box[4 + int.from_bytes(box[:4]) :]
    with contextlib.suppress(Exception):  # the next reader names damaged EXIF
        if (exif := parse_exif(stored)).pop(ORIENTATION, None):
            return exif.tobytes()
    return stored


def read_jpeg_xl(data: bytes, reading: Reading) -> Image.Image:
    about = pyjpegxl.probe(data)
    check_area(about.width, about.height)
    usual = _SRGB_COLOURS.search((about.icc or b"").replace(b"\0", b""))
    is_linear = usual is not None and usual[1] == b"Lin"
    samples = pyjpegxl.decode_to_numpy(data, dtype="float32" if is_linear else None)[1]
    if (frame := _other_frame(data, samples, about.bits_per_sample, reading)) is not None:
        samples = UNIT.levels(frame) if samples.dtype == np.uint8 else frame
    if is_linear:
        samples = _from_light(samples, reading)
        if about.bits_per_sample > 8:
            reading.notify(f"{about.bits_per_sample}-bit samples were scaled to 8 bits")
    elif samples.dtype != np.uint8:
        samples = deep_to_eight_bits(samples, None, reading.stretch, reading.notify)
    if data.startswith(b"\0") and b"jhgm" in dict(boxes(data)):
        reading.notify(GAIN_MAP_NOTICE)
    info = {
        "icc_profile": about.icc and not usual and _profile(about.icc, samples.shape[2] < 3),
        "exif": about.exif and _upright_exif(about.exif),
        "xmp": about.xmp,
    }
    return split_alpha(samples, {key: value for key, value in info.items() if value}).to_pillow()
