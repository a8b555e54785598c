"""gicenc and gicdec, against Python. Both call one encoder, and so write the same bytes."""

import io
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from PIL import ExifTags, Image, ImageOps

import gictorch
from gictorch.io.container import read_container
from tests import screens
from tests.conformance.make import FOLDER
from tests.image_files import SRGB_PROFILE, png, saved
from tests.ports.building import FIRST_WEIGHTS, build, run, start
from tests.ports.foreign_files import PIXELS, XMP, every_kind, exif
from tests.release.commands import STORED

pytestmark = pytest.mark.filterwarnings("ignore::gictorch.GicWarning")
KINDS = every_kind()
GOOD = FOLDER / "gic_x_r2-alpha-profile.gic"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.png").write_bytes(KINDS["colour.png"])


def gicenc(data, *flags, port="sanitized"):
    return run(port, "gicenc", "-", *map(str, flags), input=data)


def refusal(program, *arguments, **options):
    before = {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}
    done = start("sanitized", program, *arguments, **options)
    assert done.returncode in (1, 2) and not done.stdout and b"Sanitizer" not in done.stderr
    assert before == {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}
    return done.stderr.decode()


def _flags(options):
    for key, value in options.items():
        name = key.replace("_", "-")
        yield (
            {True: f"--{name}", False: f"--no-{name}"}[value]
            if type(value) is bool
            else f"--{name}={value}"
        )


@pytest.mark.parametrize("name", KINDS)
def test_each_kind_of_file_gives_pythons_bytes(name):
    assert gicenc(KINDS[name]) == gictorch.encode(KINDS[name])
    if name != "turned.jpg":  # Python removes the orientation, where gicenc resets it
        assert gicenc(KINDS[name], "--keep-metadata") == gictorch.encode(
            KINDS[name], keep_metadata=True
        )


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"quality": 2.5, "effort": 2},
        {"bpp": 1.5, "effort": 1},
        {"psnr": 33, "effort": 1},
        {"max_bytes": 9000, "tune": "perceptual", "effort": 1},
        {"drop_hidden": True, "palette": False, "effort": 7},
        {"checkpoint": "gic_x_r1", "threads": 3},
    ],
    ids=str,
)
def test_each_option_gives_pythons_bytes(options, photo):
    cut_out = np.dstack([photo, np.uint8(255) * (photo[..., 0] > 90)])
    for pixels in (cut_out, screens.page(), np.tile(photo[:24], (1, 7, 1))):
        assert gicenc(png(pixels), *_flags(options), port="native") == gictorch.encode(
            pixels, **options
        )


def test_a_pattern_gives_pythons_bytes(photo):
    pattern = np.tile(photo[:6, :5], (12, 12, 1))
    for port in ("native", "aarch64"):
        data = gicenc(saved(Image.fromarray(pattern), "PPM"), "--no-palette", port=port)
        assert data == gictorch.encode(pattern, palette=False)


def test_pngsuite(data_root):
    for path in sorted((data_root / "pngsuite").glob("*.png")):
        if path.name.startswith("x"):
            assert "PNG" in refusal("gicenc", path, "-o", "a.gic"), path
        else:
            own = gicenc(path.read_bytes(), "--effort=1", port="native")
            assert own == gictorch.encode(path, effort=1), path


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_picture_is_turned_upright_once(orientation):
    tags, xmp = (
        exif(orientation, endian="<>"[orientation % 2]),
        f'<a tiff:Orientation="{orientation}"/>',
    )
    data = saved(Image.fromarray(PIXELS), "JPEG", exif=tags, xmp=xmp.encode(), dpi=(1, 2))
    assert gicenc(data) == gictorch.encode(data)
    kept, expected = gictorch.decode(gicenc(data, "--keep-metadata")), gictorch.decode(gicenc(data))
    assert ImageOps.exif_transpose(kept).tobytes() == expected.tobytes()
    assert kept.getexif()[ExifTags.Base.Make] == "A camera" and b'="1"' in kept.info["xmp"]
    assert kept.info["dpi"] == ((2, 1) if orientation > 4 else (1, 2))


