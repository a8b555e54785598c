"""Fit and refine a codec on a folder of images."""

import argparse
import os
import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from gictorch.cli.console import complain
from gictorch.cli.progress import progress_display
from gictorch.cli.shares import read_shares
from gictorch.errors import GicError, warn
from gictorch.io.locations import CHECKPOINTS, sample_files
from gictorch.io.shipped import MODEL_FILE, find_checkpoint

if TYPE_CHECKING:
    from gictorch.training.run import Run
    from gictorch.training.state import State


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--codec", help="a codec, a recipe's name or TOML file, or a CompressAI architecture")
    add(
        "--data",
        nargs="+",
        action="append",
        metavar="DIR[:SHARE]",
        help="images, as in `photos screens:0.25`; without it, a demonstration on samples",
    )
    add("--out", type=Path, metavar="DIR", help="the run's folder (default: runs/CODEC)")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="change a recipe key")
    start = parser.add_mutually_exclusive_group().add_argument
    start("--checkpoint", metavar="FILE", help="fine-tune these weights, or a codec's shipped ones")
    start("--init", metavar="FILE", help="start a full-size lvqac from this CompressAI checkpoint")
    add("--resume", action="store_true", help="go on with the run in --out")
    add("--force", action="store_true", help="replace the run in --out")
    add(
        "--seed",
        type=int,
        default=0,
        help="fixes the crops and the draws; on a CPU, the weights too",
    )
    add("--gpus", type=int, default=0, help="GPUs on each node")
    add("--processes", type=int, default=1, help="CPU processes on each node, when it has no GPU")
    add("--num-nodes", type=int, default=1)
    add("--precision", choices=["32-true", "bf16-mixed", "16-mixed"], default="32-true")
    add("--compile", action="store_true", help="refine under torch.compile (gic_v2 and gic_v3)")


def _find_files(data: list[list[str]] | None) -> list[tuple[list[Path], float]]:
    from gictorch.io.images import find_images

    if data is None:
        return [(sample_files(), 1.0)]
    if len(data) > 1:
        warn("only the last --data counts: list several folders after one --data")
    return [(find_images(folder), share) for folder, share in read_shares(data[-1])]


def _check_folder(folder: Path, names: tuple[str, ...], arguments: argparse.Namespace) -> None:
    if folder.resolve().is_relative_to(CHECKPOINTS.resolve()):
        raise GicError(f"{folder} holds the shipped weights; choose another --out")
    if os.environ.get("LOCAL_RANK", "0") != "0" or arguments.resume:
        return
    start = arguments.checkpoint or arguments.init
    for path in (folder / name for name in names):
        if path.exists() and not arguments.force:
            raise GicError(f"{path} exists; pass --resume, --force or another --out")
        if start and path.resolve() == Path(start).resolve():
            raise GicError(f"{path} is the checkpoint to start from; choose another --out")


def _state_to_resume(folder: Path, arguments: argparse.Namespace) -> "State | None":
    from gictorch.training.state import STATE_FILE, State

    if (folder / STATE_FILE).exists():
        return State.read(folder)
    if (folder / MODEL_FILE).exists() and not arguments.force:
        raise GicError(f"{folder} has weights but no {STATE_FILE} to resume from")
    return None  # a run that was killed before its first save starts again


def _evaluation_command(training: "Run") -> str:
    program = Path(sys.argv[0])
    script = program.with_name("eval.py") if program.name == "train.py" else Path("eval.py")
    start = ["gictorch", "eval"] if program.stem == "gictorch" else ["python", str(script)]
    weights = str(training.folder / MODEL_FILE)
    weights = os.path.join(os.curdir, weights) if weights.startswith("-") else weights
    flags = "--dataset", "kodak", "--codec", training.recipe.codec, "--checkpoint", weights
    return shlex.join([*start, *flags])


def _train(training: "Run") -> int:
    from gictorch.training.stopping import Halt

    try:
        if training.fabric.is_global_zero:
            with progress_display(training.pace()) as progress:
                training.train(lambda line: print(line, flush=True), progress)
            print(f"to measure it: {_evaluation_command(training)}")
        else:
            training.train(lambda line: None, lambda label, done, total: None)
    except Halt as halt:
        # A launcher kills all of a machine's processes when one fails, so only the first does.
        if training.fabric.local_rank:
            return 0
        complain(
            f"interrupted by {halt} after round {training.state.rounds_done} and step "
            f"{training.state.steps_done}; the state is saved in {training.folder}: to go on, "
            "repeat the command with --resume"
        )
        return 128 + halt.number
    return 0


def run(arguments: argparse.Namespace) -> int:
    from gictorch.codecs.registry import DEFAULT_CODEC
    from gictorch.io.checkpoints import read_checkpoint
    from gictorch.rate.quality import DEFAULT_QUALITY, check_number
    from gictorch.training.options import load_recipe, trainable_class

    start = None
    if arguments.checkpoint:
        start = read_checkpoint(find_checkpoint(arguments.checkpoint))
    name = arguments.codec or (start.codec if start else DEFAULT_CODEC)
    recipe = load_recipe(name, arguments.set, arguments.data is None, start)
    if arguments.init:
        from gictorch.interop.lvqac_start import lvqac_start

        start = lvqac_start(Path(arguments.init), recipe.model)
        recipe = load_recipe(name, arguments.set, arguments.data is None, start)
    check_number("--seed", arguments.seed, 0, 2**31)
    folders = _find_files(arguments.data)
    folder = arguments.out or Path("runs") / Path(name).stem

    from gictorch.training.data import Source
    from gictorch.training.hardware import Hardware
    from gictorch.training.run import Run, options_only
    from gictorch.training.state import FITTED_FILE, STATE_FILE

    _check_folder(folder, (MODEL_FILE, FITTED_FILE, STATE_FILE), arguments)
    if not getattr(trainable_class(recipe.codec), "needs_training", True):
        options_only(recipe).save(folder / MODEL_FILE)
        print(f"{recipe.codec} needs no training: {folder / MODEL_FILE} holds only its options")
        return 0
    hardware = Hardware(
        arguments.gpus,
        arguments.processes,
        arguments.num_nodes,
        arguments.precision,
        arguments.compile,
    )
    resumed = None
    if arguments.resume:  # only the first machine has the state, unless the folder is shared
        resumed = hardware.from_first(lambda: _state_to_resume(folder, arguments))
    gpu, stored = (resumed.gpu_settings, resumed.options) if resumed else (hardware.has_gpu, None)
    recipe = load_recipe(name, arguments.set, arguments.data is None, start, stored, gpu)
    sources = [Source(*each) for each in folders]
    training = Run(recipe, sources, folder, hardware, arguments.seed, start, resumed)
    if not training.fabric.is_global_zero:
        return _train(training)
    if arguments.data is None:
        print("No --data: this is a demonstration on the bundled samples, not a useful model.")
    if recipe.name != name:
        print(
            f"These settings or weights belong to an earlier design, so {recipe.name} is trained."
        )
    if arguments.init:
        weight = training.model.distortion_weight(DEFAULT_QUALITY)
        print(f"{arguments.init} is quality {DEFAULT_QUALITY:g}, which trains at λ = {weight:.2g}")
    if hardware.has_gpu:
        data, refine = training.data, recipe.refine
        print(
            f"training on {hardware.gpu_name()}: {refine.steps} steps of {data.batch} crops, at a "
            f"learning rate of {refine.learning_rate:g}, with {data.workers} workers"
        )
    if resumed:
        print(f"resuming after round {resumed.rounds_done} and step {resumed.steps_done}")
    return _train(training)
