"""How soon gic_v2, trained from nothing, is as good as the shipped weights."""

import contextlib
import dataclasses
import time
from collections.abc import Iterator

from benchmarks.speed.gpu.bench import Bench, Figure
from gictorch.codecs.registry import open_codec
from gictorch.io.progress import progress_display
from gictorch.training import hardware
from gictorch.training.run import Run

_MOST_SECONDS, _ALL_SECONDS = 300, 465  # for the run, and for the whole benchmark
_OTHER_SECONDS = 60  # for the fit, the loading and the validations
_UNTIMED_STEP = 0.04
_CHECKS = 4


class _OutOfTime(Exception):
    pass


def _shipped_cost(bench: Bench) -> tuple[float, str]:
    """On the same validation crops, and with any caveat about those."""
    start = open_codec("gic_v2").checkpoint
    recipe = dataclasses.replace(
        bench.recipe("tune_rounds=0", "steps=0"), model=open_codec("gic_v2").options
    )
    run = Run(recipe, bench.files, bench.scratch / "shipped", hardware.Hardware(1), start=start)
    run.train(lambda line: None, lambda *progress: None)
    return run.state.best_cost, run.caveat


def training(bench: Bench) -> Iterator[Figure]:
    shipped, caveat = _shipped_cost(bench)
    started, costs = time.monotonic(), dict[float, float]()
    deadline = bench.started + _ALL_SECONDS
    seconds = min(_MOST_SECONDS, deadline - started) - _OTHER_SECONDS
    steps = int(seconds / (bench.step_seconds or _UNTIMED_STEP)) if bench.is_real else 0
    between = max(steps // _CHECKS, 3)
    recipe = bench.recipe(f"steps={between * _CHECKS}", f"check_every={between}")
    run = Run(recipe, bench.files, bench.scratch / "run", hardware.Hardware(1))

    def say(line: str) -> None:
        costs.setdefault(run.state.best_cost, time.monotonic() - started)
        print(line, flush=True)

    with progress_display(run.pace()) as show, contextlib.suppress(_OutOfTime):

        def progress(label: str, done: int, total: int) -> None:
            show(label, done, total)
            if bench.is_real and time.monotonic() > deadline and done < total:
                raise _OutOfTime

        run.train(say, progress)
    measured = f"{run.state.best_cost:.4f} in {time.monotonic() - started:.0f} s"
    name = f"validation cost after {run.state.steps_done} steps"
    yield Figure(name, measured + " (validation is thin)" * bool(caveat), f"shipped: {shipped:.4f}")
    reached = [f"{moment:.0f} s" for cost, moment in costs.items() if cost <= shipped]
    yield Figure("time to the shipped cost", next(iter(reached), "not reached"), "300 s")
