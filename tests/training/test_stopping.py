"""A run that is told to stop saves its state, says so, and goes on as if it had not stopped."""

import multiprocessing
import os
import signal
from pathlib import Path

import pytest
import torch

from gictorch.codecs.gic_v2.model import GicV2Model
from gictorch.training.state import State
from tests.small import flags, small_run

RUN = "train", *small_run("gic_v2", "fit.batches=2 refine.steps=4")
_PLACES = {3: "round 1 and step 0", 6: "round 3 and step 0", 9: "round 3 and step 3"}


def _signal_in_batch(patch, batch, number):
    code, count = GicV2Model.code, 0

    def signalling(self, *arguments):
        nonlocal count
        count += any(weight.requires_grad for weight in self.parameters())  # not in validation
        if count == batch:
            count += 1
            for process in (*multiprocessing.active_children(), multiprocessing.current_process()):
                os.kill(process.pid, number)
        return code(self, *arguments)

    patch.setattr(GicV2Model, "code", signalling)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
@pytest.mark.parametrize("batch", _PLACES)
def test_a_signal_loses_nothing(batch, number, cli, monkeypatch):
    handler = signal.getsignal(number)
    assert cli(*RUN, "--out=whole")[0] == 0
    with monkeypatch.context() as patch:
        _signal_in_batch(patch, batch, number)
        status, output, errors = cli(*RUN, "--out=broken")
    assert status == 128 + number and "wrote" not in output and signal.getsignal(number) == handler
    assert f"interrupted by {number.name} after {_PLACES[batch]}" in errors and "--resume" in errors
    assert f"resuming after {_PLACES[batch]}" in cli(*RUN, "--out=broken", "--resume")[1]
    broken, whole = (State.read(Path(run)).weights for run in ("broken", "whole"))
    torch.testing.assert_close(broken, whole, atol=1e-6, rtol=0)


def test_the_loaders_workers_may_get_the_signal_too(cli, monkeypatch):
    _signal_in_batch(monkeypatch, 9, signal.SIGTERM)
    assert cli(*RUN, *flags("workers=1 refine.steps=20"), "--out=run")[0] == 143
    assert State.read(Path("run")).steps_done == 3 and not multiprocessing.active_children()
