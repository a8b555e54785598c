"""Gradient refinement of a whole codec against R + λD."""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import Any

import lightning
import torch
from torch import Tensor, nn

from gictorch.codecs.base_model import CodecModel
from gictorch.codecs.cascade.dense.model.cascade import DenseCascade
from gictorch.errors import GicError, OptionError
from gictorch.quantizers.codebook import Annealed, anneal
from gictorch.training.data import Batch
from gictorch.training.distortions import Distortion, open_loss
from gictorch.training.objective import batch_loss
from gictorch.training.options import RefineOptions
from gictorch.training.replays import Replay
from gictorch.training.schedule import learning_rate, step_seed
from gictorch.training.soap import Soap
from gictorch.training.state import State


def _paced_groups(model: nn.Module) -> list[dict[str, Any]]:
    """A module's `pace` scales the learning rate of its own parameters."""
    groups: dict[float, list[Tensor]] = {}
    for name, parameter in model.named_parameters():
        owner = model.get_submodule(name.rpartition(".")[0])
        if parameter.requires_grad:
            groups.setdefault(getattr(owner, "pace", 1.0), []).append(parameter)
    if not groups:
        raise OptionError("'refine.freeze_inherited' leaves nothing to train: all is inherited")
    return [{"params": members, "pace": pace} for pace, members in groups.items()]


def new_optimizer(
    model: nn.Module, options: RefineOptions, capturable: bool = False
) -> torch.optim.Optimizer:
    if options.optimizer == "soap":
        return Soap(_paced_groups(model), capturable)
    kind: dict[str, Any] = {"fused": True, "capturable": True} if capturable else {"foreach": True}
    return torch.optim.Adam(_paced_groups(model), betas=(0.9, 0.99), **kind)


def _load_state(optimizer: torch.optim.Optimizer, saved: dict[str, Any]) -> None:
    """The optimiser keeps its own settings, since the run may have begun on another device."""
    ours, theirs = optimizer.state_dict()["param_groups"], saved["param_groups"]
    if ("betas" in ours[0]) != ("betas" in theirs[0]):
        raise OptionError("the run used another 'refine.optimizer': repeat its --set options")
    if [group["params"] for group in ours] != [group["params"] for group in theirs]:
        raise OptionError("the run trained other parts of the model: repeat its --set options")
    optimizer.load_state_dict({"state": saved["state"], "param_groups": ours})


def nan_error(step: int) -> GicError:
    return GicError(
        f"the loss became NaN at step {step}; the last good state is kept: lower "
        "refine.learning_rate and pass --resume"
    )


def static_parts(model: nn.Module) -> list[nn.Module]:
    """The modules whose shapes do not depend on the data, and which read no tensor's values."""
    return [module for module in model.modules() if isinstance(module, DenseCascade)]


def compile_static_parts(model: nn.Module) -> None:
    for module in static_parts(model):
        module.compile(dynamic=False)


@contextlib.contextmanager
def suited_convolutions(model: nn.Module) -> Iterator[None]:
    """On a CPU, oneDNN is slower than torch's own code for a dense cascade's few channels."""
    backend: Any = torch.backends.mkldnn
    before, backend.enabled = backend.enabled, backend.enabled and not static_parts(model)
    try:
        yield
    finally:
        backend.enabled = before


def relax(model: nn.Module, options: RefineOptions) -> None:
    """Set how the quantisers choose in `train()`."""
    for module in model.modules():
        if isinstance(module, Annealed):
            module.straight_through = options.relaxation == "straight-through"
        elif isinstance(module, DenseCascade):
            module.limit_search(options.search_share)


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
        *,
        distortion: Distortion | None = None,
    ) -> None:
        super().__init__()
        self.distortion = distortion or open_loss(options.loss)
        self.model, self.options, self.state, self.after_step = model, options, state, after_step
        relax(model, options)

    def configure_optimizers(self) -> torch.optim.Optimizer:
        capturable = not self.automatic_optimization
        self.optimizer = new_optimizer(self.model, self.options, capturable)
        if self.state.optimizer:
            _load_state(self.optimizer, self.state.optimizer)
        return self.optimizer

    def on_train_batch_start(self, batch: Batch, batch_idx: int) -> None:
        step = self.state.steps_done
        # As a tensor, the hardness can change without torch.compile starting again.
        anneal(self.model, torch.tensor(step / self.options.steps), *self.options.hardness)
        torch.manual_seed(step_seed(self.state.seed, step, self.global_rank))
        rate = learning_rate(self.options, step)
        for group in self.optimizer.param_groups:
            group["lr"] = rate * group["pace"]

    def training_step(self, batch: Batch | Replay, batch_idx: int) -> Tensor:
        pixels, qualities = batch.batch if isinstance(batch, Replay) else batch
        decisions = batch.decisions if isinstance(batch, Replay) else {}
        coded = self.model.code(pixels, qualities, decisions)
        terms = batch_loss(self.model, coded, pixels, qualities, self.distortion)
        self.log_dict(terms | {"step": float(self.state.steps_done)}, batch_size=len(pixels))
        loss = terms["loss"] + self.model.auxiliary_loss()
        if torch.distributed.is_available() and torch.distributed.is_initialized():
            # DDP waits for every parameter's gradient, and a blank batch may reach only some.
            loss = loss + 0 * torch.cat([p.flatten()[:1] for p in self.model.parameters()]).sum()
        return loss

    def on_train_batch_end(self, outputs: Any, batch: Batch, batch_idx: int) -> None:
        weights = torch.nn.utils.get_total_norm(self.model.parameters())
        # Summed, so that every process stops together.
        loss = float(self.trainer.strategy.reduce(outputs["loss"] + 0 * weights))
        if not math.isfinite(loss):
            raise nan_error(self.state.steps_done + 1)
        self.finish_steps(self.state.steps_done + 1, loss)

    def finish_steps(self, done: int, loss: float) -> None:
        self.state.steps_done, self.state.optimizer = done, self.optimizer.state_dict()
        self.after_step(loss)
