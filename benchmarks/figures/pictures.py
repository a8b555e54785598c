"""Draws the learned kernels, codebooks and atoms into docs/learned.png."""

import numpy as np
import torch
from matplotlib.figure import Figure

from gictorch.codecs.gic_x.geometry import CODED, LEARNED
from gictorch.codecs.registry import open_codec
from gictorch.evaluation.datasets import sample_files
from gictorch.evaluation.plots import png_bytes
from gictorch.io.files import write_file
from gictorch.io.images import read_picture
from gictorch.transforms.blocking import to_blocks
from gictorch.transforms.pca2d import TwoDirectionalPCA


def sheet(tiles: torch.Tensor, side: int, across: int) -> np.ndarray:
    """Each tile at full contrast, on a grid."""
    tiles = tiles.reshape(-1, side, side)
    tiles = tiles / tiles.abs().amax((1, 2), keepdim=True).clamp(min=1e-9)
    framed = np.pad(tiles.numpy(), ((0, 0), (0, 1), (0, 1)), constant_values=np.nan)
    return np.block([list(row) for row in np.split(framed, len(framed) // across)])


@torch.no_grad()
def sheets() -> dict[str, np.ndarray]:
    v1, v2, x, ksvd = (open_codec(name).module() for name in ("gic_v1", "gic_v2", "gic_x", "ksvd"))
    levels = v2.planes.cascades["P"].levels
    green = torch.tensor(read_picture(sample_files()[0]).pixels[None, None, ..., 1]) - 128.0
    kernels = TwoDirectionalPCA.choose(to_blocks(green, 8).unflatten(-1, (8, 8)))
    units = levels[1].predictor.filters
    words = [
        level.coder.quantizer.codewords() @ saab.kernels()[:3]
        for level, saab in zip(levels, v2.planes.saabs)
    ]
    eights = list(x.dictionaries.families())[2]
    atoms = eights.atoms.gather(
        1, eights.log_sizes.argsort(1, descending=True)[..., None].expand(-1, -1, LEARNED[2])
    )
    return {
        "dcst: one picture's kernels": sheet(torch.kron(*kernels), 8, 8),
        "gic_v2: the predictor's units at level 2": sheet(
            units.weight[3:, 0] @ units.taps.placement, 5, 4
        ),
        "gic_v2: codewords, a level in each two rows": sheet(torch.cat(words), 2, 13),
        "gic_v1: 8×8 codewords, a guidance in each row": sheet(
            v1.books[0].blocks().view(9, -1, 64)[:, :9], 8, 9
        ),
        "ksvd: every third atom of one class": sheet(ksvd.dictionary.atoms.weight[0, :243:3], 8, 9),
        "gic_x: first 8×8 atoms, a class in each row": sheet(
            eights.samples(atoms[:: len(atoms) // 10][:10, :10].reshape(-1, CODED[2])), 8, 10
        ),
    }


if __name__ == "__main__":
    figure = Figure(figsize=(11, 7.6), layout="constrained")
    for axes, (title, image) in zip(figure.subplots(2, 3).flat, sheets().items()):
        axes.imshow(image, cmap="gray", vmin=-1, vmax=1, interpolation="nearest")
        axes.set_title(title, fontsize=10)
        axes.set(xticks=[], yticks=[], facecolor="seagreen")
    write_file("docs/learned.png", png_bytes(figure))
