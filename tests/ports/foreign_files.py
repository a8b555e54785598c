"""Small PNG, JPEG and PNM files of every kind that gicenc reads."""

import numpy as np
from PIL import ExifTags, Image, PngImagePlugin

from tests.conformance.make import scene
from tests.image_files import SRGB_PROFILE, numbers, png, saved

PIXELS = scene(21, 34)
XMP = b'<x:xmpmeta><rdf:Description dc:creator="A" /></x:xmpmeta>'
_PRIMARIES = numbers(31270, 32900, 68000, 32000, 26500, 69000, 15000, 6000)


def exif(orientation=1, colour_space=1, endian=">"):
    tags = Image.Exif()
    tags.endian = endian
    tags[ExifTags.Base.Make], tags[ExifTags.Base.Orientation] = "A camera", orientation
    tags.get_ifd(ExifTags.IFD.Exif)[ExifTags.Base.ColorSpace] = colour_space
    if colour_space == 0xFFFF:
        tags.get_ifd(ExifTags.IFD.Exif)[ExifTags.IFD.Interop] = {1: "R03"}
    return tags


def _text(samples):
    return " ".join(map(str, samples.ravel())).encode()


def every_kind():
    image, grey = Image.fromarray(PIXELS), PIXELS[..., 1]
    alpha = grey & 192
    deep = PIXELS.astype(np.uint16) * 251
    (xmp := PngImagePlugin.PngInfo()).add_itxt("XML:com.adobe.xmp", XMP)
    described = {"icc_profile": SRGB_PROFILE, "exif": exif(), "dpi": (300, 150)}
    return {
        "colour.png": png(PIXELS),
        "grey.png": png(grey),
        "alpha.png": png(np.dstack([PIXELS, alpha])),
        "deep-grey-alpha.png": png(deep[..., :2]),
        "palette.png": saved(image.quantize(9), "PNG", transparency=2),
        "keyed.png": png(PIXELS, tRNS=bytes([0, 230, 0, 40, 0, 30])),
        "gamma.png": png(PIXELS, gAMA=numbers(55555), cHRM=_PRIMARIES),
        "gamma-overruled.png": png(PIXELS, sRGB=b"\0", gAMA=numbers(45455)),
        "code-points.png": png(PIXELS, cICP=bytes([12, 13, 0, 1]), gAMA=numbers(55555)),
        "described.png": saved(image, "PNG", pnginfo=xmp, **described),
        "described.jpg": saved(image, "JPEG", xmp=XMP, **described),
        "progressive-grey.jpg": saved(image.convert("L"), "JPEG", progressive=True),
        "adobe-rgb.jpg": saved(image, "JPEG", exif=exif(colour_space=2), dpi=(72, 72)),
        "uncalibrated.jpg": saved(image, "JPEG", exif=exif(colour_space=0xFFFF), dpi=(72, 72)),
        "turned.jpg": saved(image, "JPEG", exif=exif(6)),
        "colour.ppm": saved(image, "PPM"),
        "bits.pbm": saved(image.convert("1"), "PPM"),
        "text.pbm": b"P1 34 21\n" + _text(grey >> 7).replace(b" ", b""),
        "text.pgm": b"P2\n# a comment\n34 21\n63\n" + _text(grey >> 2),
        "deep.ppm": b"P6 34 21 65535\n" + deep.astype(">u2").tobytes(),
    }
