"""Checks on EXIF and resolution, for readers and writers alike."""

import math
from typing import Any

from PIL import Image

ORIENTATION = 0x0112
# A TIFF keeps these among its EXIF. They say where its own pixels lie and how they are stored.
_LAYOUT_TAGS = {
    *range(254, 260), 262, 266, 273, *range(277, 282), 284, 292, 293, 317, 320, *range(322, 326),
    330, 332, 334, *range(338, 342), 347, *range(512, 522), *range(529, 533),
    700, 34675, 37724,  # XMP and the profile, which travel by themselves, and Photoshop's layers
}  # fmt: skip


def without_layout(exif: Image.Exif) -> Image.Exif:
    for tag in _LAYOUT_TAGS.intersection(exif):
        del exif[tag]
    return exif


def parse_exif(data: bytes) -> Image.Exif:
    exif = Image.Exif()
    exif.load(data)
    return exif


def sound_exif(image: Image.Image) -> Image.Exif | None:
    """None if it cannot be read. Pillow raises many kinds of error, and only on the first try."""
    try:
        parse_exif(image.info.get("exif") or b"")
        return image.getexif()
    except Exception:
        return None


def resolution(dpi: Any) -> tuple[float, float] | None:
    """Dots an inch across and down, if `dpi` is two positive numbers."""
    try:
        across, down = map(float, dpi)
    except (TypeError, ValueError, ZeroDivisionError):
        return None
    return (across, down) if 0 < across < math.inf and 0 < down < math.inf else None
