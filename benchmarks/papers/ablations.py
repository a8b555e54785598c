"""What each tool is worth, in real files of the validation crops.

Variants get the same training, with three seeds. Each is set against the first of its own seed.
"""

import argparse
from statistics import fmean
from typing import NamedTuple

from benchmarks.common import SEEDS, changes, curve, ours, trained, validation
from gictorch.evaluation.curves import Curve


class Suite(NamedTuple):
    shared: str  # training arguments
    qualities: tuple[float, ...]
    variants: dict[str, str]


_SUITES = {
    "gic_v2": Suite(
        "--codec=gic_v2_r1 fit.rounds=12 fit.batches=8 refine.steps=0",
        (1, 3, 5, 7),
        {
            "all tools": "",
            "no predictor": "predictor=false",
            "no post-filter": "model.post_filter=false",
            "no skip contexts": "skip_contexts=false",
            "no codebooks": "groups=0",
            "one group of 256 codewords": "groups=1 stages=[[[2,8],[4,32]]]",
            "codeword filtering": "candidates=[12,6] regions=[32,32,4096]",
        },
    ),
    "gic_v2_r3": Suite(
        "--codec=gic_v2 inherit=gic_v2_r2 fit.rounds=0 crop=128 refine.steps=800",
        (2, 4, 6, 8),
        {
            "all tools": "",
            "no smoothers": "smoothing_pairs=[0]",
            "no gated tilts": "tilt_filters=[0]",
            "no context gradient": "context_gradient=false",
            "no pooled slope": "pooled_slope=false",
            "no soft choices": "relaxation=straight-through",
        },
    ),
    # With the whole fit, since a longer reach has more contexts to fill.
    "group_reach": Suite(
        "--codec=gic_v2_r1 refine.steps=0",
        (1, 3, 5, 7),
        {f"reach {reach}": f"group_reach={reach}" for reach in (1, 0, 2, 3)},
    ),
    "gic_x": Suite(
        "--codec=gic_x fit.rounds=16 fit.batches=2 memory=0.85 pca_rounds=10 fair_rounds=12"
        " classes=[16,16,20,10,10,3,3,1,1] tuned_share=0 refine.steps=0",
        (1, 3, 5, 7),
        {
            "all tools": "",
            "no fair fit": "fair_rounds=0",
            "no deep context": "deep_context=false",
            "no coarse filter": "coarse_filter=false",
            "no trellis": "trellis=false rate_weight=0.5",
            "no rectangles": "rectangles=false",
            "no chroma from luma": "chroma_from_luma=false",
            "no post-filter": "model.post_filter=false",
            "no deblocking": "deblocking=false",
            "one class of each size": "classes=[1,1,1,1,1,1,1,1,1]",
        },
    ),
    # It learns too slowly for the fit above, so here it is added to trained weights.
    "deep_context": Suite(
        "--checkpoint=gic_x_r1 fit.tune_rounds=24 fit.batches=12 refine.steps=0",
        (1, 3, 5, 7),
        {"without": "", "with": "deep_context=true"},
    ),
    "gic_v1": Suite(
        "--codec=gic_v1 fit.rounds=6 fit.batches=12 refine.steps=0",
        (1, 3, 5, 7),
        {
            "all tools": "",
            "no early termination": "early_termination=false",
            "no codebook selection": "candidates=1",
            "Huffman codes": "huffman=true",
            "Table 4.1": "--codec=gic_v1_paper",
        },
    ),
    "guidance": Suite(
        "--codec=gic_v1",
        (1, 3, 5, 7),
        {
            "no guidance": "guidance=false",
            "nine codebooks": "guidance=true",
            "turned blocks": "directions=turned",
        },
    ),
}


def _measured(suite: Suite, variant: str, seed: int) -> tuple[Curve, float]:
    """The curve, and the decoder's multiply-accumulates a pixel on one crop at quality 5."""
    run = trained(*suite.shared.split(), *suite.variants[variant].split(), f"--seed={seed}")
    contender, first = ours(run / "model.safetensors", suite.qualities), validation()[0]
    macs = contender.macs_per_pixel(contender.encode(first, 5), first.pixels.shape, 5)
    return curve(contender, validation()), macs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="+", choices=_SUITES)
    for name in parser.parse_args().suites:
        suite, anchors = _SUITES[name], None
        for variant in suite.variants:
            curves, macs = zip(*(_measured(suite, variant, seed) for seed in SEEDS))
            # The first variant shows the seeds' own spread.
            gain = changes(curves, anchors or [curves[0]] * len(SEEDS))
            anchors = anchors or curves
            print(f"{name}: {variant}: {gain}, {fmean(macs):.0f} MAC/pixel", flush=True)


if __name__ == "__main__":
    main()
