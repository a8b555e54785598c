"""torch's process-wide flags, held for as long as any thread needs them and then given back."""

import contextlib
import threading
from collections.abc import Callable
from functools import partial, reduce
from typing import Any, NamedTuple

import torch

from gictorch.forking import without_forks


class Flag(NamedTuple):
    read: Callable[[], Any]
    write: Callable[[Any], None]
    accepted: tuple[Any, ...]  # any other value is replaced by the first


def _backend(path: str, *accepted: Any) -> Flag:
    *parents, name = path.split(".")
    owner = partial(reduce, getattr, parents, torch.backends)
    return Flag(lambda: getattr(owner(), name), lambda new: setattr(owner(), name, new), accepted)


class Held:
    """A context that any number of threads may be in. The first sets, and the last restores."""

    def __init__(self, *flags: Flag) -> None:
        self._flags, self._lock, self._holders = flags, threading.Lock(), 0
        self._found: list[tuple[Flag, Any]] = []

    def __enter__(self) -> None:
        with without_forks(), self._lock:
            if not self._holders:
                self._take()
            self._holders += 1

    def __exit__(self, *error: Any) -> None:
        with without_forks(), self._lock:
            self._holders -= 1
            if not self._holders:
                for flag, value in self._found:
                    flag.write(value)

    def _take(self) -> None:
        found = []
        for flag in self._flags:
            # Older versions lack `fp32_precision`. Once that is set, the older flags may raise.
            with contextlib.suppress(AttributeError, RuntimeError):
                found.append((flag, flag.read()))
        wrong = [flag for flag, value in found if value not in flag.accepted]
        self._found = found if wrong else []
        for flag in wrong:
            flag.write(flag.accepted[0])


# An older flag also writes the newer ones, so it comes before them.
FLOAT32_MATMULS = Held(
    Flag(torch.get_float32_matmul_precision, torch.set_float32_matmul_precision, ("highest",)),
    *(
        _backend(f"{part}.fp32_precision", "ieee", "none")
        for part in ("cuda.matmul", "mkldnn.matmul", "mkldnn.conv")
    ),
)
FLOAT32_CUDNN = Held(
    _backend("cudnn.allow_tf32", False),
    *(_backend(f"cudnn.{part}.fp32_precision", "ieee", "none") for part in ("conv", "rnn")),
)
REPEATABLE_CUDNN = Held(_backend("cudnn.deterministic", True), _backend("cudnn.benchmark", False))
ONE_THREAD = Held(Flag(torch.get_num_threads, torch.set_num_threads, (1,)))
