"""The multi-class K-SVD thesis's two claims, measured as it measures them: on luma alone.

With and without a tool, the dictionaries get the same blocks and the same K-SVD iterations.
The thesis does not say how its anchor's encoder picks a class, so both ways are measured.
"""

import argparse
from functools import partial
from pathlib import Path

import bjontegaard
import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from benchmarks.common import (
    SEEDS,
    curve,
    ours,
    recount,
    runs,
    spread,
    training_batches,
    validation,
)
from gictorch.codecs.ksvd import KsvdModel
from gictorch.codecs.ksvd.classifiers import first_classes
from gictorch.codecs.ksvd.dictionaries import FLAT_ENERGY, MultiClassDictionary
from gictorch.codecs.ksvd.model import means_and_shapes
from gictorch.evaluation.curves import BPP, PSNR, Curve
from gictorch.fitting.statistics import fit_round
from gictorch.io.checkpoints import Checkpoint, read_checkpoint
from gictorch.io.packing import pack_module, unpack_module
from gictorch.io.picture import Picture
from gictorch.training.data import Batches
from gictorch.training.options import load_recipe

_SEEDS = SEEDS[:2]  # a fit of the class update takes half an hour
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)
# Steps of 64 grey levels, so that the curves overlap, and then the thesis's 40, 32, 24 and 16.
_QUALITIES = (2.6, 4.45, 5.3, 6.4, 7.9)
_FINE_QUALITIES = (7, 9.5)  # at which few blocks are too flat to train the dictionaries
_TABLE_BATCHES = 32
_CLAIMS = {  # the key that turns the tool on: rounds, and batches in each
    "class_update": (20, 112),
    "adaptive_coding": (6, 24),
}


def _luma(pixels: Tensor) -> Tensor:
    return torch.einsum("nchw,c->nhw", pixels, torch.tensor(_LUMA))[:, None]


def _gather(model: KsvdModel, batches: Batches, number: int, search: bool) -> None:
    """The search of all classes is slow, so it sees only the blocks that train."""
    pixels, qualities = batches[number]
    _, shapes = means_and_shapes(model.to_planes(_luma(pixels), model.step_codes(qualities), {}))
    shapes = shapes[shapes.square().sum(1) > FLAT_ENERGY]
    classes = model.dictionary.choose(shapes)[0] if search else shapes.new_zeros(len(shapes))
    model.dictionary.gather(shapes, classes)


def _fit_dictionaries(model: KsvdModel, claim: str, seed: int, memory: float) -> Tensor:
    """Gives the cells of the classes' features."""
    (rounds, count), batches, sums = _CLAIMS[claim], training_batches(_FINE_QUALITIES, seed), {}
    for number in range(rounds):
        run_batch = partial(
            _gather, model, batches, search=model.options.class_update and number > 0
        )
        shard = [(n, partial(run_batch, number * count + n)) for n in range(count)]
        sums = fit_round(model, shard, count, number, seed, sums, memory)
        if number == 0:
            print(f"{sums['dictionary/cells'][:, -1].sum():,.0f} blocks a round", flush=True)
    return sums["dictionary/cells"]


class _ByFeatures(MultiClassDictionary):
    """Codes each block in the class that its features put it in, with no search."""

    def __init__(self, fitted: MultiClassDictionary, cells: Tensor) -> None:
        super().__init__(fitted.options)
        self.atoms, self.cells = fitted.atoms, cells

    def candidates(self, blocks: Tensor, unit_atoms: Tensor) -> Tensor:
        count = len(unit_atoms)
        classes = first_classes(blocks, count, "sift", torch.Generator(), self.cells.clone())
        return functional.one_hot(classes, count).bool()


def _fit_tables(model: KsvdModel, seed: int) -> None:
    settled = dict(model.dictionary.named_parameters("dictionary"))
    recount(model, settled, training_batches(_QUALITIES, seed), _TABLE_BATCHES, 0, seed, _luma)


def _save(model: KsvdModel, path: Path) -> Path:
    Checkpoint("ksvd", vars(model.options), pack_module(model)).save(path)
    return path


def _measured(claim: str, value: str, seed: int, search: bool = True) -> Curve:
    recipe = load_recipe("ksvd_paper", [f"{claim}={value}"])
    model, fitted = KsvdModel(recipe.model), runs() / f"ksvd_{claim}_{value}_{seed}.safetensors"
    cells = fitted.with_suffix(".pt")
    if not fitted.exists():
        runs().mkdir(parents=True, exist_ok=True)
        torch.save(_fit_dictionaries(model, claim, seed, recipe.fit.memory), cells)
        _save(model, fitted)
    unpack_module(model, read_checkpoint(fitted).arrays)
    if not search:
        model.dictionary = _ByFeatures(model.dictionary, torch.load(cells))
    _fit_tables(model, seed)
    contender = ours(_save(model, fitted.with_stem(f"{fitted.stem}_with_tables")), _QUALITIES)
    contender.codec.model.dictionary = model.dictionary
    greys = [Picture((p.pixels @ _LUMA[:, None]).round().astype(np.uint8)) for p in validation()]
    return curve(contender, greys)


def _gains(test: Curve, anchor: Curve) -> tuple[float, float]:
    """BD-rate and BD-PSNR. Four atoms a block cap the PSNR, so the curves share only a little."""
    points = [c.results[key] for c in (anchor, test) for key in (BPP, PSNR)]
    measures = bjontegaard.bd_rate, bjontegaard.bd_psnr
    rate, psnr = (float(measure(*points, method="pchip", min_overlap=0)) for measure in measures)
    return rate, psnr


def report(claim: str) -> None:
    anchors = {"least error": True} | ({"features": False} if claim == "class_update" else {})
    gains: dict[str, list[tuple[float, float]]] = {name: [] for name in anchors}
    for seed in _SEEDS:
        test = _measured(claim, "true", seed)
        for name, search in anchors.items():
            gains[name].append(_gains(test, _measured(claim, "false", seed, search)))
            print(
                "seed {}, {}: {:+.1f}%, {:+.2f} dB".format(seed, name, *gains[name][-1]), flush=True
            )
    for name, pairs in gains.items():
        rates, decibels = zip(*pairs)
        print(f"{claim}, anchor's class by {name}: {spread(rates)}, {spread(decibels, ' dB', 2)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("claims", nargs="+", choices=_CLAIMS)
    for claim in parser.parse_args().claims:
        report(claim)


if __name__ == "__main__":
    main()
