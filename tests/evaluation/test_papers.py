"""What a paper needs of a sweep: tables, intervals, a PDF, and going on after a stop."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from gictorch.evaluation.anchors import kodak_curve
from gictorch.evaluation.contenders import Peer
from gictorch.evaluation.curves import BPP, PSNR, Curve, bd_rate
from tests.helpers import rows_of

FLAGS = "--codec=webp,jpeg", "--quality=3,5,7"
NAME = r"=1+1 50%_&\input{x}"


def _change(rows, images):
    def curve(codec):
        own = [row for row in rows if row["codec"] == codec and row["image"] in images]
        columns = np.array([[float(row["bpp"]), float(row["psnr"])] for row in own])
        return Curve(codec, dict(zip((BPP, PSNR), columns.reshape(3, -1, 2).mean(1).T.tolist())))

    return bd_rate(curve("webp"), curve("jpeg")).percent


def test_the_bd_rates_of_the_means_and_of_each_picture(cli, photos):
    shutil.copytree(photos, "set")
    Path("set/coffee.png").rename(f"set/{NAME}.png")
    assert cli("eval", "--dataset=set", *FLAGS, "--out=out")[0] == 0
    rows, (whole, *each) = rows_of("out/images.csv"), rows_of("out/bd_rates.csv")
    names, percents = [row["image"] for row in each], [float(row["bd_rate"]) for row in each]
    assert names[0] == f"'{NAME}.png" and (whole["codec"], whole["anchor"]) == ("webp", "jpeg")
    assert percents == pytest.approx([_change(rows, [name]) for name in names])
    assert float(whole["bd_rate"]) == pytest.approx(_change(rows, names))
    # One draw in 27 takes the same picture three times, which is more than 2.5% of them.
    interval = [float(whole[f"interval_95_{end}"]) for end in ("low", "high")]
    assert interval == pytest.approx([min(percents), max(percents)], abs=0.5)
    latex = Path("out/bd_rates.tex").read_text()
    assert r"=1+1 50\%\_\&\textbackslash{}input\{x\}.png & $-$" in latex
    assert f"webp & $-${-float(whole['bd_rate']):.1f}\\% & " in latex
    assert Path("out/rd.pdf").read_bytes().startswith(b"%PDF")


def test_a_published_anchor_leaves_the_pictures_to_the_last_codec(cli, photos):
    Path("paper.json").write_bytes(Curve("paper", {BPP: [0.2, 2], PSNR: [25, 40]}).to_json(""))
    assert cli("eval", f"--dataset={photos}", *FLAGS, "--anchor=paper.json", "--out=out")[0] == 0
    found = [
        (r["codec"], r["anchor"], bool(r["interval_95_low"])) for r in rows_of("out/bd_rates.csv")
    ]
    assert found[1:3] == [("jpeg", "paper (published)", False), ("webp", "jpeg", True)]


@pytest.fixture
def encodes(monkeypatch):
    """Ctrl-C comes at each encode whose number is in `stops`. No crops are made."""
    encode, calls, stops = Peer.encode, [], set()

    def counted(self, picture, setting):
        calls.append(self.name)
        if len(calls) in stops:
            raise KeyboardInterrupt
        return encode(self, picture, setting)

    monkeypatch.setattr(Peer, "encode", counted)
    monkeypatch.setattr("gictorch.evaluation.page._crops", lambda *given: "")
    return calls, stops


def _figures(folder):
    return [[*row.values()][:7] for row in rows_of(f"{folder}/images.csv")]


@pytest.mark.parametrize("out", [["--out=results/set"], []])
def test_a_stopped_sweep_goes_on(cli, photos, encodes, out):
    shutil.copytree(photos, "set")
    (calls, stops), command = encodes, ["eval", "--dataset=set", *FLAGS]
    stops.add(12 + 6 + 3)  # the first picture is coded twice, to warm up
    assert cli(*command, *out)[0] == 130
    with open("results/set/sweep.jsonl", "a") as journal:
        journal.write('\n{"key": "cut sh')
    status, output, _ = cli(*command, *out)
    assert status == 0 and "resumed: 14 measurements" in output and len(calls) == 21 + 2 * 4
    assert cli(*command, "--out=whole")[0] == 0 and _figures("whole") == _figures("results/set")


def test_only_the_same_measurement_is_used_again(cli, mine, photos, encodes):
    shutil.copytree(photos, "set")
    command = "eval", "--dataset=set", "--codec=jpeg,mine:model", "--quality=3", "--out=out"

    def reused(*flags):
        status, output, errors = cli(*command, *flags)
        assert status == 0, errors
        return int(re.search(r"resumed: (\d+)|$", output)[1] or 0)

    assert [reused(), reused("--resume"), reused("--force")] == [0, 6, 0]
    Image.open("set/coffee.png").rotate(90).save("set/coffee.png")
    assert reused("--resume") == 4
    mine("# edited")
    assert reused("--resume") == 3
    assert reused("--resume", "--save-decoded") == 0 == reused("--resume", "--metric=psnr-yuv")


def test_a_tiny_picture_that_swamps_a_mean_is_named(cli, photos):
    shutil.copytree(photos, "set")
    assert "swamps" not in cli("eval", "--dataset=set", *FLAGS)[2]
    Image.open("set/coffee.png").resize((3, 3)).save("set/icon.png")
    status, _, errors = cli("eval", "--dataset=set", *FLAGS, "--out=out")
    assert status == 0 and "swamps the means: with icon.png" in errors
    assert "swamps the means" in Path("out/report.html").read_text()


@pytest.mark.parametrize(("name", "percent"), [("Cool-chic 5.0", -6.6), ("HPCM-Large", -20.0)])
def test_the_bundled_curves_are_where_the_docs_put_them(name, percent, data_root):
    assert round(bd_rate(kodak_curve(name), kodak_curve("VTM")).percent, 1) == percent
