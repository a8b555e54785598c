"""Keeping `fork` from copying a lock that another thread holds.

The child has no such thread, and would wait for ever. Each import holds a lock, and so do loading
weights and compiling a kernel. A fork waits for those, but not for a picture that is being coded.
"""

import concurrent.futures.thread  # noqa: F401  Its hooks and logging's must run after ours.
import contextlib
import functools
import os
import threading
from collections.abc import Iterator
from typing import Any, TypeVar

Value = TypeVar("Value")
_changed = threading.Condition()
_inside: list[int] = []  # a thread's id, for each time that it has entered


def hold_forks() -> None:
    with _changed:
        _inside.append(threading.get_ident())


def release_forks() -> None:
    with _changed, contextlib.suppress(ValueError):  # numba may be busy before we listen to it
        _inside.remove(threading.get_ident())
        _changed.notify_all()


@contextlib.contextmanager
def without_forks() -> Iterator[None]:
    """Any number of threads may be in this at once."""
    hold_forks()
    try:
        yield
    finally:
        release_forks()


class cached_property(functools.cached_property[Value]):
    """Python 3.11's holds a lock while it computes."""

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        with without_forks():
            return super().__get__(instance, owner)


def _wait_for_others() -> None:
    _changed.acquire()
    _changed.wait_for(lambda: set(_inside) <= {threading.get_ident()})


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_wait_for_others, after_in_parent=_changed.release, after_in_child=_changed.release
    )
