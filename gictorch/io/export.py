"""A decoded picture as a PNG or another common file, with a notice for what that format loses."""

import io
import struct
import warnings
from typing import Any

import numpy as np
from PIL import Image, ImageChops, PngImagePlugin

from gictorch.errors import ImageError, Notify, warn
from gictorch.io.colour import fitting_profile, profile_from_tags, tags_from_profile, to_srgb
from gictorch.io.icc import is_grey_profile
from gictorch.io.metadata import parse_exif, without_layout

_HIGH_QUALITY = 95
_LOSSY: dict[str, dict[str, Any]] = {
    "JPEG": {"quality": _HIGH_QUALITY, "subsampling": 0},
    "MPO": {"quality": _HIGH_QUALITY, "subsampling": 0},
    "AVIF": {"quality": _HIGH_QUALITY, "subsampling": "4:4:4"},
}
_OPTIONS = _LOSSY | {"WEBP": {"lossless": True, "exact": True}}  # exact: under alpha 0 too
_TIFF_XMP = 700
_ADVICE = "write .png to keep it all"


def image_file_bytes(image: Image.Image, suffix: str, notify: Notify = warn) -> bytes:
    """An image as a file of the kind that `suffix` names, with its colour space and metadata."""
    kind = Image.registered_extensions().get(suffix.lower())
    if kind is None or kind not in Image.SAVE:
        raise ImageError(f"cannot write images of type '{suffix}'; try .png")
    if profile := image.info.get("icc_profile"):
        image = _with_profile(image, fitting_profile(profile, image.mode[0] == "L", notify))
    data = _saved(image, kind)
    if kind == "PNG":
        return data
    written, profile = _opened(data), image.info.get("icc_profile")
    if profile and not _holds_profile(written):
        image = _in_other_colours(image, profile, kind, written, notify)
        written = _opened(data := _saved(image, kind))
    if kind in _LOSSY:
        notify(f"{kind} is lossy, even at quality {_HIGH_QUALITY} as here; {_ADVICE}")
    elif written is None:
        notify(f"{kind} may be lossy, and cannot be read back to check; {_ADVICE}")
    elif written.convert("RGBA").tobytes() != image.convert("RGBA").tobytes():
        is_alpha_lost = image.has_transparency_data and not written.has_transparency_data
        loss = "drops the transparency of" if is_alpha_lost else "is lossy for"
        notify(f"{kind} {loss} this picture; {_ADVICE}")
    return data


def _with_profile(image: Image.Image, profile: bytes | None) -> Image.Image:
    if profile != image.info["icc_profile"]:
        image = image.copy()
        del image.info["icc_profile"]
        image.info |= {"icc_profile": profile} if profile else {}
    return image


def _saved(image: Image.Image, kind: str) -> bytes:
    keys = "icc_profile", "exif", "xmp", "dpi"
    options: dict[str, Any] = {key: image.info[key] for key in keys if key in image.info}
    out = io.BytesIO()
    try:
        if kind == "PNG":
            options["pnginfo"] = _png_chunks(image)
        if kind == "TIFF":
            tags = without_layout(parse_exif(options.pop("exif", b"")))
            tags.update({_TIFF_XMP: options["xmp"]} if "xmp" in options else {})
            options["exif"] = tags
        image.save(out, kind, **options, **_OPTIONS.get(kind, {}))
    except (OSError, ValueError, SyntaxError, RuntimeError, struct.error) as cause:
        raise ImageError(f"cannot write this picture as {kind}: {cause}") from None
    return out.getvalue()


def _png_chunks(image: Image.Image) -> PngImagePlugin.PngInfo:
    """The colour tags go beside their profile, since viewers know one or the other."""
    chunks = PngImagePlugin.PngInfo()
    for name, body in tags_from_profile(image.info.get("icc_profile", b"")).items():
        chunks.add(name, body)
    if xmp := image.info.get("xmp"):
        chunks.add_itxt("XML:com.adobe.xmp", xmp)
    return chunks


def _opened(data: bytes) -> Image.Image | None:
    with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
        try:
            (image := Image.open(io.BytesIO(data))).load()
        except (OSError, ValueError):
            return None
    return image


def _holds_profile(written: Image.Image | None) -> bool:
    if written is None or not (profile := written.info.get("icc_profile")):
        return False
    return is_grey_profile(profile) == (Image.getmodebase(written.mode) == "L")


def _in_other_colours(
    image: Image.Image, profile: bytes, kind: str, written: Image.Image | None, notify: Notify
) -> Image.Image:
    """The same picture for a format that holds no profile, or as WebP does, none for grey."""
    if written and "icc_profile" in written.info and (tags := tags_from_profile(profile)):
        image = image.convert("RGBA" if image.has_transparency_data else "RGB")
        image.info["icc_profile"] = profile_from_tags(tags, grey=False)
        return image
    colour = image.convert(Image.getmodebase(image.mode))
    try:
        converted = to_srgb(colour, profile).convert(colour.mode)
    except ImageError as error:
        notify(f"{kind} cannot hold the colour profile, and {error}; {_ADVICE}")
        return image
    if np.max(np.asarray(ImageChops.difference(converted, colour))) > 1:
        notify(f"{kind} cannot hold the colour profile, so the colours were converted to sRGB")
    if image.has_transparency_data:
        converted.putalpha(image.getchannel("A"))
    return converted
