"""A user's Lightning callbacks and loggers, and telling them of a validation."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import lightning
import torch
from lightning.pytorch.loggers import Logger

from gictorch.errors import OptionError

_VALIDATION_COST = "validation_cost"


def _listed(given: Any, kind: type) -> list[Any]:
    members = [*given] if isinstance(given, list | tuple) else [given] * bool(given)
    for each in members:
        if not isinstance(each, kind):
            raise OptionError(f"expected a {kind.__name__} of lightning.pytorch, not {each!r}")
    return members


class Watchers(NamedTuple):
    callbacks: Sequence[lightning.Callback] = ()
    loggers: Sequence[Logger] = ()

    @classmethod
    def of(cls, callbacks: Any, loggers: Any) -> "Watchers":
        return cls(_listed(callbacks, lightning.Callback), _listed(loggers, Logger))


def report_validation(trainer: Any, cost: float, step: int) -> None:
    """Validation on real files is not Lightning's loop, so its hooks are called here."""
    trainer.callback_metrics[_VALIDATION_COST] = torch.tensor(cost)
    for logger in trainer.loggers:
        logger.log_metrics({_VALIDATION_COST: cost}, step)
    for callback in trainer.callbacks:
        callback.on_validation_start(trainer, trainer.lightning_module)
    for callback in trainer.callbacks:
        callback.on_validation_end(trainer, trainer.lightning_module)
