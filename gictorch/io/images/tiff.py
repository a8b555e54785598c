"""The TIFFs that Pillow refuses or misreads: deep, signed, float, planar or with extra samples.

Tags are as in TIFF 6.0. The result is an 8-bit Pillow image whose orientation is yet to apply.
"""

import io
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import tifffile
from PIL import Image
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from gictorch.errors import ImageError, Notify
from gictorch.io.colour import to_srgb
from gictorch.io.container import check_area
from gictorch.io.depth import Scale, nominal_scale, scales_with_alpha, to_eight_bits
from gictorch.io.images.reading import Reading
from gictorch.io.images.tiff_pages import choose_page
from gictorch.io.metadata import ORIENTATION, without_layout

_GREY = PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.MINISBLACK
_CHANNELS = {
    **dict.fromkeys((*_GREY, PHOTOMETRIC.PALETTE), 1),
    **dict.fromkeys((PHOTOMETRIC.RGB, PHOTOMETRIC.YCBCR, PHOTOMETRIC.CIELAB), 3),
    PHOTOMETRIC.SEPARATED: 4,
}
_JPEG_COMPRESSIONS = 6, 7
# Those that any build of Pillow has: none, fax, LZW, JPEG, Deflate, PackBits and ThunderScan.
_PILLOWS_COMPRESSIONS = *range(1, 9), 32771, 32773, 32809, 32946
_LUMA_WEIGHTS = 0.299, 0.587, 0.114
_INCHES = {2: 1.0, 3: 1 / 2.54}  # by ResolutionUnit


class _Bands(NamedTuple):
    """What a pixel's samples are: colour comes first."""

    colours: int
    alpha: int | None
    is_premultiplied: bool


def read_tiff(data: bytes, reading: Reading) -> Image.Image | None:
    """None for a lone, plain 8-bit page, which Pillow reads rightly and in more compressions."""
    with tifffile.TiffFile(io.BytesIO(data)) as tiff:
        page, index, layer = choose_page(tiff, reading)
        if index is not None and _is_plain(page) and (opened := _in_pillow(data, index)):
            return None if len(tiff.pages) == 1 else opened
        bands = _bands(page, reading.notify)
        samples = _stored_samples(page, len(data), layer)
        image, alpha = _colour_and_alpha(page, samples, bands, reading)
        image.info.update(_info(page), exif=_exif(tiff, page, data, reading.keep_metadata))
    profile = image.info.pop("icc_profile", None)
    if image.mode in ("CMYK", "LAB"):
        image = to_srgb(image, profile if image.mode == "CMYK" else None)
    elif profile:
        image.info["icc_profile"] = profile
    if alpha is not None:
        image.putalpha(Image.fromarray(alpha))
    return image


def _is_plain(page: Any) -> bool:
    is_raw = page.compression == 1
    return bool(
        page.dtype in (np.uint8, np.bool_)
        and page.compression in _PILLOWS_COMPRESSIONS
        and page.photometric != PHOTOMETRIC.PALETTE
        and page.samplesperpixel == _CHANNELS.get(page.photometric)
        and page.tags.valueof("InkSet", 1) == 1
        and not (is_raw and (page.planarconfig == 2 or page.photometric == PHOTOMETRIC.YCBCR))
        and not (is_raw and _lacks_segments(page))
    )


def _in_pillow(data: bytes, index: int) -> Image.Image | None:
    try:
        (image := Image.open(io.BytesIO(data), formats=["TIFF"])).seek(index)
    except (SyntaxError, KeyError, OSError, ValueError):
        return None
    return image


def _lacks_segments(page: Any) -> bool:
    return len(page.dataoffsets) < math.prod(page.chunked)


