import numpy as np
import pytest
import torch
from PIL import Image

from tests.image_files import COLOURS, RAMP, png, read, saved, tiff

NARROW = RAMP.astype("u2") + 1000
NARROW_COLOURS = COLOURS.astype("u2") + 1000
TWELVE_BITS = np.rint(COLOURS * (4095 / 255)).astype("u2")
ROUTINE = "16-bit samples were scaled to 8 bits"


def _netpbm(samples, white=65535):
    header = f"P{5 if samples.ndim == 2 else 6} 16 16 {white}\n"
    return header.encode() + samples.astype(">u2").tobytes()


def _jpeg_2000(samples, **options):
    imagecodecs = pytest.importorskip("imagecodecs")
    return bytes(imagecodecs.jpeg2k_encode(samples, reversible=True, **options))


@pytest.mark.parametrize("samples", [NARROW, NARROW_COLOURS])
@pytest.mark.parametrize(
    "pack",
    [
        np.asarray,
        png,
        _netpbm,
        _jpeg_2000,
        lambda samples: tiff(samples, "rgb" if samples.ndim == 3 else "minisblack"),
    ],
)
def test_a_narrow_range_is_told_in_numbers_and_can_be_stretched(pack, samples):
    picture, notices = read(pack(samples))
    assert np.unique(picture.pixels).tolist() == [4, 5]
    assert all(part in notices for part in ("1000 to 1255", "are 4 to 5", "--stretch"))
    picture, notices = read(pack(samples), stretch=True)
    assert np.array_equal(picture.pixels, np.atleast_3d(samples) - 1000)
    assert "stretch" not in notices


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_a_full_range_gets_the_routine_notice_alone(channels):
    samples = np.dstack([COLOURS, RAMP])[..., :channels]
    picture, notices = read(png(samples.astype("u2") * 257))
    assert np.array_equal(np.atleast_3d(picture.to_pillow()), samples) and notices == ROUTINE


def test_stretching_leaves_alpha_alone_and_looks_at_visible_pixels_only():
    alpha = np.where(RAMP == 7, 0, 30_000).astype("u2")
    picture = read(
        png(np.dstack([np.where(alpha, NARROW, 65535).astype("u2"), alpha])), stretch=True
    )[0]
    assert np.array_equal(picture.pixels[alpha > 0, 0], RAMP[alpha > 0])
    assert np.unique(picture.alpha).tolist() == [0, 117]


def test_a_transparent_key_is_matched_on_all_sixteen_bits():
    picture = read(png(NARROW_COLOURS, tRNS=NARROW_COLOURS[3, 4].astype(">u2").tobytes()))[0]
    assert np.argwhere(picture.alpha == 0).tolist() == [[3, 4]] and picture.alpha.max() == 255


def test_stretching_leaves_eight_bits_and_flat_pictures_alone():
    assert read(RAMP // 8, stretch=True)[0].pixels.max() == 31
    assert read(np.full((2, 2), 257 * 9, "u2"), stretch=True)[0].pixels.max() == 9


def test_float_arrays_are_told_only_of_a_real_loss():
    assert read(RAMP // 8 / 255)[1] == read(RAMP / 300)[1] == ""
    assert "--stretch" in read(torch.tensor(RAMP / 25500))[1]
    for samples in (RAMP / 25500, RAMP * 3.5 - 100):
        picture, notices = read(samples, stretch=True)
        assert np.array_equal(picture.pixels[..., 0], RAMP) and not notices


@pytest.mark.parametrize(
    "make",
    [
        lambda: png(TWELVE_BITS, sBIT=bytes([12] * 3)),
        lambda: png(
            np.dstack([TWELVE_BITS, RAMP * 0 + np.uint16(65535)]), sBIT=bytes([12, 12, 12, 16])
        ),
        lambda: png(COLOURS.astype("u2") * 257, sBIT=bytes([8] * 3)),
        lambda: _netpbm(TWELVE_BITS, 4095),
        lambda: _jpeg_2000(TWELVE_BITS, bitspersample=12),
    ],
)
def test_a_declared_depth_is_honoured(make):
    picture, notices = read(make())
    assert np.array_equal(picture.pixels, COLOURS) and "stretch" not in notices


@pytest.mark.parametrize(
    "scale_up", [lambda v: v << 4, lambda v: v << 4 | v >> 8, lambda v: np.rint(v * (65535 / 4095))]
)
def test_a_dark_picture_that_follows_the_specification_stays_dark(scale_up):
    picture, notices = read(png(scale_up(RAMP.astype("u2")).astype("u2"), sBIT=b"\x0c"))
    assert picture.pixels.max() == 16 and "--stretch" in notices


@pytest.mark.parametrize("mode", ["I", "F"])
def test_pillows_wide_modes_hold_grey_levels(mode):
    samples = RAMP.clip(20, 217)
    image = Image.fromarray(samples).convert(mode)
    for source in (image, saved(image, "tiff")):
        picture, notices = read(source)
        assert np.array_equal(picture.pixels[..., 0], samples) and not notices


def test_a_wide_integer_may_hold_sixteen_bits():
    picture, notices = read(Image.fromarray(RAMP.astype("i4") * 257))
    assert np.array_equal(picture.pixels[..., 0], RAMP) and "scaled to 8 bits" in notices
