import math

import numpy as np
import pytest
import torch

import gictorch
from gictorch.codecs.cascade.sparse.modes.filtering import CodewordFilter
from gictorch.codecs.gic_v1.stage import select_codebook
from gictorch.codecs.gic_v3.embedded import first_slope
from gictorch.codecs.gic_v3.joint import joint_layers, two_pass_quality
from gictorch.entropy.range_coder import TOTAL
from gictorch.errors import TargetError
from gictorch.metrics.pixels import score_of_pixels
from gictorch.pictures.targets import Target
from gictorch.training.synthetic import draw_picture


def _bumpy(quality):
    return bytes(int(1000 * math.exp(0.5 * quality) * (1 + 0.003 * math.sin(300 * quality))))


def _met(target, encode, start, score=None):
    return target.meet(encode, start, 8000, None, score).data


@pytest.mark.parametrize("limit", [1100, 5000, 140_000])
def test_the_search_lands_just_below_a_limit(limit):
    assert 0.99 * limit <= len(_met(Target(max_bytes=limit), _bumpy, 5)) <= limit


def test_a_rate_out_of_reach_gives_the_range():
    for bpp in (0.5, 500):
        with pytest.raises(TargetError, match=r"range is 1\.0000 to 148\.\d+ bpp"):
            _met(Target(bpp=bpp), _bumpy, 5)


def test_two_passes_are_exact_on_a_power_law():
    def probe(quality):
        rate = 0.01 * (100 ** (quality / 10)) ** (2 / 1.9)
        return rate, 7 * rate**-0.9

    assert probe(two_pass_quality((400, 4), probe, 0.3))[0] == pytest.approx(0.3, rel=2e-3)


def test_lambda_vectors_are_interpolated():
    table = [[0, 1, 0], [1, 0, 0]]
    assert joint_layers(table, 0, 640) == [(1, 640)] and joint_layers(table, 10, 640) == [(0, 640)]
    assert joint_layers(table, 5, 640) == [(1, 1280), (0, 1280)]


def test_the_first_slope_of_a_hyperbola():
    gains = [12 / 2 - 12 / (rate + 2) for rate in (1, 5)]
    assert first_slope((1, 5), gains) == pytest.approx(12 / 2**2)


def test_algorithm_1_stops_at_the_first_codebook_that_does_not_pay():
    changes = torch.tensor([[-1.0, -2, -3], [-2, -1, -9], [0, 0, 0], [0, -1, -2]]).T
    assert select_codebook(changes).tolist() == [3, 1, 0, 3]


def test_filtered_codebooks_are_nested_and_complete():
    filtered, usage = CodewordFilter((4, 2, 1), 8), torch.full((2, 4), TOTAL // 4)
    allowed = filtered.allowed(usage, [torch.tensor([1, 4, 2, 3]).view(4, 1, 1)])
    assert allowed.int().tolist() == [[1, 1, 1, 1], [0, 1, 0, 1], [0, 1, 0, 0]]
    narrowed = filtered.narrowed(usage, allowed)
    assert (narrowed.sum(1) == TOTAL).all() and narrowed[-1].tolist() == [1, TOTAL - 3, 1, 1]


@pytest.mark.parametrize("tune", ["psnr", "perceptual"])
@pytest.mark.parametrize("kind", ["text", "small text", "lines", "screen"])
def test_a_score_takes_few_encodes_on_a_screenshot(kind, tune):
    pixels, tried = draw_picture(kind, 256, 240, np.random.default_rng(1)), []

    def encode(quality):
        tried.append(quality)
        return gictorch.encode(pixels, quality=quality, tune=tune, effort=1)

    def score(data):
        return score_of_pixels(pixels, np.asarray(gictorch.decode(data)))

    assert score(_met(Target(ssimulacra2=80), encode, 6, score)) >= 80 and len(tried) <= 7
