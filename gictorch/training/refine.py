"""Gradient refinement of a whole codec against R + λD."""

import math
from collections.abc import Callable
from typing import Any

import lightning
import torch
from torch import Tensor, nn

from gictorch.codecs.base_model import CodecModel
from gictorch.errors import GicError
from gictorch.quantizers.codebook import anneal
from gictorch.training.data import Batch
from gictorch.training.objective import batch_loss
from gictorch.training.options import RefineOptions
from gictorch.training.state import State

_WARM_UP_STEPS = 20


def _paced_groups(model: nn.Module) -> list[dict[str, Any]]:
    """A module's `pace` scales the learning rate of its own parameters."""
    groups: dict[float, list[Tensor]] = {}
    for name, parameter in model.named_parameters():
        owner = model.get_submodule(name.rpartition(".")[0])
        groups.setdefault(getattr(owner, "pace", 1.0), []).append(parameter)
    return [{"params": members, "pace": pace} for pace, members in groups.items()]


class Refinement(lightning.LightningModule):
    """Trains every parameter of a codec's module together, each crop at its own quality.

    It goes on from `state`, keeps that up to date, and calls `after_step` with the loss.
    """

    def __init__(
        self,
        model: CodecModel,
        options: RefineOptions,
        state: State,
        after_step: Callable[[float], None] = lambda loss: None,
    ) -> None:
        super().__init__()
        self.model, self.options, self.state, self.after_step = model, options, state, after_step

    def configure_optimizers(self) -> torch.optim.Optimizer:
        self.adam = torch.optim.Adam(_paced_groups(self.model), betas=(0.9, 0.99), foreach=True)
        if self.state.optimizer:
            self.adam.load_state_dict(self.state.optimizer)
        return self.adam

    def on_train_batch_start(self, batch: Batch, batch_idx: int) -> None:
        progress = self.state.steps_done / self.options.steps
        anneal(self.model, progress)
        warmth = min(1, (self.state.steps_done + 1) / _WARM_UP_STEPS)
        rate = self.options.learning_rate * warmth * min(1, 0.02 + 2 * (1 - progress))
        for group in self.adam.param_groups:
            group["lr"] = rate * group["pace"]

    def training_step(self, batch: Batch, batch_idx: int) -> Tensor:
        pixels, qualities = batch
        coded = self.model.code(pixels, qualities, {})
        terms = batch_loss(self.model, coded, pixels, qualities, self.options.loss)
        self.log_dict(terms | {"step": float(self.state.steps_done)}, batch_size=len(pixels))
        return terms["loss"] + self.model.auxiliary_loss()

    def on_train_batch_end(self, outputs: Any, batch: Batch, batch_idx: int) -> None:
        weights = torch.nn.utils.get_total_norm(self.model.parameters())
        # Summed, so that every process stops together.
        loss = float(self.trainer.strategy.reduce(outputs["loss"] + 0 * weights))
        if not math.isfinite(loss):
            raise GicError(
                f"the loss became NaN at step {self.state.steps_done + 1}; the last good state is "
                "kept: lower refine.learning_rate and pass --resume"
            )
        self.state.steps_done += 1
        self.state.optimizer = self.adam.state_dict()
        self.after_step(loss)
