"""gic_x keeps its classes in use, and refines on decisions that were made beforehand."""

import os
import re
import signal
from pathlib import Path

import numpy as np
import pytest
import torch

from gictorch.codecs.gic_x import BlockOptions, GicX
from gictorch.codecs.gic_x.model import fairness
from gictorch.codecs.gic_x.model.deciding import Decider
from gictorch.codecs.gic_x.model.replay import BlockModel
from gictorch.fitting.statistics import fit_round, sums_of
from gictorch.native import core
from gictorch.training.refine import Refinement
from gictorch.training.state import State
from tests.small import ONE_QUALITY, flags, small_run

OPTIONS = BlockOptions(classes=(4, 1, 4, 1, 1, 1, 1, 1, 1), pca_rounds=8, fair_rounds=20)
TOOLS = "deep_context=true compact=true nudges=true tuned_share=0.5"
REPLAYED = "train", *small_run("gic_x", f"{ONE_QUALITY} {TOOLS} replays=2 refine.steps=12")


def test_rare_classes_and_halves_are_cheaper_only_for_the_fair_rounds():
    uses = [np.full(count, 50.0) for count in OPTIONS.classes]
    uses[2] = np.array([399.0, 99, 0, 0])
    first = OPTIONS.numbering.first_label[4]
    early, late, past = (fairness.lifts(OPTIONS, number, uses) for number in (5, 19, 20))
    assert early[first : first + 8] == pytest.approx(np.repeat([-0.84, 0.16, 2, 2], 2), abs=0.01)
    assert early[: core.PARTITIONS].tolist() == [0, 1, 1, 0]
    assert np.count_nonzero(early) == 10
    assert late == pytest.approx(early / 3) and not past.any()


def test_a_dead_class_comes_back_as_half_of_the_busiest(photo):
    pixels = torch.from_numpy(photo).permute(2, 0, 1)[None].float()
    dead, first = 3, OPTIONS.numbering.first_label[0]
    torch.manual_seed(0)
    model, sums, shares = GicX.new_module(OPTIONS), {}, []
    for number in range(5):
        if number <= 3:
            model.network.biases.weight.data[first + 2 * dead : first + 2 * dead + 2] = -30
        sums = fit_round(model, [(0, lambda: model.code(pixels, [7], {}))], 1, number, 0, sums)
        model.end_round()
        uses = fairness.uses_of(sums_of("dictionaries", sums))[0]
        shares.append(uses[dead] / uses.sum())
        if number == 3:
            (busy,) = (busy for busy, idle in model.dictionaries.splits if idle == dead)
            predictors = next(model.dictionaries.families()).predictors
            assert (predictors[busy] - predictors[dead]).abs().max() > 0.05
    assert shares[2] == 0 and shares[4] > 0.1


def test_the_log_shows_the_use_of_each_family(cli):
    status, output, _ = cli("train", *small_run("gic_x", f"{ONE_QUALITY} refine.steps=0"))
    assert status == 0 and re.search(r"round 3:\n +family +4×4 +4×8 .* 64×64\n", output)
    assert re.search(r"classes in use +\d/2 +\d/2 +\d/1", output)
    areas = re.findall(r"([\d.]+)%", re.search(r" area (.*)", output)[1])
    assert len(areas) == 9 and sum(map(float, areas)) == pytest.approx(100, abs=0.5)


def test_each_set_of_decisions_serves_several_steps(cli, monkeypatch):
    made, served, decide, code = [], [], Decider.__call__, BlockModel.code

    def noting(self, pixels, qualities, decisions):
        if self.training:
            served.extend(
                n for n, own in enumerate(made) if own["colours"][0] is decisions["colours"][0]
            )
        return code(self, pixels, qualities, decisions)

    monkeypatch.setattr(Decider, "__call__", lambda *a: made.append(decide(*a)) or made[-1])
    monkeypatch.setattr(BlockModel, "code", noting)
    assert cli(*REPLAYED)[0] == 0
    assert served == [0, 1, 2, 3, 0, 1, 2, 3, 4, 5, 6, 7]


def test_workers_and_a_stop_change_nothing(cli, monkeypatch):
    run, end_step = (*REPLAYED, *flags("decide_every=8")), Refinement.on_train_batch_end

    def stopping(self, *arguments):
        if self.state.steps_done == 5:
            os.kill(os.getpid(), signal.SIGTERM)
        end_step(self, *arguments)

    assert cli(*run, "--out=whole")[0] == 0
    with monkeypatch.context() as patch:
        patch.setattr(Refinement, "on_train_batch_end", stopping)
        assert cli(*run, "--out=broken", *flags("workers=1"))[0] == 143
    assert "step 6" in cli(*run, "--out=broken", "--resume", *flags("workers=2"))[1]
    broken, whole = (State.read(Path(folder)) for folder in ("broken", "whole"))
    assert broken.steps_done == 12
    torch.testing.assert_close(broken.weights, whole.weights, atol=1e-6, rtol=0)


def test_only_gic_x_replays(cli):
    status, _, error = cli("train", *small_run("gic_v2", "replays=2"))
    assert status == 1 and "'refine.replays' is for gic_x" in error