def _bands(page: Any, notify: Notify) -> _Bands:
    count, colours = page.samplesperpixel, _CHANNELS.get(page.photometric)
    kind = getattr(page.photometric, "name", page.photometric)
    if colours is None:
        raise ImageError(f"a TIFF whose photometric interpretation, {kind}, is not supported")
    if count - len(page.extrasamples) < colours or page.tags.valueof("InkSet", 1) != 1:
        raise ImageError(f"a TIFF of {count} bands that are not the {colours} that {kind} means")
    extras = list(page.extrasamples)
    if page.photometric == PHOTOMETRIC.SEPARATED and extras and count - len(extras) > colours:
        raise ImageError(f"a TIFF of {count - len(extras)} bands of ink, where CMYK has 4")
    if count == colours + 1 and not extras:  # writers often leave the tag out
        extras = [EXTRASAMPLE.UNASSALPHA]
    alpha = next((band for band, extra in enumerate(extras, count - len(extras)) if extra), None)
    unnamed = count - colours - (alpha is not None)
    if page.photometric in _GREY and unnamed == 2 and alpha in (None, 3):
        colours = 3
        notify("3 bands without named colours were read as red, green and blue")
    elif (page.photometric in _GREY and unnamed > 1) or (colours == 4 and unnamed and not extras):
        raise ImageError(
            f"a TIFF of {count} bands without named colours; save 1 or 3 of them as a picture"
        )
    elif unnamed:
        notify(f"dropped {unnamed} of {count} bands, which the TIFF calls neither colour nor alpha")
    is_premultiplied = alpha is not None and extras[alpha - count] == EXTRASAMPLE.ASSOCALPHA
    return _Bands(colours, alpha, is_premultiplied)


def _stored_samples(page: Any, file_bytes: int, layer: int) -> np.ndarray:
    """H×W×C. tifffile would fill what is missing with zeros."""
    check_area(page.imagewidth, page.imagelength)
    ends = (start + size for start, size in zip(page.dataoffsets, page.databytecounts))
    if _lacks_segments(page) or max(ends, default=0) > file_bytes:
        raise ImageError("a truncated TIFF: some of its strips or tiles are missing")
    if page.dtype is None or page.dtype.kind not in "buif":
        raise ImageError("a TIFF whose sample format is neither integer nor real")
    if page.is_subsampled and page.compression not in _JPEG_COMPRESSIONS:
        raise ImageError("a TIFF of subsampled YCbCr, which is read only when compressed")
    planes, _, height, width, interleaved = page.shaped
    stored = page.parent.series[0].asarray() if layer else page.asarray()
    samples = stored.reshape(-1, planes, height, width, interleaved)[layer]
    samples = np.moveaxis(samples, 0, 2).reshape(height, width, -1)
    return samples.astype(np.uint8) if samples.dtype == np.bool_ else samples


def _declared_bits(page: Any, samples: np.ndarray) -> int | None:
    if samples.dtype.kind == "f" or not isinstance(page.bitspersample, int):
        return None
    # These tags may also be the mere statistics of a picture, which seldom fill whole bits.
    for name in ("MaxSampleValue", "SMaxSampleValue") * (samples.itemsize > 1):
        white = int(np.max(page.tags.valueof(name, 0)))
        if white >= max(255, samples.max()) and white & (white + 1) == 0:
            return white.bit_length()
    return page.bitspersample if page.bitspersample < 8 * samples.itemsize else None


def _colour_and_alpha(
    page: Any, samples: np.ndarray, bands: _Bands, reading: Reading
) -> tuple[Image.Image, np.ndarray | None]:
    colour, alpha = samples[..., : bands.colours], None
    bits = _declared_bits(page, colour)
    if bands.alpha is None:
        scale = nominal_scale(colour, bits)
    else:
        scale, alpha_scale = scales_with_alpha(colour, samples[..., bands.alpha], bits)
        alpha = alpha_scale.levels(samples[..., bands.alpha])
        if bands.is_premultiplied:
            opacity = alpha_scale.fractions(samples[..., bands.alpha, None])
            colour, scale = _unmultiplied(colour, scale, opacity)

    def narrow(colour: np.ndarray) -> np.ndarray:
        return to_eight_bits(colour, scale, alpha, reading.stretch, reading.notify)

    return _interpret(page, colour, scale, narrow), alpha


def _unmultiplied(
    colour: np.ndarray, scale: Scale, opacity: np.ndarray
) -> tuple[np.ndarray, Scale]:
    if colour.dtype.kind == "f":
        colour = colour / np.where(opacity > 0, opacity, np.inf)
        return colour, Scale(min(scale.black, colour.min()), max(scale.white, colour.max()))
    shares = np.minimum(scale.fractions(colour) / np.where(opacity > 0, opacity, np.inf), 1)
    return _from_fractions(shares, scale, colour.dtype), scale


