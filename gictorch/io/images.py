"""The one input layer: any image file, Pillow image, array or tensor becomes a `Picture`."""

import io
import os
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageCms, ImageOps, UnidentifiedImageError

from gictorch.errors import GicError, GicWarning, ImageError
from gictorch.io.files import read_file
from gictorch.io.picture import (
    Picture,
    picture_from_array,
    picture_from_tensor,
    split_alpha,
    to_eight_bits,
)

_HEIF_SUFFIXES = (".heic", ".heif")
_KEY_SCALES = {
    "L;2": lambda key: key % 4 * 85,
    "L;4": lambda key: key % 16 * 17,
    "RGB;16B": lambda key: tuple(part >> 8 for part in key),
}
# Pillow registers these, but in a folder of pictures they are other things.
_NOT_PICTURES = {".pdf", ".h5", ".hdf", ".mpg", ".mpeg", ".ps", ".eps", ".bufr", ".grib", ".gic"}


def read_picture(source: Any, frame: int | None = None, keep_metadata: bool = False) -> Picture:
    """The picture that a viewer would show, from a path, file bytes, image, array or tensor."""
    if isinstance(source, Picture):
        return source
    if isinstance(source, str | os.PathLike):
        data = read_file(source, ImageError)
        try:
            return read_picture(data, frame, keep_metadata)
        except ImageError as error:
            raise ImageError(f"{source}: {error}") from None
    if isinstance(source, np.ndarray):
        return picture_from_array(source)
    if "torch" in sys.modules and isinstance(source, sys.modules["torch"].Tensor):
        return picture_from_tensor(source)
    if not isinstance(source, bytes | Image.Image):
        raise ImageError(
            f"expected a path, a Pillow image, an array or a tensor, not {type(source).__name__}"
        )
    try:
        if isinstance(source, bytes):
            return _from_bytes(source, frame, keep_metadata)
        return _from_pillow(source, frame, keep_metadata)
    except GicError:
        raise
    except Exception as cause:  # Pillow's decoders raise many kinds of error on damaged files
        raise ImageError(f"the image is corrupt or unsupported: {cause}") from None


