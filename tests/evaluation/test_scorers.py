import json
from pathlib import Path
from urllib.error import URLError

import numpy as np
import pytest
import torch
import torchvision
from PIL import Image
from torchmetrics.functional import image as theirs

from examples.own_model import closeness
from gictorch.evaluation.scorers import open_scorer, psnr_yuv
from tests.helpers import psnr_of, rows_of


def _batch(pixels):
    return torch.tensor(np.array(pixels)).permute(2, 0, 1)[None] / 255


def test_a_users_metric_has_rows_a_curve_and_a_bd_rate(cli, mine, photos):
    flags = "--codec=webp,jpeg", "--quality=3,5,7", "--metric=mine:closeness,psnr-yuv"
    status, output, errors = cli("eval", f"--dataset={photos}", *flags, "--out=o", "--save-decoded")
    assert status == 0 and "in mine:closeness" in output and "in PSNR-YUV" in output, errors
    row = rows_of("o/images.csv")[0]
    pair = Image.open(photos / row["image"]), Image.open(f"o/decoded/webp/8/{row['image']}")
    assert float(row["mine:closeness"]) == pytest.approx(float(closeness(*map(_batch, pair))))
    assert float(row["psnr"]) == pytest.approx(psnr_of(*pair))
    assert len(json.loads(Path("o/jpeg.json").read_text())["results"]["mine:closeness"]) == 3
    changes = {
        r["metric"]: float(r["bd_rate"]) for r in rows_of("o/bd_rates.csv") if not r["image"]
    }
    assert changes.keys() == {"PSNR", "mine:closeness", "PSNR-YUV"} and max(changes.values()) < -10


@pytest.mark.parametrize(
    ("body", "message"),
    [("a - b", "one score for each picture, not [1, 3, 192, 192]"), ("a.oops", "mine.py, line")],
)
def test_a_fault_in_a_users_metric_is_named(cli, mine, photos, body, message):
    mine(f"def bad(a, b): return {body}")
    status, _, errors = cli("eval", f"--dataset={photos}", "--codec=jpeg", "--metric=mine:bad")
    assert status == 1 and message in errors


def test_psnr_yuv_weighs_bt709s_planes_six_to_one_to_one(photo):
    noisy = np.uint8(
        (photo + np.random.default_rng(0).normal(0, (2, 5, 9), photo.shape)).clip(0, 255)
    )
    matrix = [[0.2126, 0.7152, 0.0722], [-0.114572, -0.385428, 0.5], [0.5, -0.454153, -0.045847]]
    errors = (noisy - photo.astype(float)) @ np.transpose(matrix)
    each = 10 * np.log10(255**2 / np.square(errors).mean((0, 1)))
    assert psnr_yuv(photo, noisy) == pytest.approx(each @ [6, 1, 1] / 8, abs=1e-3)
    grey, other = (pixels[..., :1].repeat(3, 2) for pixels in (photo, noisy))
    assert psnr_yuv(grey, other) == pytest.approx(psnr_of(grey, other))
    other[0, 0, 2] ^= 1
    assert psnr_yuv(grey, other) == pytest.approx(psnr_of(grey, other), abs=0.01)
    assert psnr_yuv(photo, photo) is None


@pytest.fixture
def random_backbones(monkeypatch):
    """They test the wiring alone: a score from them means nothing."""
    with torch.device("meta"):
        models = {"AlexNet": torchvision.models.alexnet(), "VGG16": torchvision.models.vgg16()}

    def weights(self, *arguments, **options):
        torch.manual_seed(0)
        shapes = models[type(self).__name__.partition("_")[0]].state_dict()
        return {
            key: torch.randn(own.shape) * (2 / own[0].numel()) ** 0.5 * 0.1 ** (own.ndim == 1)
            if key.startswith("features")
            else torch.zeros(()).expand(own.shape)
            for key, own in shapes.items()
        }

    monkeypatch.setattr(torchvision.models.WeightsEnum, "get_state_dict", weights)


@pytest.mark.parametrize(
    ("key", "reference"),
    [
        (
            "lpips",
            lambda *pair: theirs.learned_perceptual_image_patch_similarity(*pair, normalize=True),
        ),
        pytest.param(
            "dists", theirs.deep_image_structure_and_texture_similarity, marks=pytest.mark.slow
        ),
    ],
)
def test_the_backbone_metrics_are_torchmetrics(key, reference, random_backbones, photo):
    score, crop = open_scorer(key, "cpu").score, photo[:64, :64]
    rough = crop & 192
    assert score(crop, crop) == pytest.approx(0, abs=1e-5) and score(crop[:9], rough[:9]) is None
    assert score(crop, rough) == pytest.approx(
        float(reference(_batch(crop), _batch(rough)).detach()), 1e-4
    )
    assert score(crop, rough) > score(crop, crop & 252) > 0


def test_nothing_is_scored_without_a_backbones_weights(cli, monkeypatch):
    def unreachable(*arguments, **options):
        raise URLError("no route")

    monkeypatch.setattr(torchvision.models.WeightsEnum, "get_state_dict", unreachable)
    status, _, errors = cli("eval", "--codec=jpeg", "--metric=lpips", "--out=out")
    assert status == 1 and "cannot download the AlexNet" in errors and not Path("out").exists()


def test_a_metric_in_which_less_is_better_gets_a_bd_rate(cli, photos, random_backbones):
    flags = "--codec=a=jpeg,b=jpeg", "--quality=1,4,8", "--metric=lpips", "--out=out"
    status, _, errors = cli("eval", f"--dataset={photos}", *flags)
    assert status == 0, errors
    scores = json.loads(Path("out/a.json").read_text())["results"]["lpips"]
    row = next(row for row in rows_of("out/bd_rates.csv") if row["metric"] == "LPIPS")
    assert scores[0] > scores[1] > scores[2] and float(row["bd_rate"]) == 0
