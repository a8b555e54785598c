"""Adds any golden file that is missing. Those of a release are never made again.

python -m tests.conformance.make
"""

import contextlib
import itertools
import tempfile
import warnings
import zlib
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image, ImageCms

import gictorch
from gictorch.codecs.registry import build_codec, open_codec
from gictorch.io.container import Header, read_container, write_container
from gictorch.io.picture import Picture
from gictorch.io.shipped import manifest
from gictorch.pictures.encoding import encode_picture
from gictorch.pictures.targets import Target
from gictorch.training.synthetic import draw_picture
from tests import screens
from tests.conformance import wide_weights
from tests.conformance.wild_weights import save_checkpoint_of, wild_checkpoint

FOLDER = Path(__file__).parent
TUNED = b"\1\0"  # what a tuned tile starts with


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


def patchwork(height, width):
    """Calm and busy parts, which the perceptual tuning gives different steps."""
    calm = (np.arange(height)[:, None] // 50 + np.arange(width) // 45) % 2
    busy = screens.texture(height, width)
    return np.where(calm[..., None], busy // 8 + scene(height, width) // 3, busy)


def sky(height, width):
    """A slow gradient, in which seams would show, with one busy corner."""
    y, x = np.mgrid[:height, :width]
    pixels = np.dstack([90 + x / 31 + y / 7, 130 + x / 43 + y / 5, 225 - x / 90 - y / 20])
    pixels[:24, 100:140] = screens.texture(24, 40)
    return pixels.round().clip(0, 255).astype(np.uint8)


def streams():
    def encode(codec, picture, quality=6, tile=1536, **settings):
        return encode_picture(open_codec(codec), picture, Target(quality), settings, tile=tile)

    colour, odd = Picture(scene(48, 64)), scene(37, 51)
    for codec in (each.name for each in manifest()):
        stem = codec.removesuffix("_r1")  # as the files were released
        yield f"{stem}-colour", encode(codec, colour)
        yield f"{stem}-grey-odd-size", encode(codec, Picture(odd[..., 1:2].copy()), 8)
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    for stem, name in (("gic_x", "gic_x_r1"), ("gic_x_r2", "gic_x_r2")):
        with_alpha = Picture(odd, odd[..., 0] & 192, {"icc_profile": profile})
        yield f"{stem}-alpha-profile", encode(name, with_alpha)
        yield f"{stem}-large-blocks", encode(name, Picture(scene(72, 130)), 1)
        yield f"{stem}-finest-step", encode(name, Picture(odd[:24, :24].copy()), 10)
        yield f"{stem}-tiles", encode(name, Picture(scene(20, 140)), 4, tile=128)
        for label, picture, quality, tile in (
            ("colour", Picture(patchwork(100, 150)), 6, 1536),
            ("grey-odd-size", Picture(patchwork(67, 99)[..., 1:2].copy()), 8, 1536),
            ("large-blocks", Picture(patchwork(135, 200)), 1, 1536),
            ("finest-step", Picture(patchwork(20, 70)), 10, 1536),
            ("tiles", Picture(patchwork(40, 140)), 4, 128),
        ):
            yield f"{stem}-tuned-{label}", encode(name, picture, quality, tile, tune="perceptual")
    yield "gic_x_r2-nudges", encode("gic_x_r2", Picture(patchwork(70, 135)), 3, effort=9)
    yield "gic_x_r2-seams", encode("gic_x_r2", Picture(sky(150, 270)), 0, tile=128)
    grey_sky = sky(140, 700)[..., :1].copy()
    with_alpha = Picture(grey_sky, grey_sky[..., 0] & 224)
    yield "gic_x_r2-seams-grey-alpha", encode("gic_x_r2", with_alpha, 0, tile=128)
    yield "gic_v2_r2-seams", encode("gic_v2_r2", Picture(sky(150, 140)), 0, tile=128)
    yield "gic_x_r2-screen", encode("gic_x_r2", Picture(screens.page()))
    for label, revision in (("", "_r1"), ("_r2", "_r2"), ("_r3", "_r3")):
        yield (
            f"gic_v2{label}-tiles",
            encode(f"gic_v2{revision}", Picture(scene(130, 20)), 4, tile=128),
        )
        embedded = encode(f"gic_v3{revision}", colour, 5, rate_control="embedded")
        yield f"gic_v3{label}-embedded", embedded
        yield f"gic_v3{label}-truncated", gictorch.truncate(embedded, max_bytes=len(embedded) // 2)
    for name in ("gic_v2_r2", "gic_v2_r3"):
        yield f"{name}-finest-step", encode(name, Picture(odd[:24, :24].copy()), 10)
    yield "gic_v2_r3-searched", encode("gic_v2_r3", Picture(patchwork(70, 99)), 4, effort=7)
    yield "gic_v1-cut", encode("gic_v1", colour)[:150]


def random_symbols(codec, shape, seed):
    """Noise that starts with a map, and is cut where its symbols happen to end."""
    height, width, channels = shape
    preamble = codec.encode_tile(scene(height, width)[..., :channels], 5)[0]
    preamble = preamble[: 9 if channels > 1 else 3]
    header = Header(4, codec.checkpoint.model_id, width, height, channels, 1536)
    for number in itertools.count():
        noise = preamble + b"\xfa" + np.random.default_rng([seed, number]).bytes(2500)
        for size in range(len(preamble) + 200, len(noise)):
            with contextlib.suppress(gictorch.GicError):
                if len(codec.weights.trace(noise[:size], shape).screen.questions) > 500:
                    return write_container(header, noise[:size], {})


def random_blocks(mark, codec, shape, step_code, least_bytes, seed):
    """Any colours, curves, levels and blocks: noise that is cut where its symbols happen to end."""
    height, width, channels = shape
    header = Header(4, codec.checkpoint.model_id, width, height, channels, 1536)
    for number in itertools.count():
        noise = np.random.default_rng([seed, number]).bytes(1500)
        stream = mark + step_code.to_bytes(2, "little") + noise
        for size in range(least_bytes, len(stream)):
            with contextlib.suppress(gictorch.GicError):
                codec.decode_tile(stream[:size], shape)
                return write_container(header, stream[:size], {})


def extreme_streams():
    """Random symbols under the shipped weights, each as a function."""
    codec = open_codec("gic_x_r2")
    for seed, step_code in enumerate((64, 3000, 65535)):
        for label, mark in (("plain", b""), ("tuned", TUNED)):
            make = partial(random_blocks, mark, codec, (70, 101, 3), step_code, 300, seed)
            yield f"gic_x_r2-extreme-{label}-{step_code}", make


def wild_streams():
    """Each comes as a function, since some take a while to find."""

    def encoded(name, pixels, quality=6, **settings):
        codec = build_codec(wild_checkpoint(name))
        return lambda: encode_picture(codec, Picture(pixels.copy()), Target(quality), settings)

    for name, seed in (("palette", 0), ("mild", 1)):
        codec = build_codec(wild_checkpoint(name))
        yield f"{name}-colour", partial(random_symbols, codec, (29, 35, 3), seed)
        yield f"{name}-grey", partial(random_symbols, codec, (35, 27, 1), seed)
    for seed, (name, label, *case) in enumerate(
        (
            ("screen", "fine", (70, 101, 3), 64, 300),
            ("screen", "middling", (101, 70, 3), 900, 300),
            ("screen", "coarse", (70, 70, 3), 65535, 300),
            ("full", "colour", (67, 70, 3), 3000, 60),
            ("small", "grey", (70, 67, 1), 300, 60),
        )
    ):
        codec = build_codec(wild_checkpoint(name))
        yield f"{name}-tuned-{label}", partial(random_blocks, TUNED, codec, *case, seed)
    for seed, (name, label, *case) in enumerate(
        (
            ("deep", "colour", (70, 101, 3), 3000, 200),
            ("deep", "grey", (101, 70, 1), 64, 100),
            ("shallow", "colour", (135, 140, 3), 500, 300),
        )
    ):
        codec = build_codec(wild_checkpoint(name))
        yield f"{name}-tuned-{label}", partial(random_blocks, TUNED, codec, *case, seed)
        if label == "colour":
            yield f"{name}-plain", partial(random_blocks, b"", codec, *case, seed)
    for effort in (6, 7, 8, 9):  # each has its own counts of nudges
        yield f"nudged-effort-{effort}", encoded("nudged", patchwork(70, 135), 2, effort=effort)
    yield "nudged-tuned", encoded("nudged", patchwork(70, 135), 2, effort=8, tune="perceptual")
    yield "faint-colour", encoded("faint", patchwork(40, 70), 3, effort=7)
    yield "screen-tuned-every-mode", encoded("screen", screens.page(), 8, tune="perceptual")
    random = np.random.default_rng(0)
    yield "screen-every-mode", encoded("screen", screens.page())
    yield "screen-grey", encoded("screen", screens.page()[..., 1:2], 5)
    yield "screen-small-text", encoded("screen", draw_picture("small text", 150, 70, random), 7)
    yield "screen-few-colours", encoded("screen", draw_picture("desktop", 130, 90, random))
    dither = Image.fromarray(screens.texture(130, 170)).convert("1").convert("L")
    yield "screen-dither", encoded("screen", np.asarray(dither)[..., None])
    yield "screen-noise", encoded("screen", 120 * random.integers(3, size=(21, 30, 1), dtype="u1"))
    yield "screen-one-colour", encoded("screen", np.full((20, 30, 3), (9, 99, 199), np.uint8))
    yield "screen-no-map", encoded("screen", screens.texture(20, 30))
    yield "copy-without-palette", encoded("copy", screens.repeats())


def wide_streams():
    for name in wide_weights.DESIGNS:
        settings = {"rate_control": "embedded"} if name.startswith("gic_v3") else {}
        codec = build_codec(wide_weights.wide_checkpoint(name))
        for label, pixels in (("colour", scene(48, 64)), ("grey", scene(37, 51)[..., 1:2].copy())):
            yield f"{name}-{label}", encode_picture(codec, Picture(pixels), Target(7), settings)


def as_version_2(data, extension):
    """A file of version 1 with these bytes as its header's extension, whatever they say."""
    start = data.index(read_container(data).payload)
    body = b"GIC\2" + data[4:start] + bytes([len(extension)]) + extension + data[start:-4]
    return body + zlib.crc32(body).to_bytes(4, "little")


def second_version_streams():
    """Those in newer/ are valid files of a later version, which today's decoders must refuse."""
    first = (FOLDER / "gic_x_r2-alpha-profile.gic").read_bytes()
    yield "gic_x_r2-version-2-empty", as_version_2(first, b"")
    yield "gic_x_r2-version-2-later-fields", as_version_2(first, b"\0\0\0\x08\0\0\0\x05\xff")
    cascade = (FOLDER / "gic_v2_r3-colour.gic").read_bytes()
    yield "gic_v2_r3-version-2", as_version_2(cascade, b"\0\0\0\x08")
    yield "newer/feature", as_version_2(first, b"\x80\x80\x80\x80\x08")
    yield "newer/alpha-coding", as_version_2(first, b"\0\x7f")
    yield "newer/depth", as_version_2(first, b"\0\0\0\x20")
    container = read_container(first)
    marked = write_container(container.header, b"\x3f\0" + container.payload, container.chunks)
    yield "newer/kind-of-tile", marked
    yield "newer/version", first[:3] + b"\x7f" + first[4:]


def _add(path, data, **options):
    path.write_bytes(data)
    gictorch.decode(data, **options).save(path.with_suffix(".png"), optimize=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name, data in streams():
        if not (path := FOLDER / f"{name}.gic").exists():
            _add(path, data, partial=True)
    for name, data in second_version_streams():
        if not (path := FOLDER / f"{name}.gic").exists():
            _add(path, data) if path.parent == FOLDER else path.write_bytes(data)
    for name, make in extreme_streams():
        if not (path := FOLDER / f"{name}.gic").exists():
            _add(path, make())
    with tempfile.TemporaryDirectory() as folder:
        for name, make in wild_streams():
            if not (path := FOLDER / "wild" / f"{name}.gic").exists():
                _add(path, make(), checkpoint=save_checkpoint_of(path, folder))
        for name, data in wide_streams():
            if not (path := FOLDER / "wide" / f"{name}.gic").exists():
                _add(path, data, checkpoint=wide_weights.save_checkpoint_of(path, folder))