def test_metadata_comes_out_in_a_png():
    Path("a.gic").write_bytes(gicenc(KINDS["described.jpg"], "--keep-metadata"))
    assert run("sanitized", "gicdec", "a.gic", "-o", "b.png") == b"a.gic -> b.png: 34x21 RGB\n"
    image = Image.open("b.png")
    assert (image.info["icc_profile"], image.info["xmp"]) == (SRGB_PROFILE, XMP)
    assert image.info["dpi"] == pytest.approx((300, 150), abs=0.02)
    assert image.getexif()[ExifTags.Base.Make] == "A camera"


@pytest.mark.parametrize(
    "name", ["gamma.png", "code-points.png", "alpha.png", "deep-grey-alpha.png"]
)
def test_a_png_has_pythons_pixels_and_colours(name):
    data = gicenc(KINDS[name])
    written = run("sanitized", "gicdec", "-", input=data)
    assert np.array_equal(Image.open(io.BytesIO(written)), gictorch.decode(data))
    assert (
        read_container(gictorch.encode(written)).chunks.keys() == read_container(data).chunks.keys()
    )


def test_netpbm_files_say_what_they_lose():
    expected = gictorch.decode(GOOD)
    done = start("sanitized", "gicdec", GOOD, "-o", "b.PPM")
    assert b"drops the transparency" in done.stderr and b"drops the colour space" in done.stderr
    assert np.array_equal(Image.open("b.PPM"), expected.convert("RGB"))
    run("sanitized", "gicdec", GOOD, "-o", "b.pam")
    assert gicenc(Path("b.pam").read_bytes()) == gictorch.encode(np.asarray(expected))
    run("sanitized", "gicdec", grey := FOLDER / "gic_x-grey-odd-size.gic", "-o", "b.pgm")
    assert np.array_equal(Image.open("b.pgm"), gictorch.decode(grey))


def test_a_thumbnail_is_the_mean_of_what_is_visible():
    path = FOLDER / "gic_x_r2-seams-grey-alpha.gic"
    small = Image.open(io.BytesIO(run("sanitized", "gicdec", path, "--thumbnail=70", "-o-")))
    expected = gictorch.decode(path).resize((70, 14), Image.Resampling.BOX)
    assert np.abs(np.asarray(small, int) - expected).max() <= 3


def test_outputs_are_named_kept_and_no_more_open_than_the_input():
    os.chmod("a.png", 0o600)
    assert run("sanitized", "gicenc", "a.png").startswith(b"a.png -> a.gic: ")
    assert os.stat("a.gic").st_mode & 0o777 == 0o600
    assert "a.gic: it exists; pass --force" in refusal("gicenc", "a.png")
    assert "a.png: it exists; pass --force" in refusal("gicdec", "a.gic")
    assert "replace its own input" in refusal("gicenc", "a.png", "-o", "./a.png", "--force")
    os.symlink("a.gic", "link.gic")
    run("sanitized", "gicenc", "a.png", "--quality=0", "-o", "link.gic", "--force")
    assert Path("a.gic").read_bytes() == gictorch.encode("a.png", quality=0)
    os.mkdir("out")
    run("sanitized", "gicdec", "a.gic", "-o", "out")
    assert os.listdir("out") == ["a.png"] and os.path.islink("link.gic")


def test_a_failed_write_loses_nothing():
    assert "No space left" in refusal("gicenc", "a.png", "-o", "/dev/full")
    assert "No space left" in refusal(
        "gicdec", FOLDER / "gic_x-tuned-large-blocks.gic", "-o", "/dev/full"
    )
    assert "cannot write: No such file" in refusal("gicenc", "a.png", "-o", "none/a.gic")
    for handling in ("", "trap '' XFSZ;"):
        command = f'{handling} ulimit -f 1; exec "$0" "$1" -o a.png --force'
        assert subprocess.run(["sh", "-c", command, build("native") / "gicdec", GOOD]).returncode
        assert os.listdir() == ["a.png"] and Path("a.png").read_bytes() == KINDS["colour.png"]


def test_ctrl_c_leaves_no_file():
    Path("a.png").write_bytes(png(screens.texture(1024, 1024)))
    process = subprocess.Popen([build("native") / "gicenc", "a.png", "--effort=9", "--threads=1"])
    time.sleep(0.2)
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == -signal.SIGINT and os.listdir() == ["a.png"]


