"""The device's steps in Lightning's loop, with a pause now and then to read the loss."""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor

from gictorch.codecs.base_model import CodecModel
from gictorch.codecs.graphs import SETTLING_CALLS
from gictorch.training.device.pool import Pool
from gictorch.training.device.step import DeviceStep
from gictorch.training.distortions import Distortion
from gictorch.training.hardware import LOG_EVERY, share_first_weights
from gictorch.training.objective import TERMS
from gictorch.training.options import RefineOptions
from gictorch.training.refine import Refinement, nan_error
from gictorch.training.state import State

_READ_EVERY = 50


class DeviceRefinement(Refinement):
    """Its batches are the steps' numbers.

    Only in a pause does `state` move on and is `after_step` called. There is one before each save
    and validation, so neither sees a NaN, and one whenever `must_pause`.
    """

    def __init__(
        self,
        model: CodecModel,
        options: RefineOptions,
        state: State,
        after_step: Callable[[float], None],
        pool: Pool,
        say: Callable[[str], None],
        must_pause: Callable[[], bool],
        distortion: Distortion | None = None,
    ) -> None:
        super().__init__(model, options, state, after_step, distortion=distortion)
        self.automatic_optimization = False
        self.pool, self.say, self.must_pause = pool, say, must_pause
        self.settled_at = state.steps_done + SETTLING_CALLS
        self.unread: list[Tensor] = []

    def on_train_start(self) -> None:
        rank, world = self.global_rank, self.trainer.world_size
        if world > 1:
            share_first_weights(self.model)
        place = self.state.seed, rank, world
        self.step = DeviceStep(
            self.model, self.options, self.optimizer, self.pool, *place, self.distortion
        )

    def on_train_batch_start(self, batch: Any, batch_idx: int) -> None:
        """The step sets its own schedule."""

    def training_step(self, batch: Any, batch_idx: int) -> Any:
        self.unread.append(terms := self.step.advance(batch))
        # Callbacks go by `global_step`, which Lightning counts only in its own optimiser's calls.
        loop = self.trainer.fit_loop.epoch_loop.manual_optimization
        loop.optim_step_progress.increment_completed()
        self.trainer.callback_metrics.update(found := dict(zip(TERMS, terms)))
        return found

    def _read(self) -> float:
        """Log the steps since the last pause, and give the latest loss."""
        terms = torch.stack(self.unread)
        terms[-1] += 0 * torch.nn.utils.get_total_norm(self.step.weights)
        rows, self.unread = terms.cpu(), []
        for step, row in enumerate(rows, self.state.steps_done):
            if not row.isfinite().all():
                raise nan_error(step + 1)
            if (step + 1) % min(LOG_EVERY, self.options.steps) == 0:
                for logger in self.loggers:
                    logger.log_metrics(dict(zip(TERMS, row.tolist())), step)
        return float(rows[-1, 0])

    def on_train_batch_end(self, outputs: Any, batch: Any, batch_idx: int) -> None:
        options, done = self.options, batch + 1
        if done == self.settled_at and self.step.is_replaying:
            self.say("the step is now replayed as a CUDA graph, which matched the plain step")
        periods = _READ_EVERY, options.check_every, options.save_every, options.steps
        is_due = done <= self.settled_at or any(done % period == 0 for period in periods)
        if is_due or self.must_pause() or self.trainer.should_stop:
            self.finish_steps(done, self._read())
