"""For each format that we vouch for: the right picture, or a notice or an error with the cause."""

import io
import struct
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import tifffile
from PIL import Image, PngImagePlugin, features

import gictorch
from gictorch.errors import ImageError
from gictorch.io.chunks import pack_chunks
from gictorch.io.colour import profile_from_tags
from gictorch.io.export import image_file_bytes
from gictorch.io.icc import space_of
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
    tiff,
)

ADOBE_POINTS = 31270, 32900, 64000, 33000, 21000, 71000, 15000, 6000
ADOBE_TAGS = {b"cHRM": numbers(*ADOBE_POINTS), b"gAMA": numbers(45471)}
ADOBE_PROFILE = profile_from_tags(ADOBE_TAGS, grey=False)
IMAGE, GREEN = Image.fromarray(COLOURS), Image.new("RGB", (16, 16), (40, 190, 70))
GREEN_IN_ADOBE_RGB = 0, 191, 55
needs_avif = pytest.mark.skipif(not features.check("avif"), reason="Pillow has no AVIF")


def _box(name, body):
    return numbers(8 + len(body)) + name + body


def _with_segment(jpeg, marker, body):
    return jpeg[:2] + struct.pack(">BBH", 255, marker, len(body) + 2) + body + jpeg[2:]


@pytest.mark.parametrize("kind", ["png", "jpeg", "webp", "tiff", "jpeg2000", "gif", "bmp", "ppm"])
def test_a_plain_file_of_ours_gets_no_notice(kind):
    assert read(saved(IMAGE, kind))[1] == ""


@pytest.mark.parametrize("kind", ["TGA", "PCX", "SGI", "ICO"])
def test_any_other_format_gets_one(kind):
    for source in (data := saved(IMAGE, kind), Image.open(io.BytesIO(data))):
        (notice,) = read(source)[1].splitlines()
        assert kind in notice and "only Pillow's reading" in notice


def _camera_jpeg(space, index=None, points=None):
    exif = Image.Exif()
    exif[0x8769] = {0xA001: space} | ({0xA005: {1: index}} if index else {})
    exif.update({318: points[:2], 319: points[2:]} if points else {})
    return saved(GREEN, "jpeg", exif=exif, quality=100)


def _bmp(kind, ends=(0,) * 12, profile=b""):
    plain = saved(GREEN, "bmp")
    pixels = plain[54:]
    header = struct.pack("<I", 124) + plain[18:54] + bytes(16) + kind + struct.pack("<12I", *ends)
    header += struct.pack("<4I", 4, 124 + len(pixels), len(profile), 0)
    return b"BM" + struct.pack("<3I", 0, 0, 138) + header + pixels + profile