def _from_fractions(shares: np.ndarray, scale: Scale, dtype: np.dtype) -> np.ndarray:
    values = scale.black + shares.clip(0, 1).astype(np.float64) * (scale.white - scale.black)
    if dtype.kind == "f":
        return values
    return np.rint(values).clip(max=np.nextafter(scale.white + 1.0, 0)).astype(dtype)


def _interpret(
    page: Any, colour: np.ndarray, scale: Scale, narrow: Callable[[np.ndarray], np.ndarray]
) -> Image.Image:
    mode = {1: "L", 3: "RGB", 4: "CMYK"}[colour.shape[2]]
    if page.photometric == PHOTOMETRIC.PALETTE:
        # Entries have 16 bits, but some writers put 8-bit values in them.
        palette = page.colormap.T >> (8 if page.colormap.max() > 255 else 0)
        mode, levels = "RGB", palette.astype(np.uint8)[colour[..., 0]]
    elif page.photometric == PHOTOMETRIC.CIELAB:
        if colour.dtype.kind == "f":
            raise ImageError("a TIFF of float CIELAB, which is not supported")
        opponents = colour[..., 1:].astype(f"i{colour.itemsize}") / 256 ** (colour.itemsize - 1)
        opponents = np.rint(opponents).clip(-128, 127).astype(np.int8).view(np.uint8)
        mode, levels = "LAB", np.dstack([narrow(colour[..., :1]), opponents])
    elif page.photometric == PHOTOMETRIC.YCBCR and page.compression not in _JPEG_COMPRESSIONS:
        levels = narrow(_from_fractions(_ycbcr_to_rgb(page, colour, scale), scale, colour.dtype))
    else:
        levels = narrow(colour)
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        levels = 255 - levels
    return Image.frombytes(mode, (page.imagewidth, page.imagelength), levels.tobytes())


def _rationals(page: Any, name: str, default: tuple[float, ...]) -> np.ndarray:
    stored = page.tags.valueof(name)
    if not isinstance(stored, tuple) or len(stored) != 2 * len(default) or 0 in stored[1::2]:
        return np.array(default, float)
    return np.divide(stored[::2], stored[1::2])


def _ycbcr_to_rgb(page: Any, colour: np.ndarray, scale: Scale) -> np.ndarray:
    """Fractions of white (section 21)."""
    middle = (scale.black + scale.white + (colour.dtype.kind != "f")) / 2
    ends = _rationals(page, "ReferenceBlackWhite", (*scale, *(middle, scale.white) * 2))
    luma, blue, red = np.moveaxis((colour - ends[::2]) / (ends[1::2] - ends[::2]), 2, 0)
    red_weight, green_weight, blue_weight = _rationals(page, "YCbCrCoefficients", _LUMA_WEIGHTS)
    red, blue = luma + red * (1 - red_weight), luma + blue * (1 - blue_weight)
    return np.dstack([red, (luma - red_weight * red - blue_weight * blue) / green_weight, blue])


def _exif(tiff: tifffile.TiffFile, page: Any, data: bytes, whole: bool) -> bytes:
    exif: Any = Image.Exif()
    if whole:
        exif.bigtiff, exif.endian = tiff.is_bigtiff, tiff.byteorder
        exif.load_from_fp(io.BytesIO(data), page.offset)
        exif.bigtiff = False  # as it is written again
    elif orientation := page.tags.valueof("Orientation"):
        exif[ORIENTATION] = int(orientation)
    return bytes(without_layout(exif).tobytes())


def _info(page: Any) -> dict[Any, Any]:
    """What Pillow would have put in `info`."""
    info = {
        "icc_profile": page.tags.valueof("InterColorProfile"),
        "xmp": page.tags.valueof("XMP"),
    }
    if inches := _INCHES.get(page.tags.valueof("ResolutionUnit", 2)):
        sides = (_rationals(page, name, (0,))[0] for name in ("XResolution", "YResolution"))
        info["dpi"] = tuple(float(side) / inches for side in sides)
    return {key: value for key, value in info.items() if value}
