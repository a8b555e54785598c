import io
import struct
import zlib

import numpy as np
import pytest
from PIL import Image, features

from gictorch.errors import FormatError
from gictorch.io.chunks import pack_chunks, unpack_metadata
from gictorch.io.code_points import PRIMARIES, TRANSFERS
from gictorch.io.colour import profile_from_tags, tags_from_profile
from gictorch.io.export import image_file_bytes
from gictorch.io.images import heif
from gictorch.io.images.png import leading_chunk
from gictorch.io.picture import Picture
from tests.image_files import (
    COLOURS,
    RAMP,
    SRGB_PROFILE,
    largest_error,
    numbers,
    png,
    read,
    saved,
    shown,
    srgb_levels,
)

LINEAR, P3, PQ = numbers(100_000), bytes([12, 13, 0, 1]), bytes([9, 16, 0, 1])
P3_POINTS = numbers(31270, 32900, 68000, 32000, 26500, 69000, 15000, 6000)
PROFILE_CHUNK = b"sRGB\0\0" + zlib.compress(SRGB_PROFILE)
# Linear light to linear sRGB, from CSS Color 4 and ITU-R BT.2407.
FROM_P3 = [[1.2249, -0.2249, 0], [-0.0421, 1.0421, 0], [-0.0196, -0.0786, 1.0983]]
FROM_2020 = [[1.6605, -0.5876, -0.0728], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1187]]
needs_avif = pytest.mark.skipif(not features.check("avif"), reason="Pillow has no AVIF")


def _stored(source):
    """The image after its colour space has been through a file's chunks, and those chunks."""
    picture = read(source)[0]
    chunks = pack_chunks(picture)
    metadata = unpack_metadata(chunks, picture.pixels.shape[2] == 1)
    return Picture(picture.pixels, picture.alpha, metadata).to_pillow(), chunks


def _avif(primaries, transfer):
    data = saved(Image.fromarray(COLOURS), "avif")
    start = data.index(b"colrnclx") + 8
    return data[:start] + struct.pack(">HH", primaries, transfer) + data[start + 4 :]


@pytest.mark.parametrize("samples", [RAMP, COLOURS, COLOURS.astype("u2") * 257])
@pytest.mark.parametrize("gamma", [0.35, 0.45455, 0.625, 1.0, 2.5])
def test_gamma_is_shown_and_costs_four_bytes(gamma, samples):
    body = numbers(round(gamma * 100_000))
    image, chunks = _stored(png(samples, gAMA=body))
    assert chunks == {b"gAMA": body}
    light = (np.asarray(image.convert("RGB")) / 255) ** (1 / gamma)
    assert largest_error(shown(image), srgb_levels(light)) < 1.5


@pytest.mark.parametrize(
    ("tags", "matrix"),
    [
        ({"cICP": bytes([12, 8, 0, 1])}, FROM_P3),
        ({"cICP": bytes([9, 8, 0, 1])}, FROM_2020),
        ({"gAMA": LINEAR, "cHRM": P3_POINTS}, FROM_P3),
    ],
)
def test_primaries_are_shown(tags, matrix):
    image, chunks = _stored(png(COLOURS, **tags))
    assert chunks == {name.encode(): body for name, body in tags.items()}
    assert largest_error(shown(image), srgb_levels(COLOURS / 255 @ np.transpose(matrix))) < 2


@pytest.mark.parametrize("primaries", PRIMARIES)
def test_grey_is_grey_under_any_primaries(primaries):
    greys = np.dstack([RAMP] * 3)
    image = _stored(png(greys, cICP=bytes([primaries, 13, 0, 1])))[0]
    assert largest_error(shown(image), greys) <= 1


@pytest.mark.parametrize(
    ("transfer", "signal", "light"),
    [
        (1, 0.409, 0.18),
        (4, 0.4587, 0.18),
        (5, 0.542, 0.18),
        (7, 0.4023, 0.18),
        (9, 0.5, 0.1),
        (10, 0.6, 0.1),
        (13, 0.4614, 0.18),
        (16, 0.5081, 100 / 203),
        (16, 0.5807, 1),
        (17, 0.967, 1),
        (18, 0.38, 26.2 / 203),
        (18, 0.75, 1),
    ],
)
def test_curves_pass_through_their_published_points(transfer, signal, light):
    assert TRANSFERS[transfer](np.array(signal)) == pytest.approx(light, rel=0.005)


def test_video_range_is_shown_from_black_to_white():
    image = _stored(png(RAMP, cICP=bytes([1, 13, 0, 0])))[0]
    assert largest_error(shown(image)[..., 0], np.interp(RAMP, (16, 235), (0, 255))) <= 1


@pytest.mark.parametrize(
    ("tags", "winner"),
    [
        ({"cICP": P3, "iCCP": PROFILE_CHUNK, "gAMA": LINEAR}, [b"cICP"]),
        ({"cICP": bytes([1, 13, 0, 1]), "iCCP": PROFILE_CHUNK, "gAMA": LINEAR}, []),
        ({"cICP": P3, "sRGB": b"\0"}, [b"cICP"]),
        ({"iCCP": PROFILE_CHUNK, "gAMA": LINEAR, "cHRM": P3_POINTS}, [b"ICCP"]),
        ({"sRGB": b"\0", "gAMA": LINEAR, "cHRM": P3_POINTS}, []),
        ({"cHRM": P3_POINTS}, [b"cHRM"]),
        ({"tEXt": b"gamma\0of no meaning"}, []),
    ],
)
def test_precedence(tags, winner):
    assert list(_stored(png(COLOURS, **tags))[1]) == winner


