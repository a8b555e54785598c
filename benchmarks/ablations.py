"""What each tool is worth. Variants get the same short training; BD-rates are against the first."""

import argparse
from collections.abc import Callable
from typing import NamedTuple

from benchmarks.common import curve, kodak, ours, trained, validation
from gictorch.evaluation.curves import bd_rate
from gictorch.io.picture import Picture


class Suite(NamedTuple):
    shared: str  # training arguments
    qualities: tuple[float, ...]
    pictures: Callable[[], list[Picture]]
    variants: dict[str, str]


def _kodak_third() -> list[Picture]:
    return kodak(3)


_V2 = "--codec=gic_v2_r1 fit.rounds=12 fit.batches=8"
_SUITES = {
    "gic_v2": Suite(
        f"{_V2} refine.steps=0",
        (1, 3, 5, 7),
        _kodak_third,
        {
            "all tools": "",
            "no predictor": "predictor=false",
            "no post-filter": "model.post_filter=false",
            "no skip contexts": "skip_contexts=false",
            "no index contexts": "group_reach=0",
            "one group of 256 codewords": "groups=1 stages=[[[2,8],[4,32]]]",
            "index contexts that reach 3": "group_reach=3",
            "codeword filtering": "candidates=[12,6] regions=[32,32,4096]",
        },
    ),
    "codebooks": Suite(
        "--codec=gic_v2_r1 refine.steps=0",
        (1, 2, 3, 4),
        _kodak_third,
        {
            "lattice alone": "groups=0",
            "codebooks and lattice": "",
        },
    ),
    "gic_v2_lvqac": Suite(
        f"{_V2} refine.steps=60 crop=160",
        (2, 5, 7, 8.5),
        _kodak_third,
        {
            "scalar": "diamond=false companding=false",
            "+ lattice": "companding=false",
            "+ companding": "diamond=false",
            "both": "",
        },
    ),
    "lvqac": Suite(
        "--codec=lvqac fit.batches=4 refine.steps=200",
        (1, 4, 6, 8),
        lambda: kodak(6),
        {
            "scalar": "lattice=false companding=false",
            "+ lattice": "companding=false",
            "+ companding": "lattice=false",
            "both": "",
        },
    ),
    "gic_x": Suite(
        "--codec=gic_x fit.rounds=9 fit.batches=3 pca_rounds=6 refine.steps=0",
        (1, 3, 5, 7),
        validation,
        {
            "all tools": "",
            "no trellis": "trellis=false rate_weight=0.5",
            "no rectangles": "rectangles=false",
            "no chroma from luma": "chroma_from_luma=false",
            "no post-filter": "model.post_filter=false",
            "no deblocking": "deblocking=false",
            "one class of each size": "classes=[1,1,1,1,1,1,1,1,1]",
        },
    ),
    "gic_v1": Suite(
        "--codec=gic_v1 fit.rounds=6 fit.batches=12 refine.steps=0",
        (1, 3, 5, 7),
        _kodak_third,
        {
            "all tools": "",
            "no guidance": "guidance=false",
            "no early termination": "early_termination=false",
            "no codebook selection": "candidates=1",
            "Huffman codes": "huffman=true",
            "Table 4.1": "--codec=gic_v1_paper",
        },
    ),
    "ksvd": Suite(
        "--codec=ksvd_paper fit.rounds=5 fit.batches=8 validation_crop=128",
        (1, 4, 8),
        lambda: kodak(8),
        {
            "as in the thesis": "",
            "no class update": "class_update=false",
            "plain run coding": "adaptive_coding=false",
        },
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="+", choices=_SUITES)
    for name in parser.parse_args().suites:
        suite, anchor = _SUITES[name], None
        for variant, changes in suite.variants.items():
            weights = trained(*suite.shared.split(), *changes.split()) / "model.safetensors"
            contender, first = ours(weights, suite.qualities), suite.pictures()[0]
            found = curve(contender, suite.pictures())
            anchor = anchor or found
            macs = contender.macs_per_pixel(contender.encode(first, 5), first.pixels.shape, 5)
            print(f"{name}: {variant}: {bd_rate(found, anchor)}, {macs:.0f} MAC/pixel", flush=True)


if __name__ == "__main__":
    main()
