"""Fitting a small network to sampled rows, where no closed form exists."""

from collections.abc import Callable

import torch
from torch import Tensor, nn

from gictorch.fitting.statistics import Statistics

_WARM_UP_STEPS = 10


@torch.enable_grad()
def descend(
    module: nn.Module,
    loss: Callable[[Tensor], Tensor],
    rows: Tensor,
    statistics: Statistics,
    rate: float,
    batch: int,
) -> None:
    """One pass of Adam over the rows. Each round's pass is gentler than the one before."""
    rate *= max(0.05, 1 / (1 + statistics.round / 12))
    adam = torch.optim.Adam(module.parameters(), betas=(0.9, 0.99), fused=True)
    batches = torch.randperm(len(rows), generator=statistics.generator).to(rows.device).split(batch)
    for step, picked in enumerate(batches if len(rows) else ()):
        fading = min(1, 2 * (1 - step / len(batches)))
        adam.param_groups[0]["lr"] = rate * fading * min(1, (step + 1) / _WARM_UP_STEPS)
        loss(rows.index_select(0, picked)).backward()
        adam.step()
        adam.zero_grad()
