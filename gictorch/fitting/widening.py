"""Giving a model with wider layers a trained one's function.

Each weight keeps its old values in its first rows and columns. An old output takes nothing from a
new input, so the new units are silent. They keep their random weights, and so have gradients.
A module whose weights are laid out otherwise mends them in its `grow_from(narrow)`.
"""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from gictorch.errors import OptionError


def grow(wide: Tensor, narrow: Tensor, last: Sequence[int] = ()) -> None:
    """Outputs×inputs×…; on each axis, the `last` so many entries stay at the end."""
    places = []
    for axis, (old, new) in enumerate(zip(narrow.shape, wide.shape)):
        kept = last[axis] if axis < len(last) else 0
        places.append(torch.tensor([*range(old - kept), *range(new - kept, new)], dtype=torch.long))
    wide[places[0]] = 0
    wide[torch.meshgrid(*places, indexing="ij")] = narrow


@torch.no_grad()
def widen(wide: nn.Module, narrow: nn.Module) -> None:
    weights = dict(wide.named_parameters())
    for name, old in narrow.named_parameters():
        if name not in weights or any(map(int.__gt__, old.shape, weights[name].shape)):
            raise OptionError(f"a checkpoint's layers may only grow, and '{name}' would shrink")
        if old.shape == weights[name].shape:
            weights[name].copy_(old)
        else:
            grow(weights[name], old)
    theirs = dict(narrow.named_modules())
    for name, module in wide.named_modules():
        if callable(mend := getattr(module, "grow_from", None)):
            mend(theirs[name])
