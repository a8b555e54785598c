"""Refinement's throughput, and the share of a step that is not in torch's operations."""

import argparse
import time

import torch
from torch.profiler import profile

from benchmarks.common import split
from gictorch.codecs.registry import open_codec
from gictorch.training.data import Batches, Pictures
from gictorch.training.objective import batch_loss
from gictorch.training.options import load_recipe

_STEPS = 4


def report(name: str, settings: list[str]) -> None:
    recipe, model = load_recipe(name, settings), open_codec(name).module().train()
    batches = Batches(Pictures(split().train[:16], 1 << 29), recipe.data, 0, 0)
    adam = torch.optim.Adam(model.parameters(), 1e-5, foreach=True)

    def steps() -> float:
        started = time.perf_counter()
        for number in range(_STEPS):
            pixels, qualities = batches[number]
            coded = model.code(pixels, qualities, {})
            batch_loss(model, coded, pixels, qualities, recipe.refine.loss)["loss"].backward()
            adam.step()
            adam.zero_grad()
        return (time.perf_counter() - started) / _STEPS

    seconds = min(steps(), steps())
    with profile() as events:
        watched = steps()
    inside = sum(e.self_cpu_time_total for e in events.key_averages() if e.key.startswith("aten::"))
    pixels = recipe.data.batch * recipe.data.crop**2
    print(
        f"{name}, {recipe.data.batch}×{recipe.data.crop}²: {seconds:.2f} s a step, "
        f"{pixels / seconds / 1e6:.2f} MP/s, "
        f"{1 - inside / 1e6 / _STEPS / watched:.0%} outside tensor operations",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("codecs", nargs="*", default=["gic_v2"])
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    arguments = parser.parse_args()
    for codec in arguments.codecs:
        report(codec, arguments.set)
