"""Who starts a run's processes: torchrun, srun, mpirun, or the run itself.

Left to find this out, Lightning loads MPI wherever mpi4py is installed, and takes any SLURM job to
have started a task for each device.
"""

import os
from typing import Any

from lightning.fabric.plugins.environments import (
    ClusterEnvironment,
    LightningEnvironment,
    LSFEnvironment,
    MPIEnvironment,
    SLURMEnvironment,
    TorchElasticEnvironment,
)

from gictorch.errors import OptionError

_FIRST_PORT, _PORTS = 15_000, 10_000  # jobs that share a machine get different ones


def _setting(*names: str, default: Any) -> Any:
    """The first of these environment variables that is set."""
    return next((os.environ[name] for name in names if name in os.environ), default)


class _Srun(LightningEnvironment):
    """srun has started a task for each device, or one on each node that starts the others."""

    def __init__(self, task_for_each_device: bool) -> None:
        super().__init__()
        self.task_for_each_device = task_for_each_device

    @property
    def creates_processes_externally(self) -> bool:
        return self.task_for_each_device or super().creates_processes_externally

    @property
    def main_address(self) -> str:
        nodes = _setting("SLURM_STEP_NODELIST", "SLURM_NODELIST", default="127.0.0.1")
        return _setting("MASTER_ADDR", default=SLURMEnvironment.resolve_root_node_address(nodes))

    @property
    def main_port(self) -> int:
        job = int(_setting("SLURM_JOB_ID", default=0))
        return int(_setting("MASTER_PORT", default=_FIRST_PORT + job % _PORTS))

    def local_rank(self) -> int:
        name = "SLURM_LOCALID" if self.task_for_each_device else "LOCAL_RANK"
        return int(_setting(name, default=0))

    def node_rank(self) -> int:
        return int(_setting("SLURM_NODEID", default=0))


def _slurm_tasks() -> int:
    """How many copies of this command SLURM has started; 0 outside a job."""
    if not os.environ.keys() & {"SLURM_JOB_ID", "SLURM_NTASKS"}:
        return 0
    # A job's own script or shell runs once, however many tasks the job has room for.
    is_script = os.environ.get("ENVIRONMENT") == "BATCH" or "SLURM_PROCID" not in os.environ
    is_shell = os.environ.get("SLURM_JOB_NAME") in ("bash", "interactive")
    if is_shell and os.environ.get("SLURM_TASK_PID") != str(os.getpid()):
        return 1
    if "SLURM_STEP_NUM_TASKS" in os.environ:
        return int(os.environ["SLURM_STEP_NUM_TASKS"])
    return 1 if is_script else int(_setting("SLURM_NTASKS", default=1))


def _srun(tasks: int, devices: int, nodes: int) -> _Srun:
    spread = int(_setting("SLURM_STEP_NUM_NODES", "SLURM_NNODES", default=1)) if tasks > 1 else 1
    is_uneven = "," in os.environ.get("SLURM_STEP_TASKS_PER_NODE", "")
    if spread != nodes or tasks not in (nodes, nodes * devices) or is_uneven:
        raise OptionError(
            f"SLURM started {tasks} task(s) on {spread} node(s), but the command asks for "
            f"{devices} device(s) on each of {nodes} node(s): change --gpus, --processes or "
            f"--num-nodes, or start it with `srun --nodes={nodes} --ntasks-per-node={devices}`"
        )
    return _Srun(tasks > nodes)


def _started_by_mpirun() -> bool:
    if int(_setting("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", default=1)) == 1:
        return False
    try:
        return MPIEnvironment.detect()
    except RuntimeError as cause:
        raise OptionError(f"mpirun started this run, but mpi4py cannot work: {cause}") from None


def launcher(devices: int, nodes: int) -> ClusterEnvironment:
    """For so many devices on each of so many nodes. It raises if others were started."""
    tasks = _slurm_tasks()
    outside: ClusterEnvironment
    if TorchElasticEnvironment.detect():
        outside = TorchElasticEnvironment()
    elif tasks > 1:
        return _srun(tasks, devices, nodes)
    elif LSFEnvironment.detect():
        outside = LSFEnvironment()
    elif _started_by_mpirun():
        outside = MPIEnvironment()
    elif tasks and nodes > 1 and "NODE_RANK" not in os.environ:
        return _srun(tasks, devices, nodes)
    else:
        return LightningEnvironment()
    if outside.world_size() != devices * nodes:
        raise OptionError(
            f"the launcher started {outside.world_size()} process(es), but the command asks for "
            f"{devices} device(s) on each of {nodes} node(s): change --gpus or --num-nodes"
        )
    return outside
