"""Training in two processes, on one machine or as two nodes on loopback."""

import json
import re
import socket
from pathlib import Path

import numpy as np
import pytest
import torch

from gictorch.io.checkpoints import read_checkpoint
from tests.helpers import finish, start_python
from tests.small import ONE_QUALITY, SMALL, TRAINED, flags, small_run

pytestmark = pytest.mark.slow

_RANKS = "-m", "tests.training.ranks"
_ALONE = {"MASTER_ADDR": "127.0.0.1", "OMP_NUM_THREADS": "1"}
_ONE_TASK = {"SLURM_NTASKS": "1", "SLURM_NTASKS_PER_NODE": "1", "SLURM_PROCID": "0"}
_RUNS = {name: (name, "") for name in TRAINED} | {"on_device": ("gic_v2", "crops_on=device")}


def _free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return str(probe.getsockname()[1])


def _unexpected_lines(errors):
    usual = r"(fitting|loading|refining): \d|gictorch: (compiling|interrupted by|damaged)"
    return [line for line in errors.splitlines() if not re.match(usual, line)]


@pytest.mark.parametrize("launcher", ["one SLURM task", "torchrun"])
def test_two_processes_agree_with_each_other_and_with_one(cli, launcher):
    command, before = ["train", *SMALL, "--set=refine.steps=3"], ()
    two, environment = [*command, "--out=two", "--processes=2"], _ALONE | _ONE_TASK
    if launcher == "torchrun":
        where = "--master-addr=127.0.0.1", f"--master-port={_free_port()}"
        two, before = two[:-1], ("-m", "torch.distributed.run", "--nproc-per-node=2", *where)
    Path("two.json").write_text(json.dumps([two]))
    status, _, errors = finish(
        start_python(*before, *_RANKS, "two.json", cwd=Path.cwd(), **environment)
    )
    assert status == 0 and not _unexpected_lines(errors), errors
    first, second = (torch.load(f"rank{rank}.pt") for rank in (0, 1))
    assert first[0] == [0]
    torch.testing.assert_close(first, second, atol=0, rtol=0)
    cli(*command, "--out=one")
    one, two = (read_checkpoint(f"{run}/fitted.safetensors").arrays for run in ("one", "two"))
    for name, array in one.items():
        slack = 1 if array.dtype.kind != "f" else 1e-3
        assert np.allclose(array.astype(float), two[name], atol=slack), name


def test_sruns_two_tasks_are_one_run(tmp_path):
    command = ["train", *SMALL, *flags("steps=3 crops_on=device"), "--processes=2"]
    (tmp_path / "two.json").write_text(json.dumps([command]))
    job = _ALONE | {"MASTER_PORT": _free_port(), "SLURM_NTASKS": "2", "SLURM_STEP_NUM_TASKS": "2"}
    started = [
        start_python(*_RANKS, "two.json", cwd=tmp_path, SLURM_PROCID=n, SLURM_LOCALID=n, **job)
        for n in "01"
    ]
    ended = [finish(process) for process in started]
    assert [(status, "wrote" in output) for status, output, _ in ended] == [
        (0, True),
        (0, False),
    ], ended
    torch.testing.assert_close(
        *(torch.load(tmp_path / f"rank{n}.pt") for n in "01"), atol=0, rtol=0
    )


def _node_commands():
    commands = {}
    for name, (codec, settings) in _RUNS.items():
        run = small_run(codec, f"refine.steps=3 {ONE_QUALITY} {settings}")
        commands[name, "whole"] = [*run, f"--out={name}/whole"]
        commands[name, "stopped"] = [*run, f"--out={name}/stopped"]
        commands[name, "resumed"] = [*run, f"--out={name}/stopped", "--resume"]
    tuning = "crop=32 batch=1 tune_rounds=0 refine.steps=1 validation_images=1 validation_crop=32"
    commands["tuned"] = ["--checkpoint=gic_v2", *flags(tuning), "--out=tuned"]
    commands["damaged"] = [*SMALL, "--out=damaged", "--resume"]
    return {key: ["train", *command, "--num-nodes=2"] for key, command in commands.items()}


@pytest.fixture(scope="module")
def nodes(tmp_path_factory):
    """Each node's statuses, weights and errors. They share no folder."""
    commands, folders = _node_commands(), [tmp_path_factory.mktemp("node") for _ in range(2)]
    (listed := folders[0] / "commands.json").write_text(json.dumps(list(commands.values())))
    (folders[0] / "damaged").mkdir()
    (folders[0] / "damaged" / "state.pt").write_text("no state")
    environment = _ALONE | {"MASTER_PORT": _free_port()}
    started = [
        start_python(*_RANKS, listed, cwd=folder, NODE_RANK=str(rank), **environment)
        for rank, folder in enumerate(folders)
    ]
    ended = [finish(process) for process in started]
    assert [status for status, *_ in ended] == [0, 0], ended
    assert not list(folders[1].rglob("state.pt"))
    saved = [torch.load(folder / f"rank{rank}.pt") for rank, folder in enumerate(folders)]
    return [
        (dict(zip(commands, statuses)), weights, errors)
        for (statuses, weights), (*_, errors) in zip(saved, ended)
    ]


@pytest.mark.parametrize("codec", _RUNS)
def test_two_nodes_stop_together_and_resume_from_the_first_ones_state(nodes, codec):
    whole = nodes[0][1][f"{codec}/whole"]
    for statuses, weights, _ in nodes:
        assert [statuses[codec, run] for run in ("whole", "stopped", "resumed")] == [0, 143, 0]
        torch.testing.assert_close(weights[f"{codec}/stopped"], whole, atol=1e-5, rtol=0)


def test_two_nodes_fine_tune_without_a_fit_and_both_learn_of_a_bad_state(nodes):
    for statuses, _, errors in nodes:
        assert (statuses["tuned"], statuses["damaged"]) == (0, 1)
        assert "not a training state" in errors and not _unexpected_lines(errors), errors
