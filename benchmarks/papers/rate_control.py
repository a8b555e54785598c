"""Rate control: errors at a target, the loss from cutting a file, and the search for λ vectors."""

import argparse
import itertools
from functools import partial
from statistics import fmean

import numpy as np

import gictorch
from benchmarks.common import kodak, ours, split, validation
from gictorch.evaluation.contenders import Own
from gictorch.evaluation.measure import measure
from gictorch.io.picture import Picture, mean_squared_error, psnr
from gictorch.training.validation import file_cost

_SHARES = (1, 3 / 4, 1 / 2, 1 / 3, 1 / 4, 1 / 8)


def _probe(contender: Own, picture: Picture, quality: float) -> tuple[float, float]:
    result = measure(contender, picture, quality)
    return result.bpp, result.mse


def targets(every: int) -> None:
    for name, rates in (("gic_v3", (0.05, 0.25, 1.0)), ("gic_x", (0.05, 0.3, 2.0))):
        contender, searched, modelled = ours(name, ()), [], []
        for picture, bpp in itertools.product(kodak(every), rates):
            searched.append(
                8 * len(gictorch.encode(picture.pixels, name, bpp=bpp)) / picture.area / bpp - 1
            )
            if name == "gic_v3":
                probe = partial(_probe, contender, picture)
                modelled.append(abs(probe(contender.codec.first_guess(probe, bpp))[0] / bpp - 1))
        print(
            f"{name}: from {min(searched):+.2%} to {max(searched):+.2%} of the target", flush=True
        )
        if modelled:
            print(
                f"two passes alone: mean error {np.mean(modelled):.1%}, worst {max(modelled):.1%}"
            )


def cuts(every: int) -> None:
    def quality(data: bytes, picture: Picture) -> float:
        return psnr(mean_squared_error(np.asarray(gictorch.decode(data)), picture.pixels))

    losses = []
    for picture in kodak(every):
        whole = gictorch.encode(picture.pixels, "gic_v3", bpp=0.25, rate_control="embedded")
        parts = [gictorch.truncate(whole, max_bytes=int(len(whole) * share)) for share in _SHARES]
        direct = [gictorch.encode(picture.pixels, "gic_v2", max_bytes=len(part)) for part in parts]
        losses.append([quality(d, picture) - quality(p, picture) for d, p in zip(direct, parts)])
    for share, loss in zip(_SHARES, np.mean(losses, 0)):
        print(f"{share:.3g} of an embedded file: {loss:.2f} dB below gic_v2 at that size")


def table(every: int) -> None:
    """Prints the costs of λ vectors; the best of each quality is a row of `model.joint_table`."""
    singles = [(1, 0, 0), (0, 1, 0), (0, 0, 1)]
    vectors = [*singles, (1, 0.5, 0), (1, 0, 0.5), (1, 1, 0), (1, 0, 1), (0, 1, 0.5), (1, 1, 1)]
    model, pictures = (
        ours("gic_v3", ()).codec.module(),
        validation(len(split().validation))[::every],
    )
    for quality in (0, 1, 2.5, 5, 7.5):
        costs = {}
        for vector in vectors:
            contender = ours("gic_v3", (), {"joint_table": [vector]})
            results = (measure(contender, picture, quality) for picture in pictures)
            costs[vector] = round(fmean(file_cost(model, r, quality) for r in results), 4)
        print(f"quality {quality}:", sorted(costs.items(), key=lambda item: item[1]), flush=True)


def main() -> None:
    by_name = {part.__name__: part for part in (targets, cuts, table)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=by_name)
    parser.add_argument("--every", type=int, default=1, help="use every n-th picture")
    arguments = parser.parse_args()
    for name in arguments.parts:
        by_name[name](arguments.every)


if __name__ == "__main__":
    main()