def test_a_chunk_that_claims_gigabytes_gets_none():
    Path("a.png").write_bytes(KINDS["colour.png"][:33] + b"\x7f\0\0\0tEXta")
    command = "sh", "-c", 'ulimit -v 500000; exec "$0" a.png', build("native") / "gicenc"
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.stderr == "gicenc: a.png: a corrupt PNG: it is truncated\n"


def _animation():
    frames = [Image.fromarray(PIXELS), Image.fromarray(~PIXELS)]
    return saved(frames[0], "PNG", save_all=True, append_images=frames[1:])


BAD_PICTURES = {
    "the file is empty": b"",
    "not a PNG, JPEG or PNM": saved(Image.fromarray(PIXELS), "BMP"),
    "already a .gic file": GOOD.read_bytes(),
    "a corrupt PNG: it is truncated": KINDS["colour.png"][:-40],
    "Premature end": KINDS["turned.jpg"][:-90],
    "CMYK": saved(Image.fromarray(PIXELS).convert("CMYK"), "JPEG"),
    "an animation": _animation(),
    "several pictures": KINDS["colour.ppm"] * 2,
    "is truncated": b"P6 99999 99999 255\n",
    "invalid sample": b"P2 2 1 9 3 10",
    "has no pixels": b"P5 0 4 255\n ",
    "more than the limit": png(PIXELS, IHDR=bytes([0, 1, 0, 0] * 2 + [8, 2, 0, 0, 0])),
}


@pytest.mark.parametrize("message", BAD_PICTURES)
def test_gicenc_names_what_is_wrong_with_a_picture(message):
    assert message in refusal("gicenc", "-", "-o", "b.gic", input=BAD_PICTURES[message])


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("gicenc", "usage: gicenc"),
        ("gicenc none.png", "none.png: No such file"),
        ("gicenc a.png --quality 11", "--quality: expected a number from 0 to 10, not '11'"),
        ("gicenc a.png --bpp nan", "--bpp: expected a number of at least 0"),
        ("gicenc a.png --effort 1.5", "--effort: expected a whole number from 1 to 9"),
        ("gicenc a.png --bpp 1 --psnr 30", "--psnr: not allowed with --bpp"),
        ("gicenc a.png --tune ssim", "expected psnr or perceptual"),
        ("gicenc a.png --max-bytes 9", "9 bytes is out of reach: this picture's range is"),
        ("gicenc a.png --ssimulacra2 70", "only `gictorch encode`"),
        ("gicenc a.png --codec gic_v2", "only `gictorch encode` has gic_v2"),
        ("gicenc a.png --checkpoint gic_v2", "checkpoint is for another codec"),
        ("gicenc a.png --checkpoint .", "it has no manifest.tsv"),
        ("gicdec good.gic -o b.jpg", "cannot write images of type '.jpg'"),
        ("gicdec good.gic -o b.pgm", "PGM cannot hold a picture in colour"),
        ("gicdec good.gic --max-pixels 99", "more pixels than the limit"),
        ("gicdec good.gic --checkpoint gic_x_r1", "gic_x_r2.safetensors"),
        ("gicdec own.gic", "it needs the checkpoint that made it"),
    ],
)
def test_a_bad_command_is_named(command, message):
    shutil.copy(GOOD, "good.gic")
    shutil.copy(STORED / "gic_x.gic", "own.gic")
    assert message in refusal(*command.split())


def test_weights_are_found_by_a_files_model_id_in_the_folder_that_is_named():
    Path("manifest.tsv").write_text("name\tfile\tmodel_id\ngic_x_r1\tfirst\t7e72cbd9\n")
    shutil.copy(FIRST_WEIGHTS, "first")
    env = os.environ | {"GIC_WEIGHTS_FOLDER": "."}
    run("sanitized", "gicenc", "a.png", env=env)
    assert Path("a.gic").read_bytes() == gictorch.encode("a.png", "gic_x_r1")
    assert run("sanitized", "gicdec", "a.gic", "-o-", env=env).startswith(b"\x89PNG")
    assert "(model de967813)" in refusal("gicdec", GOOD, "-o-", env=env)