@pytest.mark.parametrize(
    "tags",
    [
        {"cICP": bytes([99, 13, 0, 1])},
        {"cICP": bytes([1, 13, 6, 1])},
        {"cICP": b"\1"},
        {"gAMA": numbers(0)},
        {"cHRM": bytes(32)},
        {"cHRM": numbers(*[30000] * 8)},
    ],
)
def test_a_meaningless_tag_is_named_and_dropped_and_no_gic_file_may_hold_one(tags):
    ((name, body),) = tags.items()
    picture, notices = read(png(COLOURS, **tags))
    assert name in notices and not picture.metadata
    with pytest.raises(FormatError, match=name):
        unpack_metadata({name.encode(): body}, False)


@pytest.mark.parametrize(("transfer", "name", "white"), [(16, "PQ", 149), (18, "HLG", 192)])
def test_hdr_is_warned_of_and_its_white_is_white(transfer, name, white):
    data = png(np.full((2, 2, 3), white, "u1"), cICP=bytes([9, transfer, 0, 1]))
    assert f"({name}) does not fit 8 bits" in read(data)[1]
    assert shown(_stored(data)[0]).min() >= 254


@pytest.mark.parametrize("samples", [RAMP, COLOURS])
@pytest.mark.parametrize("tags", [{"cICP": PQ}, {"gAMA": LINEAR, "cHRM": P3_POINTS}])
def test_a_written_png_has_the_tags_and_codes_as_small_again(tags, samples):
    image, chunks = _stored(png(samples, **tags))
    written = image_file_bytes(image, ".png")
    assert {name: leading_chunk(written, name.encode()) for name in tags} == tags
    assert Image.open(io.BytesIO(written)).info["icc_profile"] == image.info["icc_profile"]
    assert _stored(written)[1] == _stored(image)[1] == chunks


def test_an_edited_profile_no_longer_stands_for_its_tags():
    profile = profile_from_tags({b"cICP": P3}, False)
    assert tags_from_profile(profile) == {b"cICP": P3}
    assert tags_from_profile(profile.replace(b"\xff\xff", b"\xff\x00")) == {}


@pytest.mark.parametrize("loaded", [False, True])
@pytest.mark.parametrize("in_memory", [False, True])
def test_a_pillow_image_has_its_files_tags_until_it_gets_a_profile(loaded, in_memory, tmp_path):
    (path := tmp_path / "a.png").write_bytes(png(COLOURS, cICP=P3))
    with Image.open(io.BytesIO(path.read_bytes()) if in_memory else path) as image:
        if loaded:
            image.load()
        assert _stored(image)[1] == {b"cICP": P3}
        image.info["icc_profile"] = SRGB_PROFILE
        assert list(_stored(image)[1]) == [b"ICCP"]


@needs_avif
@pytest.mark.parametrize(
    ("nclx", "expected"),
    [
        ((12, 13), P3),
        ((12, 2), P3),
        ((9, 16), PQ),
        ((1, 13), None),
        ((2, 2), None),
        ((1, 1), None),
        ((1, 6), None),
        ((9, 14), bytes([9, 13, 0, 1])),
    ],
)
def test_an_avifs_nclx_is_carried(nclx, expected):
    for source in (data := _avif(*nclx), Image.open(io.BytesIO(data))):
        assert _stored(source)[1].get(b"cICP") == expected
    assert ("PQ" in read(data)[1]) == (expected == PQ)


@needs_avif
def test_an_avifs_profile_is_kept():
    data = saved(Image.fromarray(COLOURS), "avif", icc_profile=SRGB_PROFILE)
    assert read(data)[0].metadata == {"icc_profile": SRGB_PROFILE}


def test_pillow_heifs_nclx_is_carried():
    image = Image.fromarray(COLOURS)
    image.info["nclx_profile"] = {"color_primaries": 12, "transfer_characteristics": 13}
    assert _stored(image)[1] == {b"cICP": P3}


def test_only_the_main_item_and_its_tiles_speak_for_a_heif_file():
    def box(name, *parts):
        return numbers(8 + sum(map(len, parts))) + name + b"".join(parts)

    colours = [box(b"colr", b"nclx", struct.pack(">HH", *codes)) for codes in ((9, 16), (12, 13))]
    properties = box(b"ipco", *colours, box(b"pixi", bytes([0, 0, 0, 0, 1, 10])))
    gain_map, grid, tile = bytes([0, 1, 1, 1]), bytes([0, 2, 1, 3]), bytes([0, 3, 1, 0x82])
    data = box(b"ftyp", b"heic") + box(
        b"meta",
        bytes(4),
        box(b"pitm", bytes(4), b"\0\2"),
        box(b"iref", bytes(4), box(b"dimg", struct.pack(">3H", 2, 1, 3))),
        box(b"iprp", properties, box(b"ipma", numbers(0, 3), gain_map, grid, tile)),
    )
    assert (heif.primaries_and_transfer(data), heif.bit_depth(data)) == ((12, 13), 10)
