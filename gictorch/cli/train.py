"""Fit and refine a codec on a folder of images."""

import argparse
import os
import shlex
import sys
from pathlib import Path

from gictorch import api
from gictorch.cli.console import complain
from gictorch.errors import Interrupted, warn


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
    start(
        "--checkpoint", metavar="WEIGHTS", help="fine-tune a file, a run's folder or a shipped name"
    )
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


def _evaluation_command(path: Path) -> str:
    from gictorch.io.checkpoints import read_checkpoint

    program = Path(sys.argv[0])
    script = program.with_name("eval.py") if program.name == "train.py" else Path("eval.py")
    start = ["gictorch", "eval"] if program.stem == "gictorch" else ["python", str(script)]
    weights = os.path.join(os.curdir, path) if str(path).startswith("-") else str(path)
    flags = "--dataset", "kodak", "--codec", read_checkpoint(path).codec, "--checkpoint", weights
    return shlex.join([*start, *flags])


def run(arguments: argparse.Namespace) -> int:
    *ignored, data = arguments.data or [None]
    if ignored:
        warn("only the last --data counts: list several folders after one --data")
    passed = "out checkpoint init resume force seed gpus processes num_nodes precision compile"
    same = {name: getattr(arguments, name) for name in passed.split()}
    try:
        weights = api.train(arguments.codec, data, settings=arguments.set, **same)
    except Interrupted as stop:
        complain(str(stop))
        return 128 + stop.signal_number

    from lightning.pytorch.utilities import rank_zero_only

    rank_zero_only(lambda: print(f"to measure it: {_evaluation_command(weights)}"))()
    return 0
