import io
import itertools

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

from gictorch.errors import ImageError
from gictorch.io.metadata import parse_exif
from tests.image_files import COLOURS, SRGB_PROFILE, largest_error, read, saved, tiff

SAMPLES = np.dstack([COLOURS, COLOURS[..., 1] // 3])[:, 2:]  # not square, and unlike its mirrors
ALPHA = (255 - COLOURS[:, 2:, 0] // 2).astype("u1")
CHANNELS = {"minisblack": 1, "miniswhite": 1, "rgb": 3, "separated": 4}
TYPES = ["u1", "i1", "<u2", ">u2", "i2", "u4", "i4", "f2", "f4", ">f8"]


def _at_depth(fractions, kind):
    if np.dtype(kind).kind == "f":
        return fractions.astype(kind)
    limits = np.iinfo(kind)
    return np.rint(limits.min + fractions * (limits.max - limits.min)).astype(kind)


def _upright(samples, orientation):
    """By Pillow's reading of a plain 8-bit TIFF, a channel at a time."""
    planes = np.moveaxis(np.atleast_3d(samples), 2, 0)
    files = (tiff(plane, "minisblack", tags=[(274, orientation)]) for plane in planes)
    return np.dstack([ImageOps.exif_transpose(Image.open(io.BytesIO(data))) for data in files])


@pytest.mark.parametrize("kind", TYPES)
@pytest.mark.parametrize("photometric", CHANNELS)
def test_every_depth_and_layout_shows_what_its_plain_twin_does(photometric, kind):
    colour = SAMPLES[..., : CHANNELS[photometric]]
    twin = Image.open(io.BytesIO(tiff(colour, photometric)))
    twin = np.asarray(twin.convert("RGB") if photometric == "separated" else twin)
    for orientation in range(1, 9):
        pixels, alpha = _upright(twin, orientation), _upright(ALPHA, orientation)[..., 0]
        for extra, planar in itertools.product([None, "unassalpha", "assocalpha"], [False, True]):
            fractions = colour / 255 * (ALPHA[..., None] / 255 if extra == "assocalpha" else 1)
            fractions = np.dstack([fractions, ALPHA / 255]) if extra else fractions
            options = {"extrasamples": [extra]} if extra else {}
            stored = _at_depth(fractions, kind)
            picture = read(tiff(stored, photometric, planar, [(274, orientation)], **options))[0]
            rounding = 2 if extra == "assocalpha" and stored.itemsize == 1 else 0
            assert largest_error(picture.pixels, pixels) <= rounding, (orientation, extra, planar)
            assert np.array_equal(picture.alpha, alpha if extra else None)


@pytest.mark.parametrize(
    "options",
    [
        {"compression": "lzw", "predictor": True},
        {"compression": "packbits", "rowsperstrip": 3},
        {"compression": "zlib", "tile": (16, 16)},
        {"bigtiff": True},
    ],
)
@pytest.mark.parametrize(("kind", "planar"), [("u1", True), ("u2", False), ("f4", True)])
def test_compressions_and_layouts(kind, planar, options):
    data = tiff(_at_depth(COLOURS / 255, kind), "rgb", planar, **options)
    assert np.array_equal(read(data, keep_metadata=True)[0].pixels, COLOURS)


def test_an_image_that_pillow_has_opened_but_not_read_is_read_from_its_file():
    data = tiff(COLOURS.astype("u2") * 257, "rgb", planar=True)
    assert np.array_equal(read(Image.open(io.BytesIO(data)))[0].pixels, COLOURS)


@pytest.mark.parametrize("scale", [1, 257])
def test_a_palette_of_eight_or_sixteen_bits(scale):
    palette = COLOURS.reshape(256, 3).astype("u2")
    data = tiff(COLOURS[..., 0], "palette", colormap=palette.T * scale)
    assert np.array_equal(read(data)[0].pixels, COLOURS)


def test_deep_lab_is_its_eight_bit_twin():
    lab = np.dstack([COLOURS[..., 0], (COLOURS[..., 1:] // 4).astype(int) - 32])
    twin = read(tiff(lab.astype("u1"), "cielab"))[0].pixels
    deep = read(tiff((lab * [257, 256, 256]).astype("u2"), "cielab"))[0].pixels
    assert np.array_equal(deep, twin) and twin[15, 0, 1] > twin[15, 15, 1]  # +a is away from green


@pytest.mark.parametrize("scale", [1, 256])
def test_uncompressed_ycbcr(scale):
    samples = np.asarray(Image.fromarray(COLOURS).convert("YCbCr")).astype(f"u{1 + (scale > 1)}")
    white, middle = 255 * scale, 128 * scale
    ends = [part for end in (0, white, middle, white, middle, white) for part in (end, 1)]
    with tifffile.TiffWriter(out := io.BytesIO()) as writer:
        writer.write(samples * scale, photometric="ycbcr", subsampling=(1, 1))
    out.seek(0)
    with tifffile.TiffFile(out) as written:
        written.pages[0].tags["ReferenceBlackWhite"].overwrite(ends)
    assert largest_error(read(out.getvalue())[0].pixels, COLOURS) <= 3


def test_three_unnamed_bands_are_rgb_with_no_word_of_depth():
    picture, notices = read(tiff(COLOURS, "minisblack"))
    assert np.array_equal(picture.pixels, COLOURS)
    assert notices == "3 bands without named colours were read as red, green and blue"


@pytest.mark.parametrize(("photometric", "count"), [("minisblack", 1), ("rgb", 3)])
def test_an_unnamed_band_is_not_alpha(photometric, count):
    data = tiff(SAMPLES[..., : count + 1], photometric, extrasamples=["unspecified"])
    picture, notices = read(data)
    assert np.array_equal(picture.pixels, SAMPLES[..., :count]) and picture.alpha is None
    assert f"dropped 1 of {count + 1} bands" in notices


def test_colour_over_one_leaves_alpha_alone():
    samples = np.dstack([COLOURS / 64, np.ones((16, 16))]).astype("f4")
    picture = read(tiff(samples, "rgb", extrasamples=["unassalpha"]))[0]
    assert np.array_equal(picture.pixels, COLOURS) and picture.alpha.min() == 255


def _packed_in_twelve_bits(samples):
    bits = np.unpackbits(samples.astype(">u2")[..., None].view("u1"), axis=2)[..., 4:]
    file = io.BytesIO(tiff(np.packbits(bits.reshape(len(samples), -1), axis=1), "minisblack"))
    with tifffile.TiffFile(file) as opened:
        opened.pages[0].tags["ImageWidth"].overwrite(samples.shape[1])
        opened.pages[0].tags["BitsPerSample"].overwrite(12)
    return file.getvalue()


@pytest.mark.parametrize(
    "pack",
    [_packed_in_twelve_bits, lambda samples: tiff(samples, "minisblack", tags=[(281, 4095)])],
)
def test_twelve_bits_are_honoured(pack):
    samples = np.rint(COLOURS[..., 0] * (4095 / 255)).astype("u2")
    assert np.array_equal(read(pack(samples))[0].pixels, COLOURS[..., :1])


def test_a_maximum_that_is_only_a_statistic_changes_nothing():
    samples = COLOURS[..., 0].astype("u2") * 200
    picture = read(tiff(samples, "minisblack", tags=[(281, int(samples.max()))]))[0]
    assert picture.pixels.max() == round(255 * 200 / 257)


@pytest.mark.parametrize("kind", ["u1", "u2"])
def test_metadata_at_any_depth(kind):
    options = {"resolution": (100, 200), "resolutionunit": "centimeter", "software": "a scanner"}
    tags = [(274, 6), (34675, SRGB_PROFILE)]
    data = tiff(_at_depth(COLOURS / 255, kind), "rgb", tags=tags, **options)
    assert read(data)[0].metadata == {"icc_profile": SRGB_PROFILE}
    metadata = read(data, keep_metadata=True)[0].metadata
    exif = parse_exif(metadata["exif"])
    assert metadata["dpi"] == pytest.approx((508, 254)) and exif[305] == "a scanner"
    assert not {256, 258, 273, 274} & exif.keys()


def test_no_resolution_is_made_up():
    data = saved(Image.fromarray(COLOURS), "tiff")
    assert "dpi" not in read(data, keep_metadata=True)[0].metadata


def _raw_file():
    with tifffile.TiffWriter(out := io.BytesIO()) as writer:
        writer.write(COLOURS[::4, ::4], subfiletype=1, subifds=1)
        writer.write(COLOURS[..., 0].astype("u2"))
    return out.getvalue()


def _huge():
    with tifffile.TiffFile(out := io.BytesIO(tiff(COLOURS.astype("u2"), "rgb"))) as written:
        for name in ("ImageWidth", "ImageLength"):
            written.pages[0].tags[name].overwrite(60_000)
    return out.getvalue()


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: tiff(np.dstack([SAMPLES, ALPHA]), "minisblack"), "5 bands"),
        (lambda: tiff(SAMPLES, "minisblack", planar=True), "4 bands"),
        (lambda: tiff(SAMPLES, "separated", tags=[(332, 2)]), "4 bands"),
        (lambda: tiff(ALPHA.astype("c8"), "minisblack"), "sample format"),
        (lambda: tiff(ALPHA * np.float32("nan"), "minisblack"), "NaN"),
        (lambda: tiff(ALPHA, "cfa"), "CFA"),
        (lambda: tiff(COLOURS.astype("u2"), "rgb")[:-9], "truncated"),
        (lambda: b"II*\0" + bytes(4), "corrupt"),
        (_raw_file, "raw file"),
        (_huge, "60000×60000"),
    ],
)
def test_what_cannot_be_shown_is_refused_by_name(make, cause):
    with pytest.raises(ImageError, match=cause):
        read(make())
