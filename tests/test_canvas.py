"""Empty area around a subject changes neither what a quality gives nor what a target means."""

import numpy as np
import pytest
from PIL import Image

import gictorch
from gictorch.evaluation.datasets import sample_files
from gictorch.metrics.pixels import score_of_pixels
from tests.helpers import psnr_of

WINDOW = np.s_[203:459, 192:448]
CANVASES = {
    "transparent": (0, 0, 0, 0),
    "white": (255, 255, 255),
    "black": (0, 0, 0),
    "gradient": 200 + np.arange(640)[:, None, None] / 20 + (0, 3, 9),
}


@pytest.fixture(scope="module")
def subject():
    return np.array(Image.open(sample_files()[1]).convert("RGB"))[20:276, 100:356]


def _on(canvas, subject):
    pixels = (np.zeros((640, 640, 1)) + canvas).astype("u1")
    pixels[WINDOW] = 255
    pixels[WINDOW][..., :3] = subject
    return pixels


def _decoded(pixels, **options):
    return np.asarray(gictorch.decode(gictorch.encode(pixels, effort=2, **options)))[..., :3]


@pytest.mark.parametrize("canvas", CANVASES)
def test_a_perceptual_quality_gives_one_score_on_any_canvas(canvas, subject):
    alone = score_of_pixels(subject, _decoded(subject, tune="perceptual"))
    decoded = _decoded(_on(CANVASES[canvas], subject), tune="perceptual")
    assert score_of_pixels(subject, decoded[WINDOW]) == pytest.approx(alone, abs=3)


@pytest.mark.parametrize("options", [{}, {"drop_hidden": True}, {"tune": "perceptual"}])
def test_targets_count_only_what_is_visible(options, subject):
    cut_out = _on(CANVASES["transparent"], subject)
    assert 80 <= score_of_pixels(subject, _decoded(cut_out, ssimulacra2=80, **options)[WINDOW]) < 81
    assert 36 <= psnr_of(subject, _decoded(cut_out, psnr=36, **options)[WINDOW]) < 36.3


def test_empty_area_between_subjects_does_not_count_either(subject):
    pixels = np.zeros((768, 768, 4), "u1")
    corners = np.s_[:256, :256], np.s_[-256:, -256:]
    for corner in corners:
        pixels[corner] = np.dstack([subject, np.full((256, 256), 255)])
    decoded = _decoded(pixels, ssimulacra2=75, tune="perceptual")
    for corner in corners:
        assert score_of_pixels(subject, decoded[corner]) == pytest.approx(75, abs=3)


@pytest.mark.parametrize("visible", [np.s_[:0], np.s_[-1, -1], np.s_[3, :]])
def test_a_score_can_be_asked_of_almost_nothing(visible, subject):
    pixels = np.dstack([subject[:40, :40], np.zeros((40, 40), "u1")])
    pixels[..., 3][visible] = 255
    decoded = np.asarray(gictorch.decode(gictorch.encode(pixels, ssimulacra2=80)))
    assert np.array_equal(decoded[..., 3], pixels[..., 3])
