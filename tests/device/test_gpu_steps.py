"""A cascade's step stays on the device, and its replays are the plain step or are given up."""

import contextlib
import inspect

import pytest
import torch

from gictorch import GicWarning
from gictorch.codecs.graphs import SETTLING_CALLS, Replayed
from gictorch.training.options import load_recipe
from tests.device import recording
from tests.device.steps import counting, filled_pool, new_step, replay_error, weights_of
from tests.small import small_settings

_CASES = {
    "gic_v2": ("gic_v2", ""),
    "adam": ("gic_v2", "optimizer=adam relaxation=straight-through data.augment=false"),
    "ssimulacra2": ("gic_v2", "loss=ssimulacra2 levels=1"),
    "gic_v3": ("gic_v3", "levels=1 later_levels=1"),
}
every_case = pytest.mark.parametrize("case", _CASES)


def _recipe(case, more=""):
    name, own = _CASES[case]
    return load_recipe(name, [*small_settings(name), *f"refine.steps=24 {own} {more}".split()])


@pytest.mark.gpu
def test_waits_and_uploads_are_seen(gpu):
    here = torch.ones(3, device=gpu)
    with counting(gpu) as counts:
        (here + torch.ones(3).to(gpu)).sum().item()
    assert (counts["waits"], counts["uploads"]) == (2, 1)


@pytest.mark.gpu
@every_case
def test_a_step_neither_waits_nor_uploads(case, gpu):
    with new_step(_recipe(case, "graph=false"), gpu) as step:
        step.advance(0)
        with counting(gpu) as counts:
            step.advance(1)
    assert counts["operations"] > 1000 and (counts["waits"], counts["uploads"]) == (0, 0)


@pytest.mark.gpu
@every_case
def test_replays_on_new_crops_qualities_hardness_and_rate_give_the_plain_weights(case, gpu):
    """gic_v2's pass SOAP's second rotation."""
    error, noise = replay_error(_recipe(case), gpu, 24 if case == "gic_v2" else 9)
    assert error <= 3 * noise + 0.05 if gpu.type == "cuda" else error == 0


@pytest.mark.gpu
def test_pictures_stream_in_without_a_wait_and_replays_see_them(gpu, large_photos):
    recipe = _recipe("gic_v2", "levels=1 device_megabytes=7 crops_per_picture=2 workers=1")
    with filled_pool(recipe, gpu, large_photos) as pool:
        before = pool.pixels.cpu()
        with counting(gpu) as counts:
            pool.refresh(2)
        assert (counts["waits"], counts["uploads"]) == (0, 2)
        assert not torch.equal(pool.pixels.cpu()[:100_000], before[:100_000])
    error, noise = replay_error(recipe, gpu, 9, large_photos)
    assert error <= 3 * noise + 0.05 if gpu.type == "cuda" else error == 0


@pytest.mark.gpu
def test_several_processes_share_their_gradients_between_two_graphs(gpu, monkeypatch):
    """The other process has found the opposite gradient, so nothing may move."""
    sent = []
    monkeypatch.setattr(
        torch.distributed, "all_reduce", lambda own: sent.append(own.norm().item()) or own.zero_()
    )
    with new_step(_recipe("gic_v2", "levels=1"), gpu, world=2) as step:
        start = weights_of(step)
        for number in range(8):
            step.advance(number)
        assert step.is_replaying and len(step.parts) == 2 and torch.equal(weights_of(step), start)
        assert len(set(sent)) == len(sent) == 8
        monkeypatch.setattr(torch.distributed, "all_reduce", lambda own: None)
        step.advance(8)
        assert not torch.equal(weights_of(step), start)


def _sums(work, device):
    """What `work(total, number)` leaves after each call, and the notices."""
    total, sums, notices = torch.zeros(4, device=device), [], []
    replayed = Replayed(lambda: work(total, len(sums)), lambda: [[total]], device, notices.append)
    for seed in range(SETTLING_CALLS + 2):
        replayed(seed)
        sums.append(total.cpu().tolist())
    return sums, notices, replayed.is_replaying


def _plain_sums(work, device):
    total, sums = torch.zeros(4, device=device), []
    for seed in range(SETTLING_CALLS + 2):
        torch.manual_seed(seed)
        work(total, seed)
        sums.append(total.cpu().tolist())
    return sums


@pytest.mark.gpu
@pytest.mark.parametrize(
    ("work", "reason"),
    [
        (lambda total, number: total.add_(torch.rand_like(total)), None),
        (lambda total, number: total.add_(torch.rand_like(total) + number), "a replay differs"),
        (lambda total, number: total.add_(torch.tensor(number / 2)), "a replay differs"),
        (lambda total, number: total.add_(1).add_(total[0].item()), "cannot be captured"),
    ],
    ids=["sound", "a number changes", "a host's tensor changes", "waits"],
)
def test_a_graph_is_kept_only_if_it_does_the_work(work, reason, gpu):
    sums, notices, is_replaying = _sums(work, gpu)
    assert sums == _plain_sums(work, gpu) and is_replaying == (reason is None)
    assert [reason in notice for notice in notices] == [True] * bool(reason)


@pytest.mark.gpu
def test_a_loss_that_cannot_be_captured_trains_plainly(gpu):
    pytest.importorskip("pytorch_msssim")
    recipe = _recipe("gic_v2", "loss=ms-ssim crop=176 batch=1 levels=1")
    with new_step(recipe, gpu) as step, pytest.warns(GicWarning, match="without a CUDA graph"):
        assert all(step.advance(number).isfinite().all() for number in range(5))


@pytest.mark.gpu
def test_work_goes_on_after_a_recording_breaks(gpu, monkeypatch):
    """It is last, since this leaves a process's CUDA allocator untidy."""

    def work(total, number):
        total.add_(torch.rand_like(total)).add_(total[0].item())

    monkeypatch.setattr("gictorch.codecs.graphs.refusing_waits", contextlib.nullcontext)
    sums, notices, _ = _sums(work, gpu)
    assert sums == _plain_sums(work, gpu) and "cannot be captured" in notices[0]


def test_the_simulated_graphs_have_cudas_names_and_arguments():
    assert [name for name in recording.NAMES if not hasattr(torch.cuda, name)] == []
    ours, theirs = (
        inspect.signature(module.graph).parameters for module in (recording, torch.cuda)
    )
    assert ours.keys() <= theirs.keys()
    assert all(hasattr(torch.Generator, name) for name in ("clone_state", "graphsafe_set_state"))