def _calibrated_bmp():
    xyz = [(x, y, 100_000 - x - y) for x, y in np.reshape(ADOBE_POINTS[2:], (3, 2))]
    return _bmp(bytes(4), [*(np.ravel(xyz) * 2**30 // 100_000), *[144_128] * 3])


def _jp2(colr):
    data = saved(GREEN, "jpeg2000")
    start, size = data.index(b"jp2h") - 4, data.index(b"jp2c") - 4
    return (
        data[:start]
        + _box(b"jp2h", data[start + 8 : start + 30] + _box(b"colr", colr))
        + data[size:]
    )


def _jxl(pixels, **options):
    return pytest.importorskip("pyjpegxl").encode_from_numpy(np.array(pixels), **options)


@pytest.mark.parametrize(
    "write",
    [
        lambda: _camera_jpeg(0xFFFF, "R03"),
        lambda: _camera_jpeg(0xFFFF, points=tuple(np.divide(ADOBE_POINTS, 100_000))),
        lambda: _camera_jpeg(2),
        lambda: _bmp(b"DEBM", profile=ADOBE_PROFILE),
        _calibrated_bmp,
        lambda: _jp2(b"\2\0\0" + ADOBE_PROFILE),
        lambda: _jxl(GREEN, icc=ADOBE_PROFILE, lossless=True),
        lambda: _jxl(GREEN, icc=ADOBE_PROFILE, lossless=False),
    ],
)
def test_a_colour_space_is_kept_wherever_it_is_stated(write):
    assert largest_error(shown(read(write())[0].to_pillow())[8, 8], GREEN_IN_ADOBE_RGB) <= 2


@pytest.mark.parametrize(
    ("data", "notice"),
    [
        (_camera_jpeg(1, "R98"), ""),
        (_camera_jpeg(0xFFFF), ""),
        (_bmp(b"BGRs"), ""),
        (_bmp(bytes(4)), ""),
        (_bmp(b"KNIL"), "not in the file"),
        (_jp2(b"\1\0\0" + numbers(20)), "colour space 20"),
        (png(COLOURS, iCCP=b"a\0\0" + zlib.compress(profile_from_tags(ADOBE_TAGS, True))), "GRAY"),
    ],
    ids=range(7),
)
def test_no_colour_space_is_made_up(data, notice):
    picture, notices = read(data)
    assert not picture.metadata and notice in notices and bool(notices) == bool(notice)


def test_grey_gets_a_grey_profile_that_looks_the_same():
    linear = profile_from_tags({b"gAMA": numbers(100_000)}, False).replace(b"g\0A", b"x\0x")
    in_colour = Picture(RAMP[..., None].repeat(3, 2), metadata={"icc_profile": linear}).to_pillow()
    stored = Picture(RAMP[..., None], metadata={"icc_profile": linear}).to_pillow()
    written = Image.open(io.BytesIO(image_file_bytes(stored, ".png")))
    for image in (read(saved(stored, "png", icc_profile=linear))[0].to_pillow(), written):
        assert space_of(image.info["icc_profile"]) == "GRAY"
        assert largest_error(shown(image), shown(in_colour)) <= 1
    assert not read(saved(Image.fromarray(RAMP), "png", icc_profile=SRGB_PROFILE))[0].metadata


def test_our_own_png_is_read_back_with_a_large_profile():
    profile = SRGB_PROFILE + bytes(2 * PngImagePlugin.MAX_TEXT_CHUNK)
    image = Picture(COLOURS, metadata={"icc_profile": profile}).to_pillow()
    picture = read(image_file_bytes(image, ".png"))[0]
    assert picture.metadata == {"icc_profile": profile} and np.array_equal(picture.pixels, COLOURS)


def _cropped_avif(*fractions, orientation=1):
    """Its colr box, with a profile of the right length, becomes the crop."""
    (exif := Image.Exif())[0x0112] = orientation
    data = saved(IMAGE, "avif", icc_profile=b"." * 28, exif=exif, quality=100)
    cropped = data.replace(b"colrprof" + b"." * 28, b"clap" + struct.pack(">4IiIiI", *fractions))
    start = cropped.index(b"ipma") + 15
    number = next(at for at in range(start, start + 6) if cropped[at] == 4)
    return data, cropped[:number] + b"\x84" + cropped[number + 1 :]  # which makes it essential


@needs_avif
@pytest.mark.parametrize("orientation", [1, 6])
def test_an_avif_is_cropped_and_then_turned(orientation):
    whole, cropped = _cropped_avif(8, 1, 8, 2, -2, 1, 4, 1, orientation=orientation)
    expected = np.rot90(np.asarray(Image.open(io.BytesIO(whole)))[10:14, 2:10], -(orientation == 6))
    for source in (cropped, Image.open(io.BytesIO(cropped))):
        assert np.array_equal(read(source)[0].pixels, expected)


def test_libjpegs_warning_is_passed_on(photo):
    data = saved(Image.fromarray(photo), "jpeg")
    assert "Corrupt JPEG data" in read(data[: len(data) // 2] + b"\xff\xd9")[1]
    for mode, options in (
        ("CMYK", {}),
        ("L", {}),
        ("RGB", {"progressive": True}),
        ("RGB", {"keep_rgb": True}),
    ):
        assert read(saved(Image.fromarray(photo).convert(mode), "jpeg", **options))[1] == ""


def test_a_gain_map_and_a_video_are_named():
    jpeg = saved(IMAGE, "jpeg")
    with_map = _with_segment(jpeg, 0xE2, b"urn:iso:std:iso:ts:21496:-1\0") + jpeg
    assert "gain map" in read(with_map)[1]
    assert "video" in read(jpeg + _box(b"ftyp", b"mp42" + bytes(8)))[1]
    assert "video" in read(saved(IMAGE, "jpeg", xmp=b'<a Camera:MotionPhoto="1"/>'))[1]
    assert read(saved(IMAGE, "jpeg", xmp=b'<a Camera:MotionPhoto="0"/>'))[1] == ""


@needs_avif
def test_an_avifs_gain_map_is_named():
    data = saved(IMAGE, "avif", xmp=b"<a/>")
    assert read(data)[1] == "" and "gain map" in read(data.replace(b"mime", b"tmap"))[1]


def _stack(**options):
    frames = np.stack([RAMP, RAMP.T, RAMP[::-1]])
    tifffile.imwrite(
        out := io.BytesIO(), frames, photometric="minisblack", truncate=True, **options
    )
    return out.getvalue()


def _pnm(plain):
    frames = RAMP, RAMP.T, RAMP[::-1]
    if plain:
        return b"".join(
            b"P2 # P2\n16 16 255 " + b" ".join(b"%d" % v for v in f.flat) + b"\n" for f in frames
        )
    return b"".join(saved(Image.fromarray(frame), "ppm") for frame in frames)


def _jxl_animation():
    pytest.importorskip("pyjpegxl")
    return imagecodecs.jpegxl_encode(np.stack([RAMP, RAMP.T, RAMP[::-1]])[..., None], lossless=True)


@pytest.mark.parametrize(
    "write",
    [lambda: _stack(imagej=True), _stack, lambda: _pnm(False), lambda: _pnm(True), _jxl_animation],
)
def test_several_pictures_are_frames(write):
    with pytest.raises(ImageError, match="3 frames"):
        read(write())
    for frame, expected in enumerate((RAMP, RAMP.T, RAMP[::-1])):
        assert np.array_equal(read(write(), frame=frame)[0].pixels[..., 0], expected)


@pytest.mark.parametrize("depth", ["u1", "u2"])
@pytest.mark.parametrize("order", [(1, 2, 4), (4, 1)])
@pytest.mark.filterwarnings("ignore::gictorch.GicWarning")
def test_thumbnails_and_overviews_are_not_frames(order, depth):
    samples = COLOURS.astype(depth) * (257 if depth == "u2" else 1)
    with tifffile.TiffWriter(out := io.BytesIO()) as writer:
        for step in order:
            writer.write(samples[::step, ::step], photometric="rgb", subfiletype=int(step > 1))
    assert np.array_equal(read(out.getvalue())[0].pixels, COLOURS)


def test_a_picture_behind_its_thumbnail():
    with tifffile.TiffWriter(out := io.BytesIO()) as writer:
        writer.write(COLOURS[::4, ::4], subfiletype=1, subifds=1)
        writer.write(COLOURS)
    assert np.array_equal(read(out.getvalue())[0].pixels, COLOURS)


@pytest.mark.parametrize("compression", ["webp", "zstd", "lzma"])
def test_a_tiff_in_any_compression(compression):
    assert np.array_equal(read(tiff(COLOURS, "rgb", compression=compression))[0].pixels, COLOURS)


@pytest.mark.parametrize("keep_metadata", [False, True])
@pytest.mark.parametrize("kind", ["png", "jpeg", "webp"])
def test_damaged_exif_is_named_and_left_out(kind, keep_metadata):
    picture, notices = read(
        saved(IMAGE, kind, exif=b"Exif\0\0" + bytes(20)), keep_metadata=keep_metadata
    )
    assert (
        "EXIF" in notices
        and picture.pixels.shape == COLOURS.shape
        and "exif" not in picture.metadata
    )


@pytest.mark.parametrize(
    ("data", "lost"),
    [
        (png(COLOURS, tEXt=b"Copyright\0mine"), "'Copyright'"),
        (
            _with_segment(saved(IMAGE, "jpeg"), 0xE1, b"http://ns.adobe.com/xmp/extension/\0" * 9),
            "extended XMP",
        ),
        (saved(IMAGE, "jpeg", comment="mine"), "comment"),
        (saved(IMAGE, "gif", comment="mine"), "comment"),
    ],
    ids=range(4),
)
def test_metadata_that_cannot_be_kept_is_named(data, lost):
    assert lost in read(data, keep_metadata=True)[1] and read(data)[1] == ""


def test_jpeg_xl_at_any_depth_and_with_its_metadata():
    with_alpha = np.dstack([COLOURS, RAMP])
    picture, notices = read(_jxl(with_alpha, lossless=True, xmp=b"<a/>"), keep_metadata=True)
    assert np.array_equal(picture.to_pillow(), with_alpha) and not notices
    assert picture.metadata == {"xmp": b"<a/>"}
    picture, notices = read(_jxl(COLOURS.astype("u2") * 257, lossless=True, icc=ADOBE_PROFILE))
    assert np.array_equal(picture.pixels, COLOURS) and "16-bit" in notices
    assert pack_chunks(picture) == ADOBE_TAGS
    with pytest.raises(ImageError, match="corrupt"):
        read(_jxl(COLOURS)[:40])


def test_heic_needs_no_registering():
    heif = pytest.importorskip("pillow_heif")
    heif.from_pillow(GREEN).save(out := io.BytesIO(), icc_profile=ADOBE_PROFILE, quality=-1)
    assert largest_error(shown(read(out.getvalue())[0].to_pillow())[8, 8], GREEN_IN_ADOBE_RGB) <= 2


def test_a_folder_codes_jpeg_xl_and_counts_what_it_passes_over(cli):
    Path("in").mkdir()
    files = {"a.png": saved(IMAGE, "png"), "b.jxl": _jxl(COLOURS), "c.cr3": b"x", "d.png": b"x"}
    for name, data in files.items():
        Path("in", name).write_bytes(data)
    status, _, errors = cli("encode", "in")
    assert gictorch.decode("in/b.gic").size == (16, 16) and status == 1
    assert "passed over 1 of 4 files by their suffix: 1 .cr3" in errors
    assert "passed over 1 of 3 inputs" in errors
