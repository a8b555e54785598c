"""Notices about what a file holds beside its picture, or lacks, and that Pillow passes over."""

import re
from collections.abc import Iterator

from PIL import Image

from gictorch.io.images.boxes import boxes
from gictorch.io.images.reading import Reading

JPEGS = "JPEG", "MPO"
# By Pillow's names. JPEG XL has a reader of its own.
VOUCHED_FOR = {
    *JPEGS,
    "PNG",
    "WEBP",
    "AVIF",
    "HEIF",
    "TIFF",
    "JPEG2000",
    "GIF",
    "BMP",
    "PPM",
    "GIC",
}
_SIGNS_OF_A_GAIN_MAP = (
    rb"urn:iso:std:iso:ts:21496",
    rb"/hdr-gain-map/",  # Adobe's and Google's XMP
    rb"/HDRGainMap/|aux:hdrgainmap",  # Apple's
    rb"infe[\2\3].{7,9}tmap",  # an item of AVIF or HEIC
)
_SIGNS_OF_A_VIDEO = (
    rb"(?:MicroVideo|MotionPhoto)(?:=.1|>1<|_Data)",  # Google's XMP and Samsung's trailer
    rb"(?:mpvd|\xff\xd9)\0\0\0.ftyp",  # an MP4 file in a box, or after a JPEG's end
)
_EXTENDED_XMP = b"http://ns.adobe.com/xmp/extension/"
_TEXT_THAT_IS_KEPT = "XML:com.adobe.xmp", "Raw profile type exif"
GAIN_MAP_NOTICE = "its gain map was dropped, so an HDR screen will show the picture less brightly"


def _has_any(data: bytes, patterns: tuple[bytes, ...]) -> bool:
    return any(re.search(pattern, data, re.DOTALL) for pattern in patterns)


def _libjpeg_warning(data: bytes, mode: str) -> str | None:
    """Pillow mutes these. A light install has no other decoder to ask."""
    try:
        from simplejpeg import decode_jpeg
    except ModuleNotFoundError:
        return None
    faults = []
    for strict in (True, False):
        try:
            decode_jpeg(data, "CMYK" if mode == "CMYK" else "GRAY", min_height=1, strict=strict)
            break
        except ValueError as fault:
            faults.append(str(fault))
    return faults[0] if len(faults) == 1 else None  # a second is a limit of that decoder


def _other_metadata(image: Image.Image, data: bytes | None) -> Iterator[str]:
    for key in getattr(image, "text", {}):
        if key not in _TEXT_THAT_IS_KEPT:
            yield f"the text {str(key)!r}"
    if size := sum(
        len(body) for _, body in getattr(image, "applist", []) if body.startswith(_EXTENDED_XMP)
    ):
        yield f"{size:,} bytes of extended XMP"
    if image.format in JPEGS and image.info.get("photoshop"):
        yield "IPTC and Photoshop's resources"
    if image.format != "PNG" and image.info.get("comment"):
        yield "a comment"
    if image.format == "GIF" and b"\x0bXMP DataXMP" in (data or b""):
        yield "a GIF's XMP"
    if image.format == "JPEG2000" and {b"uuid", b"xml "} & dict(boxes(data or b"")).keys():
        yield "JPEG 2000's metadata boxes"


def tell_of_losses(image: Image.Image, data: bytes | None, reading: Reading) -> None:
    """`data` is the image's file, if known."""
    if image.format and image.format not in VOUCHED_FOR:
        reading.notify(
            f"{image.format} is not a format that gictorch vouches for: "
            "only Pillow's reading is used"
        )
    if data and image.format in JPEGS and (warning := _libjpeg_warning(data, image.mode)):
        reading.notify(f"the picture may be damaged; libjpeg warns: {warning}")
    if data and image.format in (*JPEGS, "AVIF", "HEIF"):
        if _has_any(data, _SIGNS_OF_A_GAIN_MAP):
            reading.notify(GAIN_MAP_NOTICE)
        if _has_any(data, _SIGNS_OF_A_VIDEO):
            reading.notify("a motion photo: its video was dropped")
    if reading.keep_metadata and (lost := ", ".join(_other_metadata(image, data))):
        reading.notify(
            f"only EXIF, XMP and the resolution are kept, so this metadata is lost: {lost}"
        )
