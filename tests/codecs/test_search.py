"""The soft-to-hard search: what it gains, and what it must never spoil."""

import os
import signal
import threading

import numpy as np
import pytest
import torch

import gictorch
from gictorch.codecs.cascade import searching
from gictorch.codecs.cascade.dense.search import tunings, windows
from gictorch.codecs.registry import open_codec
from gictorch.io.picture import Picture
from gictorch.metrics.tensors import ms_dissimilarity, score_of_batch
from gictorch.pictures.encoding import encode_picture
from gictorch.pictures.targets import Target
from gictorch.pictures.workers import Workers
from tests.helpers import psnr_of

EMBEDDED = {"rate_control": "embedded"}


def cost_of(data, pixels, quality):
    """R + λD, in bits."""
    errors = np.asarray(gictorch.decode(data), float).reshape(pixels.shape) - pixels
    weight = open_codec("gic_v2").model.distortion_weight(quality) / pixels.shape[2]
    return 8 * len(data) + weight * np.square(errors).sum()


def saving(pixels, codec, quality=5, effort=7, **settings):
    """In cost, as a share of the single pass's bits."""
    plain, searched = (
        gictorch.encode(pixels, codec, quality, effort=own, **settings) for own in (None, effort)
    )
    return (cost_of(plain, pixels, quality) - cost_of(searched, pixels, quality)) / (8 * len(plain))


def as_batch(pixels):
    return torch.tensor(np.asarray(pixels)).permute(2, 0, 1)[None] / 255


@pytest.fixture
def searches(monkeypatch):
    """Has an entry for each layer that has been searched."""
    begun, run = [], searching.Search.run
    monkeypatch.setattr(searching.Search, "run", lambda *given: begun.append(1) or run(*given))
    return begun


@pytest.mark.parametrize(
    ("codec", "settings"), [("gic_v2", {}), ("gic_v2_r2", {}), ("gic_v3", {}), ("gic_v3", EMBEDDED)]
)
def test_it_saves_bits(codec, settings, photo):
    assert saving(photo[40:171, 60:187], codec, **settings) > 0.03


def test_more_effort_saves_more_in_grey_too(photo):
    grey = photo[40:168, 60:188, 1:2]
    assert 0.02 < saving(grey, "gic_v2", effort=6) < saving(grey, "gic_v2", effort=8) - 0.01


@pytest.mark.parametrize("codec", ["gic_v2", "gic_v3", "gic_v2_r1"])
def test_efforts_up_to_the_default_are_the_single_pass(codec, photo, searches):
    assert len({gictorch.encode(photo[:40, :50], codec, effort=e) for e in (None, 1, 5)}) == 1
    assert not searches


@pytest.mark.parametrize("quality", [0, 10])
@pytest.mark.parametrize("shape", [(1, 1, 3), (2, 37, 1), (33, 9, 3)])
def test_no_file_is_worse_than_the_single_passs(shape, quality):
    noise = np.random.default_rng(0).integers(0, 256, shape, np.uint8)
    assert saving(noise, "gic_v2", quality, effort=6) >= 0
    tuned = gictorch.encode(noise, "gic_v2", quality, effort=6, tune="perceptual")
    assert psnr_of(np.reshape(gictorch.decode(tuned), shape), noise) > (45 if quality else 8)


def test_a_search_that_goes_wrong_is_dropped_and_targets_are_still_met(photo, monkeypatch):
    monkeypatch.setitem(searching._TUNINGS, "psnr", tunings.PLAIN._replace(cautions=(0.05, 0.05)))
    pixels = photo[:96, :96]
    assert gictorch.encode(pixels, "gic_v2", effort=6) == gictorch.encode(pixels, "gic_v2")
    assert 780 <= len(gictorch.encode(pixels, "gic_v2", effort=6, max_bytes=800)) <= 800


@pytest.mark.parametrize("settings", [{}, EMBEDDED])
def test_windows_save_nearly_what_the_whole_tile_does(settings, photo, monkeypatch):
    pixels, sizes, anneal = np.vstack([photo, photo[:59]])[:, :253], [], windows.anneal
    whole = saving(pixels, "gic_v3", **settings)
    monkeypatch.setattr(windows, "MOST_PIXELS", 0)
    monkeypatch.setattr(windows, "WINDOW_SIDE", 192)
    monkeypatch.setattr(
        windows, "anneal", lambda *a: sizes.extend(a[0].planes.shape[2:]) or anneal(*a)
    )
    assert saving(pixels, "gic_v3", **settings) > 0.7 * whole and max(sizes) <= 192


@pytest.mark.parametrize("levels", [1, 5, 7, 11])
def test_the_windows_cores_make_up_any_length(levels):
    for length in range(1, 5000, 37):
        spans = list(windows._spans(length, levels))
        assert [0, *(s.core_end for s in spans)] == [*(s.core_start for s in spans), length]
        for start, end, core_start, core_end in spans:
            assert start % 2**levels == 0 and start <= core_start < core_end <= end <= length
            assert end - start <= max(windows.WINDOW_SIDE, 2 << levels)


