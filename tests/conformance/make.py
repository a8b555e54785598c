"""Adds any golden file that is missing. Those of a release are never made again.

python -m tests.conformance.make
"""

import warnings
from pathlib import Path

import numpy as np
from PIL import ImageCms

import gictorch
from gictorch.codecs.registry import open_codec, shipped_checkpoints
from gictorch.io.picture import Picture
from gictorch.pictures.encoding import encode_picture
from gictorch.pictures.targets import Target

FOLDER = Path(__file__).parent


def scene(height, width):
    """Waves, a disc, stripes and noise, in colour."""
    y, x = np.mgrid[:height, :width]
    waves = [128 + 70 * np.sin(x / period + y / 17) for period in (9, 14, 23)]
    pixels = (
        np.dstack(waves)
        + np.random.default_rng(0).normal(0, 12, (height, width, 1)) * (x < 16)[..., None]
    )
    pixels[np.hypot(y - 20, x - 30) < 13] = 230, 40, 30
    pixels[(y > 28) & (y < 40) & ((x + y) % 9 < 2)] = 10
    return pixels.clip(0, 255).astype(np.uint8)


def streams():
    def encode(codec, picture, quality=6, tile=1536, **settings):
        return encode_picture(open_codec(codec), picture, Target(quality), settings, tile=tile)

    colour, odd = Picture(scene(48, 64)), scene(37, 51)
    # A file is named after its checkpoint's, and a bare name may now mean newer weights.
    for stem, codec in {path.stem: name for name, path in shipped_checkpoints().items()}.items():
        yield f"{stem}-colour", encode(codec, colour)
        yield f"{stem}-grey-odd-size", encode(codec, Picture(odd[..., 1:2].copy()), 8)
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    yield (
        "gic_x-alpha-profile",
        encode("gic_x", Picture(odd, odd[..., 0] & 192, {"icc_profile": profile})),
    )
    yield "gic_x-large-blocks", encode("gic_x", Picture(scene(72, 130)), 1)
    yield "gic_x-finest-step", encode("gic_x", Picture(odd[:24, :24].copy()), 10)
    yield "gic_x-tiles", encode("gic_x", Picture(scene(20, 140)), 4, tile=128)
    for label, revision in (("", "_r1"), ("_r2", "_r2")):
        yield (
            f"gic_v2{label}-tiles",
            encode(f"gic_v2{revision}", Picture(scene(130, 20)), 4, tile=128),
        )
        embedded = encode(f"gic_v3{revision}", colour, 5, rate_control="embedded")
        yield f"gic_v3{label}-embedded", embedded
        yield f"gic_v3{label}-truncated", gictorch.truncate(embedded, max_bytes=len(embedded) // 2)
    yield "gic_v2_r2-finest-step", encode("gic_v2_r2", Picture(odd[:24, :24].copy()), 10)
    yield "gic_v1-cut", encode("gic_v1", colour)[:150]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name, data in streams():
        if not (FOLDER / f"{name}.gic").exists():
            (FOLDER / f"{name}.gic").write_bytes(data)
            gictorch.decode(data, partial=True).save(FOLDER / f"{name}.png", optimize=True)
