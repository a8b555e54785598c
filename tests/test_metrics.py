"""SSIMULACRA2 against scores from an independent implementation, and as a loss."""

import numpy as np
import pytest
import torch

import gictorch
from gictorch.metrics import ssimulacra2
from gictorch.metrics.pixels import score_of_pixels
from gictorch.metrics.tensors import score_of_batch
from tests.helpers import run_python


def pair(height, width, damage):
    """A picture made by arithmetic alone, and a copy that is coarser and partly smeared."""
    y, x = np.mgrid[:height, :width]
    planes = [
        (x * (3 + n) + y * n) % 311 // 2 + (x * y + n) % 23 + y // 19 % 2 * 60 for n in range(3)
    ]
    original = np.dstack(planes)
    smeared = (original * 7 + np.roll(original, 1, 1)) // 8
    decoded = np.where((x < width // 2)[..., None], smeared, original) // damage * damage
    return original.astype(np.uint8), (decoded + damage // 2).astype(np.uint8)


def batch_of(*pictures):
    return torch.from_numpy(np.stack(pictures)).permute(0, 3, 1, 2) / 255


# From the PyPI package ssimulacra2 0.3.0, with the reference's blur. Odd sides and every number of
# sizes are here, since a smaller picture takes other rows of the weights.
@pytest.mark.parametrize(
    ("height", "width", "damage", "expected"),
    [
        (256, 256, 2, 91.9975),
        (225, 301, 8, 86.5743),
        (230, 226, 40, 47.06),
        (113, 224, 8, 80.8226),
        (90, 57, 16, -2.2142),
        (29, 300, 16, 79.7291),
        (15, 28, 16, 90.7894),
        (8, 9, 32, 89.1097),
    ],
)
def test_scores_match_the_reference(height, width, damage, expected):
    original, decoded = pair(height, width, damage)
    assert score_of_pixels(original, decoded) == pytest.approx(expected, abs=0.002)
    assert float(ssimulacra2(batch_of(original), batch_of(decoded))) == pytest.approx(
        expected, abs=0.002
    )


def test_each_picture_of_a_batch_has_its_own_score():
    (original, mild), (_, harsh) = pair(40, 50, 2), pair(40, 50, 16)
    scores = ssimulacra2(batch_of(original, original, original), batch_of(mild, harsh, original))
    alone = [score_of_pixels(original, decoded) for decoded in (mild, harsh)]
    assert scores.tolist() == pytest.approx([*alone, 100], abs=0.002)


def test_grey_counts_as_three_equal_channels():
    original, decoded = (pixels[..., :1] for pixels in pair(40, 50, 8))
    expected = score_of_pixels(original.repeat(3, 2), decoded.repeat(3, 2))
    assert score_of_pixels(original, decoded) == expected < 99
    assert float(ssimulacra2(batch_of(original), batch_of(decoded))) == pytest.approx(expected)


def test_the_gradient_is_that_of_the_score():
    x, y = (torch.rand(1, 3, 17, 18, dtype=torch.float64, requires_grad=True) for _ in "xy")
    assert torch.autograd.gradcheck(ssimulacra2, (x, y), eps=1e-7, fast_mode=True)


@pytest.mark.parametrize("change", [lambda x: x, lambda x: 0 * x, lambda x: 3 * x - 1])
def test_the_gradient_is_finite_for_the_same_a_black_and_an_overshooting_picture(change, batch):
    decoded = change(batch[..., :40, :40]).clone().requires_grad_()
    ssimulacra2(batch[..., :40, :40], decoded).backward()
    assert decoded.grad.isfinite().all()


def test_half_precision_is_computed_in_single(batch):
    x, y = batch.bfloat16(), (batch * 0.97).bfloat16()
    with torch.autocast("cpu"):
        assert ssimulacra2(x, y) == ssimulacra2(x.float(), y.float())


def test_it_stays_on_the_pictures_device():
    x = torch.rand(2, 3, 30, 30, device="meta")
    assert ssimulacra2(x, x).device == x.device


def test_a_training_crop_is_weighed_as_a_large_picture_is():
    large, small = (map(batch_of, pair(side, side, 8)) for side in (256, 96))
    x, y = large
    assert score_of_batch(x, y, as_crops=True) == (whole := ssimulacra2(x, y))
    x, y = small
    assert abs(score_of_batch(x, y, as_crops=True) - whole) < abs(ssimulacra2(x, y) - whole) / 2


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        (torch.zeros(1, 3, 9, 9), torch.zeros(1, 3, 9, 8), "one shape"),
        (torch.zeros(3, 9, 9), torch.zeros(3, 9, 9), "N×3×H×W"),
        (torch.zeros(1, 3, 7, 9), torch.zeros(1, 3, 7, 9), "at least 8×8"),
        (torch.zeros(1, 3, 9, 9).byte(), torch.zeros(1, 3, 9, 9).byte(), "floats"),
        (np.zeros((1, 3, 9, 9)), np.zeros((1, 3, 9, 9)), "tensors"),
    ],
)
def test_bad_input_is_named(x, y, message):
    with pytest.raises(gictorch.GicError, match=message):
        ssimulacra2(x, y)


def test_the_package_offers_it_without_importing_torch():
    code = "import sys, gictorch; gictorch.metrics.ssimulacra2; print('torch' in sys.modules)"
    assert run_python("-c", code) == "False\n"
