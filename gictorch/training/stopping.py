"""Stopping a run on SIGTERM or Ctrl-C, between two batches and at the same one in every process."""

import signal
import threading
from typing import Any, Self

import lightning
import torch

from gictorch.kernels.compiling import is_compiling

_SIGNALS = signal.SIGTERM, signal.SIGINT


class Halt(BaseException):
    """The run was told to stop."""

    def __init__(self, number: int) -> None:
        super().__init__(signal.Signals(number).name)
        self.number = number


def outlive_one_sigterm(worker: int) -> None:
    """For a data loader's workers: a scheduler signals them too, and their death is an error."""
    signal.signal(signal.SIGTERM, lambda *_: signal.signal(signal.SIGTERM, signal.SIG_DFL))


class StopSignals(lightning.Callback):
    """Within this context a signal is only noted, and `check` acts on it."""

    def __init__(self, fabric: lightning.Fabric) -> None:
        self._fabric, self._received = fabric, 0
        self._usual: dict[int, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            found = {int(number): signal.getsignal(number) for number in _SIGNALS}
            self._usual = {n: own for n, own in found.items() if own not in (None, signal.SIG_IGN)}
        self._listen()
        return self

    def __exit__(self, *error: Any) -> None:
        for number, handler in self._usual.items():
            signal.signal(number, handler)

    def on_train_start(self, *arguments: Any) -> None:
        # Lightning has just set its own handler, which saves nothing and exits with 0.
        self._listen()

    def _listen(self) -> None:
        for number in self._usual:
            signal.signal(number, self._note)

    def _note(self, number: int, frame: Any) -> None:
        impatient = number == signal.SIGINT and (self._received or is_compiling())
        self._received = number
        if impatient and callable(self._usual[number]):
            self._usual[number](number, frame)

    def is_due(self) -> bool:
        """Whether `check` would raise, as far as that is known without asking other processes."""
        return bool(self._received) and self._fabric.world_size == 1

    def check(self) -> None:
        """Raises Halt in every process if any has had a signal. All must call it together."""
        number = self._received
        if self._fabric.world_size > 1:
            shared = torch.tensor(number, device=self._fabric.device)
            torch.distributed.all_reduce(shared, torch.distributed.ReduceOp.MAX)
            number = int(shared)
        if number:
            raise Halt(number)
