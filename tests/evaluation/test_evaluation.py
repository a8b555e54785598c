import functools
import http.server
import io
import json
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import gictorch
from gictorch.codecs.registry import open_codec
from gictorch.evaluation import datasets
from gictorch.evaluation.anchors import kodak_curve, published_curves
from gictorch.evaluation.contenders import Own, Peer
from gictorch.evaluation.curves import BPP, PSNR, SSIMULACRA2, Curve, bd_rate, read_curve
from gictorch.evaluation.measure import measure
from gictorch.evaluation.results import MACS
from gictorch.evaluation.sweep import Sweep
from gictorch.io.images import read_picture
from gictorch.io.picture import Picture
from gictorch.metrics.pixels import score_of_pixels
from tests.helpers import psnr_of, rows_of


def _curve(factor, shift=0):
    return Curve(
        "c", {BPP: [factor * r for r in (0.1, 0.3, 1)], PSNR: [p + shift for p in (26, 30, 36)]}
    )


def test_bd_rate_has_a_range_and_is_withheld_without_overlap():
    assert str(bd_rate(_curve(0.8), _curve(1))) == "-20.0% (26.0 to 36.0 dB)"
    assert bd_rate(_curve(1, 9), _curve(1)) is None


def test_bd_rate_is_the_bjontegaard_packages():
    bjontegaard = pytest.importorskip("bjontegaard")
    ours, theirs = (
        ([0.1, 0.22, 0.5, 1.3], [27, 29, 33, 37]),
        ([0.08, 0.3, 0.6, 1], [25, 30, 32, 36]),
    )
    curves = (Curve("c", dict(zip((BPP, PSNR), points))) for points in (ours, theirs))
    expected = bjontegaard.bd_rate(*theirs, *ours, method="pchip", min_overlap=0)
    assert bd_rate(*curves).percent == pytest.approx(expected)


def test_a_report_from_an_untidy_folder(cli, photos):
    shutil.copytree(photos, "set")
    Image.new("RGB", (30, 20), "grey").save("set/=<b>flat.png")
    Path("set/broken.png").write_text("no")
    Path("mine.json").write_bytes(Curve("<i>$", _curve(1).results).to_json(""))
    codecs = ["--codec=gic_v2,jpeg,webp,avif,jpeg2000", "--anchor=webp", "--anchor=mine.json"]
    status, output, errors = cli("eval", "--dataset=set", *codecs, "--quality=3,7", "--out=out")
    assert status == 1 and "broken.png" in errors and "BD-rate against webp" in output
    results = json.loads(Path("out/gic_v2.json").read_text())["results"]
    assert all(
        np.isfinite(results[key]).all() for key in (BPP, PSNR, "ms-ssim-rgb", "decoding_time")
    )
    rows = rows_of("out/images.csv")
    assert len(rows) == 5 * 2 * 4 and rows[0]["image"] == "'=<b>flat.png"
    data = gictorch.encode(np.asarray(Image.open("set/astronaut.png")), "gic_v2", 3)
    assert int(rows[1]["bytes"]) == len(data)
    assert float(rows[1]["psnr"]) == pytest.approx(
        psnr_of(gictorch.decode(data), Image.open("set/astronaut.png"))
    )
    page = Path("out/report.html").read_text()
    assert "<b>" not in page and "<i>" not in page and "(published)" in page
    assert "base64," in page and "://" not in page  # its pictures are inside it
    assert "--force" in cli("eval", "--dataset=set", "--codec=jpeg", "--out=out")[2]


def test_published_curves_belong_to_kodak(data_root):
    assert datasets.is_kodak(datasets.kodak_files()) and not datasets.is_kodak(
        datasets.sample_files()
    )
    assert published_curves([], ["gic_x"], on_kodak=True)[1] == "BPG (published)"
    assert published_curves([], ["gic_x"], on_kodak=False) == ([], "gic_x")


@pytest.mark.slow
def test_webp_here_matches_the_published_curve(data_root):
    pictures, webp = [read_picture(path) for path in datasets.kodak_files()], Peer("webp")
    points = [[measure(webp, p, quality) for p in pictures] for quality in (0, 8, 25, 50, 75, 88)]
    results = {
        key: [np.mean([getattr(m, name) for m in point]) for point in points]
        for key, name in ((BPP, "bpp"), (PSNR, "psnr"))
    }
    assert abs(bd_rate(Curve("webp", results), kodak_curve("WebP")).percent) < 1


class _Mirror(http.server.SimpleHTTPRequestHandler):
    """Each file whose name ends in .busy stands for one answer of 503."""

    def do_GET(self):
        if not (busy := next(Path(self.directory).glob("*.busy"), None)):
            return super().do_GET()
        busy.unlink()
        self.send_error(503)


