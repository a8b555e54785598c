"""The multi-class K-SVD thesis's two claims, measured as it measures them: on luma alone.

With and without a tool, the dictionaries get the same blocks and the same K-SVD iterations.
"""

import argparse
from functools import partial
from pathlib import Path

import bjontegaard
import numpy as np
import torch

from benchmarks.common import RUNS, SEEDS, changes, curve, ours, split, spread, validation
from gictorch.codecs.ksvd import KsvdModel
from gictorch.codecs.ksvd.options import SIDE
from gictorch.evaluation.curves import BPP, PSNR, Curve
from gictorch.fitting.statistics import fit_round
from gictorch.io.checkpoints import Checkpoint
from gictorch.io.packing import pack_module
from gictorch.io.picture import Picture
from gictorch.training.data import Batches, Pictures
from gictorch.training.options import load_recipe
from gictorch.transforms.blocking import to_blocks

_SEEDS = SEEDS[:2]  # a fit of the class update takes half an hour
_COUNTED_ROUNDS = 3
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)
_SHARED = ["dc_step=1", "data.qualities=[7,9.5]"]
_QUALITIES = (5, 6.5, 8, 9)  # steps of 60 to 16
_CLAIMS = {  # the key that turns the tool on: rounds, and batches in each
    "class_update": (20, 112),
    "adaptive_coding": (6, 24),
}


def _fitted(claim: str, value: str, seed: int) -> Path:
    path, (rounds, count) = RUNS / f"ksvd_{claim}_{value}_{seed}.safetensors", _CLAIMS[claim]
    if path.exists():
        return path
    recipe = load_recipe("ksvd_paper", [*_SHARED, f"{claim}={value}"])
    model, sums = KsvdModel(recipe.model), {}
    batches = Batches(Pictures(split().train, 1 << 30), recipe.data, seed, 0)

    def run_batch(number: int, search: bool) -> None:
        pixels, qualities = batches[number]
        luma = torch.einsum("nchw,c->nhw", pixels, torch.tensor(_LUMA))[:, None]
        if search:
            model.code(luma, qualities, {})
        else:
            blocks = to_blocks(model.to_planes(luma, model.step_codes(qualities), {}), SIDE)
            shapes = (blocks - blocks.mean(-1, keepdim=True)).flatten(0, 3)
            model.dictionary.gather(shapes, shapes.new_zeros(len(shapes)))

    for number in range(rounds):
        # Without the class update, the slow search feeds only the tables, which soon forget.
        search = recipe.model.class_update or number >= rounds - _COUNTED_ROUNDS
        shard = [(n, partial(run_batch, number * count + n, search)) for n in range(count)]
        sums = fit_round(model, shard, count, number, seed, sums, recipe.fit.memory)
        if number == 0:
            blocks = sums["dictionary/cells"][:, -1].sum()
            print(f"{claim}={value}, seed {seed}: {blocks:,.0f} blocks a round", flush=True)
    Checkpoint("ksvd", vars(recipe.model), pack_module(model)).save(path)
    return path


def _decibels(test: Curve, anchor: Curve) -> float:
    points = (c.results[key] for c in (anchor, test) for key in (BPP, PSNR))
    return float(bjontegaard.bd_psnr(*points, method="pchip", min_overlap=0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("claims", nargs="+", choices=_CLAIMS)
    claims = parser.parse_args().claims
    greys = [Picture((p.pixels @ _LUMA[:, None]).round().astype(np.uint8)) for p in validation()]
    for claim in claims:
        tool, plain = (
            [curve(ours(_fitted(claim, value, seed), _QUALITIES), greys) for seed in _SEEDS]
            for value in ("true", "false")
        )
        gain = spread(list(map(_decibels, tool, plain)), " dB", 2)
        print(f"{claim}: {changes(tool, plain)}, {gain}", flush=True)


if __name__ == "__main__":
    main()
