"""Tells brick, grass and gravel apart by gic_v2's latents, without decoding any picture.

python examples/classify_latents.py
"""

import numpy as np
import torch
from skimage import data
from torch import Tensor, nn
from torch.nn import functional

import gictorch

SIDE, LEVELS = 64, 4


def patches(pictures: list[np.ndarray]) -> tuple[Tensor, Tensor]:
    """N×1×SIDE×SIDE squares of grey pictures, and the number of the picture that each is from."""
    batch = torch.from_numpy(np.stack(pictures))[:, None] / 255
    squares = functional.unfold(batch, SIDE, stride=SIDE).mT
    labels = torch.arange(len(pictures)).repeat_interleave(squares.shape[1])
    return squares.reshape(-1, 1, SIDE, SIDE), labels


@torch.no_grad()
def features(x: Tensor) -> Tensor:
    """How large each level's values are, on each of their three axes. Brightness plays no part."""
    latents = gictorch.load("gic_v2", quality=5).analyse(x)
    levels = (latents[f"level {number}"] for number in range(1, LEVELS + 1))
    return torch.cat([values.abs().log1p().mean((2, 3)) for values in levels], 1)


def main() -> None:
    torch.manual_seed(0)
    textures = [data.brick(), data.grass(), data.gravel()]
    x, labels = patches([texture[:256] for texture in textures])
    unseen, answers = patches([texture[256:] for texture in textures])
    classifier, inputs = nn.Linear(3 * LEVELS, len(textures)), features(x)
    optimizer = torch.optim.Adam(classifier.parameters(), 0.1)
    for _ in range(300):
        optimizer.zero_grad()
        functional.cross_entropy(classifier(inputs), labels).backward()
        optimizer.step()
    right = classifier(features(unseen)).argmax(1) == answers
    print(f"{right.float().mean():.0%} of {len(right)} unseen patches are classed rightly")


if __name__ == "__main__":
    main()
