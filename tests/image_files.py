"""Small image files with any tags, and what a colour-managed viewer shows of an image."""

import io
import struct
import zlib

import numpy as np
import tifffile
from PIL import Image, ImageCms

from gictorch.io.images import read_picture

SRGB_PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
RAMP = np.arange(256, dtype=np.uint8).reshape(16, 16)
COLOURS = np.dstack([RAMP, RAMP.T, RAMP[::-1]])


def saved(image, kind, **options):
    image.save(out := io.BytesIO(), kind, **options)
    return out.getvalue()


def numbers(*values):
    return struct.pack(f">{len(values)}I", *values)


def png(samples, **chunks):
    """Of uint8 or uint16 samples, with these chunks before the pixels."""
    samples = np.atleast_3d(samples)
    height, width, channels = samples.shape
    kind = {1: 0, 2: 4, 3: 2, 4: 6}[channels]
    header = numbers(width, height) + bytes([8 * samples.itemsize, kind, 0, 0, 0])
    rows = b"".join(b"\0" + row.astype(f">u{samples.itemsize}").tobytes() for row in samples)
    chunks = {"IHDR": header, **chunks, "IDAT": zlib.compress(rows), "IEND": b""}
    named = [name.encode() + body for name, body in chunks.items()]
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        numbers(len(chunk) - 4) + chunk + numbers(zlib.crc32(chunk)) for chunk in named
    )


def tiff(samples, photometric, planar=False, tags=(), **options):
    """`tags` are (number, value) of the type SHORT, or bytes."""
    if samples.ndim == 3 and samples.shape[2] == 1:
        samples = samples[..., 0]
    if samples.ndim == 3:
        options["planarconfig"] = "separate" if planar else "contig"
        samples = np.moveaxis(samples, 2, 0) if planar else samples
    extra = [
        (number, 7, len(value), value) if isinstance(value, bytes) else (number, "H", 1, value)
        for number, value in tags
    ]
    tifffile.imwrite(
        out := io.BytesIO(), samples, photometric=photometric, extratags=extra, **options
    )
    return out.getvalue()


def read(source, **options):
    """The picture, and its notices as one text."""
    notices = []
    return read_picture(source, notify=notices.append, **options), "\n".join(notices)


def shown(image):
    """RGB levels on an sRGB screen."""
    image = image.convert(Image.getmodebase(image.mode))
    if profile := image.info.get("icc_profile"):
        image = ImageCms.profileToProfile(
            image,
            io.BytesIO(profile),
            io.BytesIO(SRGB_PROFILE),
            outputMode="RGB",
            flags=ImageCms.Flags.NOOPTIMIZE,
        )
    return np.asarray(image.convert("RGB")).astype(int)


def srgb_levels(light):
    light = np.clip(light, 0, 1)
    return 255 * np.where(light < 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


def largest_error(first, second):
    assert np.shape(first) == np.shape(second)
    return np.abs(np.asarray(first, float) - np.asarray(second, float)).max()
