"""A run has the devices that it asked for, whoever started it, or says why not."""

import os
import sys

import pytest

from gictorch import GicError
from gictorch.training.launchers import launcher
from tests.small import SMALL


@pytest.fixture
def job(monkeypatch):
    """Sets SLURM's variables, each given without its prefix."""
    monkeypatch.setattr(os, "environ", {"PATH": ""})

    def start(variables):
        own = dict(
            each.split("=") for each in f"JOB_ID=123456 NODELIST=n[07-09] {variables}".split()
        )
        os.environ |= {f"SLURM_{name}": value for name, value in own.items()}

    return start


@pytest.mark.parametrize(
    "variables",
    [
        "NTASKS=1 PROCID=0",
        "NTASKS=1 PROCID=0 NTASKS_PER_NODE=1 STEP_NUM_TASKS=1",
        "NTASKS=2 NTASKS_PER_NODE=2",  # salloc's shell
        "NTASKS=2 PROCID=0 JOB_NAME=interactive",
        "NTASKS=4 PROCID=0 JOB_NAME=bash STEP_NUM_TASKS=4 TASK_PID=0",  # in `srun --pty bash`
    ],
)
def test_one_task_starts_the_other_processes_itself(variables, job):
    job(variables)
    assert not launcher(2, 1).creates_processes_externally


def test_srun_in_an_interactive_job_starts_the_tasks(job):
    job(f"STEP_NUM_TASKS=2 JOB_NAME=interactive TASK_PID={os.getpid()}")
    assert launcher(2, 1).creates_processes_externally


def test_a_batch_script_runs_once_however_many_tasks_it_has(job):
    job("NTASKS=4 PROCID=0")
    os.environ["ENVIRONMENT"] = "BATCH"
    assert not launcher(4, 1).creates_processes_externally


@pytest.mark.parametrize(("tasks", "local", "is_started"), [(4, 1, True), (2, 0, False)])
def test_srun_starts_a_task_for_each_device_or_each_node(tasks, local, is_started, job):
    job(f"STEP_NUM_TASKS={tasks} NNODES=2 NODEID=1 LOCALID={local}")
    found = launcher(2, 2)
    assert (found.node_rank(), found.local_rank()) == (1, local)
    assert found.creates_processes_externally == is_started
    assert (found.main_address, found.main_port) == ("n07", 18456)


@pytest.mark.parametrize(
    ("variables", "devices", "nodes"),
    [
        ("NTASKS=3 PROCID=0", 2, 1),
        ("NTASKS=2 PROCID=0", 1, 1),
        ("NTASKS=2 PROCID=0 NNODES=2", 2, 1),
        ("NTASKS=1 PROCID=0 NNODES=2", 1, 2),
        ("STEP_NUM_TASKS=4 NNODES=2 STEP_TASKS_PER_NODE=3,1", 2, 2),
    ],
)
def test_other_numbers_of_tasks_are_refused(variables, devices, nodes, job):
    job(variables)
    with pytest.raises(GicError, match=f"srun --nodes={nodes} --ntasks-per-node={devices}`"):
        launcher(devices, nodes)


def test_torchrun_must_start_what_is_asked_for(job):
    os.environ |= {"TORCHELASTIC_RUN_ID": "a", "WORLD_SIZE": "4"}
    assert launcher(2, 2).creates_processes_externally
    with pytest.raises(GicError, match="started 4 process"):
        launcher(1, 1)


def test_an_mpi4py_without_its_library_matters_only_under_mpirun(cli, monkeypatch, tmp_path):
    (tmp_path / "mpi4py").mkdir()
    (tmp_path / "mpi4py/__init__.py").touch()
    (tmp_path / "mpi4py/MPI.py").write_text("raise RuntimeError('cannot load MPI library')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("lightning.fabric.plugins.environments.mpi._MPI4PY_AVAILABLE", True)
    assert cli("train", *SMALL, "--set=fit.rounds=1", "--set=steps=1")[0] == 0
    monkeypatch.setenv("OMPI_COMM_WORLD_SIZE", "2")
    status, _, errors = cli("train", *SMALL, "--force")
    sys.modules.pop("mpi4py", None)
    assert status == 1 and "cannot load MPI library" in errors
