"""Fine-tunes gic_v2 for a loss of one's own, on a torch Dataset, with a Lightning callback.

    python examples/own_loss.py runs/edges [STEPS]

From the command line, the loss alone is `--set refine.loss=examples.own_loss:edge_error`.
"""

import sys

import torch
from lightning.pytorch.callbacks import EarlyStopping
from skimage import data
from torch import Tensor
from torch.utils.data import Dataset
from torchvision.transforms.functional import to_tensor

import gictorch


def edge_error(original: Tensor, decoded: Tensor) -> Tensor:
    """For each picture: the squared error of its pixels, and of their slopes across and down.

    It is about as large as the plain squared error, so a quality keeps its rate.
    """
    errors = decoded - original
    parts = errors, errors.diff(dim=2), errors.diff(dim=3)
    return torch.stack([part.square().mean((1, 2, 3)) for part in parts]).mean(0)


class Photographs(Dataset[Tensor]):
    """Any Dataset of pictures will do, torchvision's ImageFolder among them."""

    def __init__(self) -> None:
        self.pictures = [data.astronaut(), data.chelsea(), data.coffee(), data.rocket()]

    def __len__(self) -> int:
        return len(self.pictures)

    def __getitem__(self, number: int) -> Tensor:
        return to_tensor(self.pictures[number])


def main(out: str, steps: str = "200") -> None:
    weights = gictorch.train(
        data=Photographs(),
        checkpoint="gic_v2",
        loss=edge_error,
        settings={
            "steps": int(steps),
            "check_every": 25,
            "crop": 96,
            "validation_crop": 96,
            "learning_rate": 0.001,
        },
        callbacks=[EarlyStopping("validation_cost", patience=2)],
        out=out,
    )
    file = gictorch.encode(data.chelsea(), checkpoint=weights)
    print(f"a picture under the new weights: {len(file)} bytes")


if __name__ == "__main__":
    main(*sys.argv[1:])