@pytest.mark.parametrize("target", [{"max_bytes": 3000}, {"bpp": 0.4}, {"psnr": 31}])
def test_a_target_takes_one_search(target, photo, searches):
    pixels = photo[:, :200]
    plain, data = (gictorch.encode(pixels, "gic_v2", effort=e, **target) for e in (5, 7))
    decibels = psnr_of(gictorch.decode(data), pixels)
    if "psnr" in target:
        assert 31 <= decibels < 31.1 and len(data) < 0.97 * len(plain)
    else:
        limit = target.get("max_bytes", 0.4 * 192 * 200 / 8)
        assert 0.98 * limit <= len(data) <= limit
        assert decibels > psnr_of(gictorch.decode(plain), pixels) + 0.15
    assert len(searches) == 1


@pytest.mark.filterwarnings("ignore::gictorch.GicWarning")
@pytest.mark.parametrize(("codec", "settings"), [("gic_v2", {}), ("gic_v3", EMBEDDED)])
def test_its_files_still_cut(codec, settings, photo):
    pixels = photo[:160, :160]
    files = [gictorch.encode(pixels, codec, max_bytes=2400, effort=e, **settings) for e in (5, 7)]
    plain, searched = (
        [
            psnr_of(gictorch.decode(gictorch.truncate(data, max_bytes=size)), pixels)
            for size in (300, 600, 1200, 1800)
        ]
        for data in files
    )
    assert searched == sorted(searched) and np.mean(searched) > np.mean(plain) - 0.2
    assert gictorch.decode(files[1], scale=0.25).size == (40, 40)


def test_the_perceptual_search_scores_more_with_no_more_bytes(photo):
    tuned = gictorch.encode(
        pixels := np.vstack([photo, photo[::-1]])[:232, :232], "gic_v2", 5, tune="perceptual"
    )
    plain = gictorch.encode(pixels, "gic_v2", max_bytes=1.1 * len(tuned))
    ours, theirs = ((as_batch(pixels), as_batch(gictorch.decode(own))) for own in (tuned, plain))
    assert score_of_batch(*ours) > score_of_batch(*theirs)
    assert ms_dissimilarity(*ours) < 1.03 * ms_dissimilarity(*theirs)


def test_the_stand_in_is_near_ms_ssim(photo):
    ms_ssim = pytest.importorskip("pytorch_msssim").ms_ssim
    pair = as_batch(photo), as_batch(gictorch.decode(gictorch.encode(photo, "gic_v2", 5)))
    assert ms_dissimilarity(*pair) == pytest.approx(1 - float(ms_ssim(*pair, 1)), rel=0.2)


@pytest.mark.parametrize("context", [torch.no_grad, torch.inference_mode])
def test_the_file_is_the_same_in_any_mode_and_no_seed_changes(context, photo):
    state, usual = torch.get_rng_state(), gictorch.encode(photo[:48, :48], "gic_v2", effort=6)
    with context():
        assert gictorch.encode(photo[:48, :48], "gic_v2", effort=6) == usual
    assert torch.equal(torch.get_rng_state(), state)


@pytest.mark.parametrize("settings", [{"effort": 6}, {"tune": "perceptual"}])
def test_sparse_weights_say_why_they_cannot(settings, photo):
    with pytest.raises(gictorch.GicError, match="need a dense cascade"):
        gictorch.encode(photo, "gic_v2_r1", **settings)


@pytest.mark.parametrize("effort", [0, 10, 7.5, "7"])
def test_a_wrong_effort(effort, photo):
    with pytest.raises(gictorch.GicError, match="effort must be a whole number from 1 to 9"):
        gictorch.encode(photo, "gic_v2", effort=effort)


def test_progress_rises_to_the_end_over_tiles(photo):
    told, picture = [], Picture(photo[:24, :200])
    workers = Workers(4, lambda *pair: told.append(pair))
    encode_picture(open_codec("gic_v3"), picture, Target(), EMBEDDED | {"effort": 6}, workers, 128)
    assert told == sorted(set(told)) and len(told) == 12 and told[-1] == (100, 100)


@pytest.mark.parametrize("threads", [1, 4])
def test_ctrl_c_stops_every_tile(threads, photo):
    told, before = [], threading.active_count()

    def press_once(done, total):
        told.append(done)
        if len(told) == 1:
            os.kill(os.getpid(), signal.SIGINT)

    given = Picture(photo[:64]), Target(), {"effort": 9}, Workers(threads, press_once), 128
    with pytest.raises(KeyboardInterrupt):
        encode_picture(open_codec("gic_v2"), *given)
    assert max(told) < 20 and threading.active_count() <= before
