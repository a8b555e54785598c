"""Users' own models and programs, named runs, and encode's options."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import torch
from PIL import Image

import gictorch
from examples.own_model import model
from gictorch.io.shipped import shipped_checkpoints
from tests.helpers import psnr_of, rows_of


@pytest.fixture
def run(cli, photos):
    return lambda *flags: cli("eval", f"--dataset={photos}", "--out=out", "--force", *flags)


def _made_by(name):
    return json.loads(Path(f"out/{name}.json").read_text())["made_by"]


def test_a_users_model_gets_all_that_ours_get(run, mine, photos):
    status, output, errors = run("--codec=mine:model,jpeg", "--quality=2,6")
    assert status == 0 and "mine:model on 3 images" in output, errors
    row, pixels = rows_of("out/images.csv")[0], np.array(Image.open(photos / "astronaut.png"))
    with torch.no_grad():
        packed = model(2).compress(torch.from_numpy(pixels).permute(2, 0, 1)[None] / 255)
        decoded = model(2).decompress(**packed)["x_hat"][0].permute(1, 2, 0).clamp(0, 1)
    assert 0 < int(row["bytes"]) - len(packed["strings"][0][0]) < 24  # its lengths and shape
    assert float(row["psnr"]) == pytest.approx(
        psnr_of((255 * decoded).round().byte(), pixels), abs=1e-3
    )
    results = json.loads(Path("out/mine_model.json").read_text())["results"]
    assert results["decoder-macs-per-pixel"] == [576, 576] and min(results["decoding_time"]) > 0
    assert "<figcaption>mine:model: " in Path("out/report.html").read_text()


def test_a_users_checkpoint_is_loaded_or_its_keys_are_named(run, mine):
    basis = model(1).basis.detach()
    torch.save({"state_dict": {"module.basis": 0 * basis}}, "blank.pth.tar")
    torch.save({"bases": basis}, "other.pt")
    torch.save({"basis": basis[:5]}, "thin.pt")
    assert run("--codec=mine:model", "--checkpoint=blank.pth.tar", "--quality=8")[0] == 0
    assert max(float(row["psnr"]) for row in rows_of("out/images.csv")) < 20
    errors = run("--codec=mine:model", "--checkpoint=other.pt")[2]
    assert "missing: 'basis'; unexpected: 'bases'" in errors
    assert "'basis' ((5, 3, 8, 8) for (192," in run("--codec=mine:model", "--checkpoint=thin.pt")[2]


def test_a_checkpoint_of_another_architecture_names_its_keys(run):
    zoo = pytest.importorskip("compressai.zoo")
    torch.save(zoo.bmshj2018_factorized(1).state_dict(), "theirs.pth")
    status, _, errors = run("--codec=bmshj2018-hyperprior", "--checkpoint=theirs.pth")
    assert status == 1 and "missing: 'h_a.0.weight'" in errors


@pytest.mark.parametrize(
    ("source", "codec", "message"),
    [
        ("", "nobody:model", "No module named 'nobody'"),
        ("", "mine:absent", "mine has no 'absent'"),
        ("", "mine:SIDE", "must be a function"),
        ("1 / 0", "mine:model", "ZeroDivisionError: division by zero (mine.py, line"),
        ("def model(q): return 3", "mine:model", "must give a torch module"),
        ("def model(q): return nn.Identity()", "mine:model", "has no compress()"),
        ("BlockDct.compress = lambda s, x: b''", "mine:model", "a dict with 'strings' and"),
        (
            "BlockDct.decompress = lambda *a: {'x_hat': torch.ones(1)}",
            "mine:model",
            "x_hat is (1,)",
        ),
    ],
)
def test_a_fault_in_a_users_model_is_named(run, mine, source, codec, message):
    mine(source)
    status, _, errors = run(f"--codec={codec}", "--quality=3")
    assert status == 1 and message in errors


def _needs(program):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")


def test_cjxls_rows_are_those_of_its_own_files(run, photos):
    _needs("cjxl")
    status, _, errors = run("--codec=cjxl.toml")
    assert status == 0, errors
    row = next(row for row in rows_of("out/images.csv") if row["quality"] == "4")
    subprocess.run(["cjxl", photos / row["image"], "a.jxl", "-d", "4"], check=True)
    subprocess.run(["djxl", "a.jxl", "a.png"], check=True)
    assert int(row["bytes"]) == Path("a.jxl").stat().st_size
    assert float(row["psnr"]) == pytest.approx(
        psnr_of(Image.open("a.png"), Image.open(photos / row["image"]))
    )


@pytest.mark.slow
@pytest.mark.parametrize("program", ["avifenc", "heif-enc"])
def test_the_other_bundled_programs_give_rising_curves(run, program):
    _needs(program)
    status, _, errors = run(f"--codec={program}")
    assert status == 0, errors
    psnrs = json.loads(Path(f"out/{program}.json").read_text())["results"]["psnr-rgb"]
    assert psnrs == sorted(psnrs) and psnrs[0] < 32 and psnrs[-1] > 38


def _program(**changes):
    copy = [sys.executable, "-c", "import shutil, sys; shutil.copy(*sys.argv[1:3])"]
    table = {
        "encode": [*copy, "{input}", "{output}", "{quality}; touch hacked", "{other}"],
        "decode": [*copy, "{input}", "{output}"],
        "suffix": ".png",
        "qualities": [1],
    }
    lines = (f"{key} = {json.dumps(v)}\n" for key, v in (table | changes).items() if v is not None)
    Path("my copy.toml").write_text("".join(lines))
    return "--codec=my copy.toml"


def test_no_shell_sees_a_programs_arguments(run):
    assert run(_program())[0] == 0 and not Path("hacked").exists()
    assert {row["psnr"] for row in rows_of("out/images.csv")} == {"inf"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"encode": "cp {input} {output}"}, "'encode' must be a list of texts"),
        ({"decode": ["cp", "{input}"]}, "'decode' lacks {output}"),
        ({"decode": ["no-such-tool", "{input}", "{output}"]}, "'no-such-tool' is not installed"),
        ({"decode": ["false", "{input}", "{output}"]}, "false ended with status 1"),
        ({"decode": ["true", "{input}", "{output}"]}, "true wrote nothing"),
        ({"suffix": None}, "'suffix' is missing"),
        ({"suffix": "/../x"}, "'suffix' must be a file name's ending"),
        ({"qualities": []}, "'qualities' must be a list of numbers"),
        ({"quality": 3}, "unknown key 'quality'"),
    ],
)
def test_a_fault_in_a_program_is_named(run, changes, message):
    status, _, errors = run(_program(**changes))
    assert status == 1 and message in errors and not Path("out/report.html").exists()


@pytest.mark.parametrize(
    ("flags", "name", "arguments"),
    [
        ("--effort=1,3 --quality=4", "gic_x-effort3", {"quality": 4, "effort": 3}),
        ("--bpp=0.5 --effort=1 --no-palette", "gic_x", {"bpp": 0.5, "effort": 1, "palette": False}),
        (
            "--codec=gic_v3 --rate-control=embedded --quality=4",
            "gic_v3",
            {"codec": "gic_v3", "quality": 4, "rate_control": "embedded"},
        ),
    ],
)
def test_encodes_options_reach_the_files(run, photos, flags, name, arguments):
    status, _, errors = run(*flags.split())
    assert status == 0, errors
    row = next(row for row in rows_of("out/images.csv") if row["codec"] == name)
    assert int(row["bytes"]) == len(
        gictorch.encode(np.array(Image.open(photos / row["image"])), **arguments)
    )


def test_runs_are_named_and_the_report_records_them(run):
    Path("my run").mkdir()
    shutil.copy(shipped_checkpoints()["gic_x_r1"], "my run/model.safetensors")
    flags = "--checkpoint=old/1=my run", "--checkpoint=new=gic_x", "--codec=small=jpeg"
    status, output, errors = run(*flags, "--quality=3,6", "--effort=1", "--anchor=old/1")
    assert status == 0 and "BD-rate against old/1" in output and "small on 3" in output, errors
    old, new = _made_by("old_1"), _made_by("new")
    assert (old["checkpoint"], old["model_id"]) == ("my run/model.safetensors", "7e72cbd9")
    assert new["model_id"] == "de967813" and new["options"] == {"effort": 1}
    assert (
        old["version"] == gictorch.__version__ and "'--checkpoint=old/1=my run'" in old["command"]
    )
    assert "7e72cbd9" in (page := Path("out/report.html").read_text()) and "--effort=1" in page


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--effort=9 --codec=jpeg", "--effort needs gic_v2 or gic_v3 or gic_x"),
        ("--effort=high", "--effort takes whole numbers"),
        ("--effort=12", "effort"),
        ("--bpp=-1", "bpp"),
        ("--bpp=1 --codec=jpeg", "for our codecs"),
        ("--codec=a=jpeg,A=webp", "two codecs would be named"),
        ("--codec=jpeg --checkpoint=gic_x", "not in --codec"),
        ("--checkpoint=.", "model.safetensors: no such file"),
    ],
)
def test_a_bad_option_is_named(run, flags, message):
    status, _, errors = run(*flags.split())
    assert status == 1 and message in errors


def test_a_frame_and_a_stretch_reach_the_reading(cli, photo):
    Path("set").mkdir()
    pages = [Image.fromarray(np.uint16(photo[top:][:40, :40, 0]) + 1000) for top in (0, 90)]
    pages[0].save("set/deep.tif", save_all=True, append_images=pages[1:])
    flags = "--frame=1", "--stretch", "--threads=2", "--quality=5", "--out=out"
    status, _, errors = cli("eval", "--dataset=set", *flags)
    assert status == 0 and _made_by("gic_x")["threads"] == 2, errors
    with pytest.warns(gictorch.GicWarning, match="scaled to 8 bits"):
        expected = gictorch.encode("set/deep.tif", quality=5, frame=1, stretch=True)
    assert int(rows_of("out/images.csv")[0]["bytes"]) == len(expected)