@pytest.fixture
def mirror(tmp_path, monkeypatch, photos):
    """A one-image Kodak, served on loopback."""
    served = tmp_path / "served"
    served.mkdir()
    handler = functools.partial(_Mirror, directory=served)
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setattr(datasets, "KODAK_URL", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setattr(datasets, "_KODAK_HASHES", [datasets.pixel_hash(photos / "coffee.png")])
        monkeypatch.setattr(datasets, "data_roots", lambda: [tmp_path / "cache"])
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield served
        server.shutdown()


def test_kodak_is_downloaded_checked_and_kept(mirror, photos):
    with pytest.raises(gictorch.GicError, match="--dataset samples"):
        datasets.kodak_files()
    shutil.copy(photos / "chelsea.png", mirror / "kodim01.png")
    with pytest.raises(gictorch.GicError, match="checksum differs"):
        datasets.kodak_files()
    shutil.copy(photos / "coffee.png", mirror / "kodim01.png")
    (kept,) = datasets.kodak_files()
    (mirror / "kodim01.png").unlink()
    assert datasets.kodak_files() == [kept]


def test_a_busy_server_is_asked_again_and_its_status_is_given(mirror, photos, monkeypatch):
    monkeypatch.setattr(datasets.time, "sleep", lambda seconds: None)
    with pytest.raises(gictorch.GicError, match="status 404"):
        datasets.kodak_files()
    shutil.copy(photos / "coffee.png", mirror / "kodim01.png")
    for number in range(6):
        (mirror / f"{number}.busy").touch()
    with pytest.raises(gictorch.GicError, match="status 503"):
        datasets.kodak_files()
    assert len(list(mirror.glob("*.busy"))) == 2 and datasets.kodak_files()[0].exists()


def test_operations_are_the_mean_of_all_pictures(photos):
    files, contender = sorted(photos.iterdir()), Own("gic_x", open_codec("gic_x"), [5])
    each = [
        gictorch.info(gictorch.encode(path, quality=5), stages=True)["macs_per_pixel"]
        for path in files
    ]
    (curve,) = Sweep([contender]).run(files, lambda *progress: None, print).curves()
    assert curve.results[MACS] == pytest.approx([np.mean(each)]) and len(set(each)) == 3


def test_bd_rate_in_ssimulacra2_covers_only_50_to_90():
    scores = [10, 30, 45, 60, 75, 90, 95]
    ours = Curve("a", {BPP: [0.001, 0.01, 0.225, 0.3, 0.375, 0.45, 9], SSIMULACRA2: scores})
    theirs = Curve("b", {BPP: [score / 100 for score in scores], SSIMULACRA2: scores})
    change = bd_rate(ours, theirs, SSIMULACRA2)
    assert change.percent == pytest.approx(-50, abs=2) and str(change).endswith("(50.0 to 90.0)")
    assert bd_rate(ours, _curve(1), SSIMULACRA2) is None


@pytest.mark.slow
def test_a_report_in_ssimulacra2(cli, photos):
    shutil.copytree(photos, "set")
    Image.new("L", (30, 5), 99).save("set/thin.png")
    flags = ["--codec=gic_x,jxl,avif_iq", "--tune=psnr,perceptual", "--quality=3,6,9", "--out=out"]
    status, output, errors = cli("eval", "--dataset=set", "--metric=ssimulacra2", *flags)
    assert status == 0 and "in SSIMULACRA2" in output and "against avif_iq" in output, errors
    rows = rows_of("out/images.csv")
    row = next(r for r in rows if (r["codec"], r["quality"]) == ("gic_x-perceptual", "6.0"))
    pixels = np.asarray(Image.open("set/astronaut.png"))
    data = gictorch.encode(pixels, tune="perceptual")
    assert int(row["bytes"]) == len(data)
    assert float(row["ssimulacra2"]) == score_of_pixels(pixels, np.asarray(gictorch.decode(data)))
    assert {r["ssimulacra2"] for r in rows if r["image"] == "thin.png"} == {""}
    for name in ("gic_x-psnr", "jxl", "avif_iq"):
        scores = read_curve(Path(f"out/{name}.json")).results[SSIMULACRA2]
        assert scores[0] < scores[1] < scores[2] < 100
    page = Path("out/report.html").read_text()
    assert "SSIMULACRA2 against rate" in page and page.count('type="range"') == 2 * 4


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--metric=vmaf", "unknown metric 'vmaf'"),
        ("--tune=ssim", "'psnr' or 'perceptual'"),
        ("--tune=perceptual --codec=jpeg", "--tune needs gic_v2 or gic_v3 or gic_x"),
    ],
)
def test_a_bad_metric_or_tune_is_named(cli, flags, message):
    status, _, errors = cli("eval", *flags.split())
    assert status == 1 and message in errors


def test_avif_iq_is_avif_with_another_tuning(photo):
    plain, iq = (Peer(name).encode(Picture(photo), 50) for name in ("avif", "avif_iq"))
    assert plain != iq and Image.open(io.BytesIO(iq)).format == "AVIF"
