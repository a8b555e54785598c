import io
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image

import gictorch
from tests.helpers import psnr_of, run_python


@pytest.fixture
def picture(cli, photo):
    Image.fromarray(photo).save("photo.png")


def test_there_and_back(cli, picture, photo):
    status, output, _ = cli("encode", "photo.png")
    assert status == 0 and f"{Path('photo.gic').stat().st_size} bytes" in output
    assert cli("decode", "photo.gic", "-o", "back.png")[0] == 0
    assert f"{psnr_of(Image.open('back.png'), photo):.2f} dB" in output
    assert json.loads(cli("info", "photo.gic", "--json")[1])["codec"] == "gic_x"
    assert "P/classes" in cli("info", "photo.gic", "--plot", "bits.png")[1]
    assert Image.open("bits.png").width > 1000


def test_nothing_is_overwritten_unasked(cli, picture):
    original = Path("photo.png").read_bytes()
    cli("encode", "photo.png")
    for command in (("encode", "photo.png"), ("decode", "photo.gic")):
        status, _, errors = cli(*command)
        assert status == 1 and "--force" in errors
    assert cli("encode", "photo.png", "-o", "photo.png", "--force")[0] == 1
    assert (
        Path("photo.png").read_bytes() == original and cli("encode", "photo.png", "--force")[0] == 0
    )


def test_a_folder_goes_on_past_bad_and_clashing_files(cli, photos):
    shutil.copytree(photos, "in/sub")
    Path("in/bad.png").write_text("no")
    Image.new("RGB", (9, 9)).save("in/sub/coffee.bmp")
    status, output, errors = cli("encode", "in", "-o", "out", "--force")
    assert status == 1 and "bad.png" in errors and "the output of" in errors
    assert len(output.splitlines()) == len(list(Path("out/sub").iterdir())) == 3


def test_truncate_and_thumbnail(cli, picture):
    cli("encode", "photo.png", "--codec", "gic_v3", "--rate-control", "embedded")
    assert cli("truncate", "photo.gic", "--max-bytes", 700)[0] == 0
    assert Path("photo.cut.gic").stat().st_size == 700
    assert "64×48" in cli("decode", "photo.cut.gic", "--scale", "1/4")[1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("encode missing.png", "no such file"),
        ("encode empty.png", "empty"),
        ("encode photo.png --codec jpeg", "known: dcst, gic_v1"),
        ("encode photo.png --quality 11", "0 to 10"),
        ("encode photo.png --bpp 0.00001", "range is"),
        ("encode photo.png --bpp 1 --psnr 30", "not allowed"),
        ("encode photo.png --codec dcst --effort 3", "no 'effort'"),
        ("encode photo.png --device tpu", "device"),
        ("encode photo.png --checkpoint photo.png", "not a gictorch checkpoint"),
        ("decode photo.png -o b.png", "not a .gic"),
        ("train --codec gic_v2 --set colour=red", "unknown recipe key"),
        ("train --data nowhere", "no such folder"),
        ("eval --codec mystery", "unknown codec"),
        ("eval --quality high", "numbers"),
        ("eval --anchor bpg", "for Kodak"),
    ],
)
def test_bad_input_gets_one_line_and_no_file(cli, picture, arguments, cause):
    Path("empty.png").touch()
    status, _, errors = cli(*arguments.split())
    assert status != 0 and cause in errors and len(errors.splitlines()) == 1
    assert sorted(path.name for path in Path().iterdir()) == ["empty.png", "photo.png"]


def test_pipes(picture):
    data = Path("photo.png").read_bytes()
    for command in ("encode", "decode"):
        code = f"from gictorch.cli import main; main(['{command}', '-'])"
        data = subprocess.run([sys.executable, "-c", code], input=data, capture_output=True).stdout
    piped = Image.open(io.BytesIO(data))
    assert piped.format == "PNG"
    assert piped.tobytes() == gictorch.decode(gictorch.encode("photo.png")).tobytes()


def test_help_and_info_import_nothing_heavy(cli, picture):
    cli("encode", "photo.png")
    code = (
        "import sys; from gictorch.cli import main; main(['info', sys.argv[1]]);"
        "print({'torch', 'numba', 'compressai'} & sys.modules.keys())"
    )
    assert run_python("-c", code, Path("photo.gic").resolve()).endswith("set()\n")


def test_kernels_compile_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "file").touch()
    code = "from gictorch.entropy.range_coder import *; print(code_bits(new_decoder(b'0'), 8, 0))"
    assert run_python("-c", code, GICTORCH_CACHE=str(tmp_path / "file")) == "48\n"