def _from_bytes(data: bytes, frame: int | None, keep_metadata: bool) -> Picture:
    try:
        Image.open(io.BytesIO(data)).verify()  # only this checks a PNG's checksums
    except UnidentifiedImageError:
        if data[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
            return _from_tiff(data, frame)
        raise ImageError(_why_unreadable(data)) from None
    return _from_pillow(Image.open(io.BytesIO(data)), frame, keep_metadata)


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


def _pick_frame(count: int, frame: int | None) -> int:
    if frame is None and count > 1:
        raise ImageError(
            f"an animation or multi-page file of {count} frames; pick one with --frame N"
        )
    if frame is not None and not 0 <= frame < count:
        raise ImageError(f"there is no frame {frame}: frames run from 0 to {count - 1}")
    return frame or 0


def _from_tiff(data: bytes, frame: int | None) -> Picture:
    import tifffile

    with tifffile.TiffFile(io.BytesIO(data)) as tiff:
        page = tiff.pages[_pick_frame(len(tiff.pages), frame)]
        samples = page.asarray()
        if page.axes.startswith("S"):
            samples = np.moveaxis(samples, 0, -1)
    return split_alpha(_scale_deep(samples))


def _scale_deep(samples: np.ndarray) -> np.ndarray:
    """Scale from the nominal range of the samples' type, widened so that nothing clips."""
    if not np.isfinite(samples).all():
        raise ImageError("the picture holds NaN or infinite values")
    kind, white = ("float", 1) if samples.dtype.kind == "f" else ("16-bit", 65535)
    low, high = min(0, float(samples.min())), max(white, float(samples.max()))
    return to_eight_bits(samples, low, high, kind)


def _from_pillow(image: Image.Image, frame: int | None, keep_metadata: bool) -> Picture:
    # A phone's second picture (MPO) and a Photoshop file's layers are not frames.
    if image.format not in ("MPO", "PSD") or frame is not None:
        index = _pick_frame(getattr(image, "n_frames", 1), frame)
        if frame is not None:
            image.seek(index)
    stored = "".join(str(tile[3]) for tile in getattr(image, "tile", [])[:1])
    if ";16" in stored and image.mode[0] in "RL" and image.format != "BMP":
        warnings.warn("16-bit samples were scaled to 8 bits", GicWarning, stacklevel=2)
    if image.format == "PNG":
        image = _mend_png(image, stored)
    if image.getexif().get(0x0112, 1) != 1:
        image = ImageOps.exif_transpose(image)
    metadata = {"icc_profile": image.info.get("icc_profile")}
    if keep_metadata:
        exif = image.getexif()
        metadata |= {"exif": exif.tobytes() if exif else None, "xmp": image.info.get("xmp")}
    if image.mode in ("CMYK", "LAB"):
        image = _to_srgb(image, metadata.pop("icc_profile"))
    return split_alpha(_samples(image), {k: v for k, v in metadata.items() if isinstance(v, bytes)})


def _mend_png(image: Image.Image, stored: str) -> Image.Image:
    """Pillow widens 16-bit grey with alpha to RGBA, and scales samples but not their tRNS key."""
    key: Any = image.info.get("transparency")
    if stored == "LA;16B":
        return image.convert("LA")
    if key is not None and stored in _KEY_SCALES:
        image = image.copy()
        image.info["transparency"] = _KEY_SCALES[stored](key)
    return image


def _to_srgb(image: Image.Image, profile: bytes | None) -> Image.Image:
    if profile and image.mode == "CMYK":
        converted = ImageCms.profileToProfile(
            image, io.BytesIO(profile), ImageCms.createProfile("sRGB"), outputMode="RGB"
        )
        if converted is not None:
            return converted
    return image.convert("RGB")


def _samples(image: Image.Image) -> np.ndarray:
    """uint8 grey or RGB samples, with alpha last where the image has any."""
    if image.mode == "F" or image.mode.startswith("I"):
        deep = np.asarray(image)
        grey = _scale_deep(deep)
        if "transparency" not in image.info:
            return grey
        return np.dstack([grey, np.where(deep == image.info["transparency"], 0, 255).astype("u1")])
    mode = "L" if image.mode in ("1", "L", "LA", "La") else "RGB"
    mode += "A" * image.has_transparency_data
    return np.asarray(image if image.mode == mode else image.convert(mode))


def find_files(folder: Path, suffixes: set[str]) -> list[Path]:
    """The visible files under a folder that have one of the suffixes, in sorted order."""
    return sorted(
        path
        for path in folder.rglob("*")
        if path.suffix.lower() in suffixes
        and not any(part.startswith(".") for part in path.relative_to(folder).parts)
        and path.is_file()
    )


def find_images(folder: Path) -> list[Path]:
    if not folder.is_dir():
        raise ImageError(f"{folder}: no such folder")
    suffixes = {*Image.registered_extensions(), *_HEIF_SUFFIXES} - _NOT_PICTURES
    if not (found := find_files(folder, suffixes)):
        raise ImageError(f"{folder}: no images in this folder")
    return found


def image_file_bytes(image: Image.Image, suffix: str) -> bytes:
    """An image as a file of the kind that `suffix` names, with its profile and metadata."""
    kind = Image.registered_extensions().get(suffix.lower())
    if kind not in Image.SAVE:
        raise ImageError(f"cannot write images of type '{suffix}'; try .png")
    metadata = {key: image.info[key] for key in ("icc_profile", "exif", "xmp") if key in image.info}
    out = io.BytesIO()
    try:
        image.save(out, kind, **metadata)
    except (OSError, ValueError, SyntaxError) as cause:
        raise ImageError(f"cannot write this picture as {kind}: {cause}") from None
    return out.getvalue()
