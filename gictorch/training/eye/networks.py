"""The networks in floats, and their way into the core."""

import textwrap
from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor, nn

from gictorch.native import core

_WEIGHT_LIMIT = 8.0  # keeps the core's sums within 32 bits


class EyeNetwork(nn.Module):
    """From a patch's traits to `core.EYE_OUTPUTS` logarithms, all 0 at first."""

    def __init__(self) -> None:
        super().__init__()
        self.first = nn.Parameter(0.3 * torch.randn(core.EYE_INPUTS, core.EYE_UNITS - 1))
        self.second = nn.Parameter(torch.zeros(core.EYE_UNITS, core.EYE_OUTPUTS))

    def _first_layer(self) -> Tensor:
        """The last unit repeats the last input, which is 1."""
        constant = torch.eye(core.EYE_INPUTS)[:, -1:]
        return torch.cat([self.first, constant], 1)

    def forward(self, traits: Tensor) -> Tensor:
        return (traits / core.EYE_ONE @ self._first_layer()).relu() @ self.second

    def integers(self) -> np.ndarray:
        weights = torch.cat([self._first_layer().flatten(), self.second.flatten()]).detach()
        return (weights * (1 << core.EYE_WEIGHT_BITS)).round().numpy().astype(np.int16)

    def descend(self, loss: Callable[[], Tensor], steps: int, learning_rate: float) -> None:
        optimizer = torch.optim.AdamW(self.parameters(), learning_rate, weight_decay=0.01)
        schedule = torch.optim.lr_scheduler.OneCycleLR(optimizer, learning_rate, steps)
        for _ in range(steps):
            optimizer.zero_grad()
            loss().backward()
            nn.utils.clip_grad_norm_(self.parameters(), 0.1)
            optimizer.step()
            schedule.step()
            for weights in self.parameters():
                weights.data.clamp_(-_WEIGHT_LIMIT, _WEIGHT_LIMIT)


def eye_model(sensitivity: EyeNetwork, gauge: EyeNetwork) -> np.ndarray:
    return np.stack([sensitivity.integers(), gauge.integers()])


def as_c_source(model: np.ndarray) -> str:
    def array(name: str, numbers: np.ndarray) -> str:
        text = ", ".join(map(str, numbers.tolist()))
        lines = textwrap.fill(text, 100, initial_indent=" " * 8, subsequent_indent=" " * 8)
        return f"    .{name} = {{\n{lines}}},\n"

    arrays = [
        array(f"{network}.{layer}", numbers)
        for network, both in zip(("sensitivity", "gauge"), model)
        for layer, numbers in zip(
            ("first", "second"), np.split(both, [core.EYE_INPUTS * core.EYE_UNITS])
        )
    ]
    return (
        "/* Written by `python -m gictorch.training.eye`. */\n\n"
        '#include "search/eye/model.h"\n\n// clang-format off\n'
        f"const EyeModel gic_fitted_eye = {{\n{''.join(arrays)}}};\n// clang-format on\n"
    )
