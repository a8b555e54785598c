import io
from functools import partial

import numpy as np
import pytest
from PIL import Image, ImageFile

import gictorch
import gictorch.interop.pillow
from tests.image_files import COLOURS, SRGB_PROFILE, numbers, png, saved, tiff

MAKE, ORIENTATION = 0x010F, 0x0112
METADATA = {"icc_profile": SRGB_PROFILE, "xmp": b"<x/>", "dpi": (300, 72.5)}


def _exif(tags):
    (exif := Image.Exif()).update(tags)
    return exif


def _reopened(image, kind="gic", **options):
    return Image.open(io.BytesIO(saved(image, kind, **options)))


@pytest.fixture
def tagged():
    return _reopened(Image.fromarray(COLOURS), exif=_exif({MAKE: "a camera"}), **METADATA)


@pytest.mark.parametrize("mode", ["RGB", "L", "RGBA", "LA"])
def test_save_and_open(mode, photo, tmp_path):
    image = Image.fromarray(np.dstack([photo, photo[..., 0]])).convert(mode)
    image.save(tmp_path / "a.gic", quality=4, codec="gic_v2")
    assert (tmp_path / "a.gic").read_bytes() == gictorch.encode(image, "gic_v2", 4)
    with Image.open(tmp_path / "a.gic") as opened:
        assert (opened.format, opened.mode, opened.size) == ("GIC", mode, image.size)
        assert opened.tobytes() == gictorch.decode(tmp_path / "a.gic").tobytes()


def test_opening_reads_only_the_header(photo):
    opened = Image.open(io.BytesIO(gictorch.encode(photo)[:30]))
    assert opened.size == (256, 192)
    with pytest.raises(OSError, match="truncated"):
        opened.load()


def test_metadata_is_there_before_loading(tagged):
    assert tagged.info.items() >= METADATA.items() and tagged.getexif()[MAKE] == "a camera"
    assert tagged.tile
    copy = _reopened(tagged, "jpeg", icc_profile=tagged.info.get("icc_profile"))
    assert copy.info["icc_profile"] == SRGB_PROFILE


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({}, {"icc_profile"}),
        ({"icc_profile": None}, set()),
        ({"dpi": (96, 96)}, {"icc_profile", "dpi"}),
        ({"keep_metadata": True}, {"icc_profile", "exif", "xmp", "dpi"}),
        ({"keep_metadata": True, "exif": b""}, {"icc_profile", "xmp", "dpi"}),
    ],
)
def test_save_options_choose_the_metadata(options, kept, tagged):
    before = dict(tagged.info)
    info = _reopened(tagged, **options).info
    assert info == {key: options.get(key, before[key]) for key in kept} and tagged.info == before


def test_an_orientation_among_the_options_is_shown():
    opened = _reopened(Image.fromarray(COLOURS[:8]), exif=_exif({ORIENTATION: 6}).tobytes())
    assert opened.size == (8, 16) and ORIENTATION not in opened.getexif()


@pytest.mark.parametrize("options", [{"dpi": 300}, {"dpi": (0, 1)}, {"icc_profile": "sRGB"}])
def test_a_bad_option_is_named(options):
    with pytest.raises(gictorch.GicError, match=f"{next(iter(options))} must be"):
        saved(Image.fromarray(COLOURS), "gic", **options)


@pytest.mark.parametrize("tags", [{"cICP": bytes([12, 13, 0, 1])}, {"gAMA": numbers(62500)}])
def test_the_colour_tags_of_a_source_are_saved(tags):
    image = Image.open(io.BytesIO(data := png(COLOURS, **tags)))
    assert saved(image, "gic", icc_profile=image.info.get("icc_profile")) == gictorch.encode(data)


@pytest.mark.parametrize("piece", [7, 10_000])
def test_the_parser_takes_a_file_in_pieces(piece):
    data, parser = saved(Image.fromarray(COLOURS), "gic", **METADATA), ImageFile.Parser()
    for start in range(0, len(data), piece):
        parser.feed(data[start : start + piece])
    assert parser.image.size == (16, 16)
    image = parser.close()
    assert image.tobytes() == gictorch.decode(data).tobytes() and image.info == METADATA


def test_verify_checks_the_crc():
    data = bytearray(gictorch.encode(COLOURS))
    Image.open(io.BytesIO(data)).verify()
    data[-9] ^= 1
    with pytest.raises(OSError, match="corrupt"):
        Image.open(io.BytesIO(data)).verify()


def test_lossless_is_refused(tmp_path):
    with pytest.raises(gictorch.GicError, match="lossless"):
        Image.fromarray(COLOURS).save(tmp_path / "a.gic", lossless=True)
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("ignore::gictorch.GicWarning")
@pytest.mark.parametrize("write", [png, partial(tiff, photometric="rgb")])
def test_deep_samples_are_stretched_unless_the_image_was_changed(write):
    data = write(COLOURS.astype("u2") * 4)
    assert saved(Image.open(io.BytesIO(data)), "gic", stretch=True) == gictorch.encode(
        data, stretch=True
    )
    image = Image.open(io.BytesIO(data))
    assert np.max(_reopened(image, stretch=True, quality=10)) >= 254
    image.paste((90, 90, 90), (0, 0, 16, 16))
    assert np.max(_reopened(image, stretch=True)) == 90
