"""Recording a device's work as a CUDA graph, and checking that its replays do the same."""

import contextlib
import threading
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import torch
from torch import Tensor

from gictorch.errors import Notify

Groups = list[list[Tensor]]  # each has tensors of one kind, which are compared together
_WARM_UPS, _CHECKS = 3, 3
_ONE_RECORDING = threading.Lock()
SETTLING_CALLS = _WARM_UPS + _CHECKS
# A replay may be off by a share of the work's change, by a multiple of the gap between two plain
# runs, since CUDA adds in no fixed order, and by rounding.
_OF_THE_CHANGE, _OF_THE_NOISE, _OF_THE_VALUES = 0.02, 10, 1e-7


def has_graphs(device: torch.device) -> bool:
    return hasattr(torch.get_device_module(device), "CUDAGraph")


@contextlib.contextmanager
def refusing_waits(device: torch.device) -> Iterator[None]:
    """Within this, whatever makes the host wait for the device raises a RuntimeError."""
    backend = torch.get_device_module(device)
    before = backend.get_sync_debug_mode()
    with warnings.catch_warnings(action="ignore"):  # that the mode is a prototype
        backend.set_sync_debug_mode("error")
    try:
        yield
    finally:
        backend.set_sync_debug_mode(before)


def _agrees(before: Tensor, plain: Tensor, again: Tensor, replayed: Tensor) -> bool:
    change, noise = (plain - before).norm(), (again - plain).norm()
    allowed = _OF_THE_CHANGE * change + _OF_THE_NOISE * noise + _OF_THE_VALUES * plain.norm()
    # Work that diverges by itself is not the graph's fault.
    return bool((replayed - plain).norm() <= allowed) or not bool(plain.isfinite().all())


def _seed(seed: int | None) -> None:
    if seed is not None:
        torch.manual_seed(seed)


class Replayed:
    """Calls `work` plainly at first, and then replays it if that proves to do the same.

    `work` must keep all that it makes in the tensors that `changed` lists, in place. Work that
    draws random numbers is given a seed in each call. Unless it `is_alone`, other threads may
    be using the device.
    """

    def __init__(
        self,
        work: Callable[[], None],
        changed: Callable[[], Groups],
        device: torch.device,
        notify: Notify,
        wanted: bool = True,
        task: str = "training",
        is_alone: bool = True,
    ) -> None:
        self.work, self.changed, self.device, self.notify = work, changed, device, notify
        self.task, self.is_alone = task, is_alone
        self._backend: Any = torch.get_device_module(device)
        self._is_settling, self._calls = wanted and has_graphs(device), 0
        self._stream: Any = self._backend.Stream(device) if self._is_settling else None
        self._graph: Any = None

    @property
    def is_replaying(self) -> bool:
        """Whether a graph has passed its checks."""
        return self._graph is not None and not self._is_settling

    def __call__(self, seed: int | None = None) -> None:
        if self._is_settling:
            self._settle(seed)
        else:
            _seed(seed)  # a replay takes up the generator's state too
            (self.work if self._graph is None else self._graph.replay)()

    @contextlib.contextmanager
    def _aside(self) -> Iterator[None]:
        """On the stream that records. Libraries set themselves up for each stream at first use."""
        usual = self._backend.current_stream(self.device)
        self._stream.wait_stream(usual)
        try:
            with self._backend.stream(self._stream):
                yield
        finally:
            usual.wait_stream(self._stream)

    def _plainly(self, seed: int | None) -> None:
        _seed(seed)
        with self._aside():
            self.work()

    @torch.no_grad()
    def _snapshot(self) -> list[Tensor]:
        return [torch.cat([tensor.flatten() for tensor in group]) for group in self.changed()]

    @torch.no_grad()
    def _restore(self, snapshot: list[Tensor]) -> None:
        for group, flat in zip(self.changed(), snapshot):
            for tensor, values in zip(group, flat.split([tensor.numel() for tensor in group])):
                tensor.copy_(values.view(tensor.shape))

    def _give_up(self, reason: str) -> None:
        self._is_settling, self._graph = False, None
        self.notify(f"{self.task} goes on without a CUDA graph, and so more slowly: {reason}")

    def _record(self, seed: int | None) -> None:
        backend, before = self._backend, self._snapshot()
        generator = backend.default_generators[self.device.index]
        sound = generator.clone_state()
        try:
            if self.is_alone:  # since all threads' waits are refused
                with refusing_waits(self.device):  # the usual cause of failure, found harmlessly
                    self._plainly(seed)
            graph = backend.CUDAGraph()
            # Other threads, which pin memory or watch NCCL, must be free to call CUDA meanwhile.
            recording = backend.graph(graph, stream=self._stream, capture_error_mode="thread_local")
            with _ONE_RECORDING, self._aside(), recording:
                self.work()
            self._graph = graph
        except RuntimeError as error:
            generator.graphsafe_set_state(sound)  # a broken recording leaves it unable to draw
            cause = error.__context__ or error  # ending a broken recording raises too
            self._give_up(f"the step cannot be captured ({str(cause).partition(chr(10))[0]})")
        self._restore(before)

    def _check(self, seed: int | None) -> None:
        before, plain = self._snapshot(), []
        for _ in range(2):
            self._plainly(seed)
            plain.append(self._snapshot())
            self._restore(before)
        _seed(seed)
        self._graph.replay()
        if not all(map(_agrees, before, *plain, self._snapshot())):
            self._restore(plain[0])
            self._give_up("a replay differs from the plain step")

    def _settle(self, seed: int | None) -> None:
        self._calls += 1
        if self._calls == _WARM_UPS + 1:
            self._record(seed)
        (self._plainly if self._graph is None else self._check)(seed)
        self._is_settling &= self._calls < SETTLING_CALLS
