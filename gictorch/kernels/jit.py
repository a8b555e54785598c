"""The one way that this package compiles numba kernels."""

import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import numpy.ma
from numba.core import event

from gictorch.forking import hold_forks, release_forks
from gictorch.io.locations import cache_folder
from gictorch.kernels.cache import KernelCache
from gictorch.kernels.sources import source_digest

Function = TypeVar("Function", bound=Callable[..., Any])
widen: Any = np.int64  # in a kernel, `int` leaves a narrow integer narrow
_ROOT = Path(__file__).parents[__name__.count(".")]  # the folder that holds the package


@cache
def _kernel_folder(module: str) -> str | None:
    """None where nothing can be written: kernels are then compiled in each process."""
    folder = cache_folder() / "kernels" / source_digest(_ROOT, module)[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return str(folder)


class _CompilingNotice(event.Listener):
    said = False

    def on_start(self, started: Any) -> None:
        if not self.said and started.data["dispatcher"].py_func.__module__.startswith("gictorch"):
            self.said = True
            print("gictorch: compiling kernels on first use; later runs skip this", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


class _NoForksWhileCompiling(event.Listener):
    """numba holds one lock while it compiles a kernel or loads it from the cache."""

    def on_start(self, started: Any) -> None:
        hold_forks()

    def on_end(self, ended: Any) -> None:
        release_forks()


event.register("numba:compile", _CompilingNotice())
event.register("numba:compiler_lock", _NoForksWhileCompiling())


def _compile(function: Function, **options: Any) -> Function:
    folder = _kernel_folder(function.__module__)
    config: Any = numba.config
    users_folder, config.CACHE_DIR = config.CACHE_DIR, folder or ""
    # Bounds checks are not part of numba's cache key, so a checked run must not touch the cache.
    cached = folder is not None and not config.BOUNDSCHECK
    try:
        # Kernels never allocate, so reference counting, which would dominate small calls, is off.
        options |= {"_nrt": False, "no_cfunc_wrapper": True}
        dispatcher: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
        if cached and not config.DISABLE_JIT:
            dispatcher._cache = KernelCache(function)
    finally:
        config.CACHE_DIR = users_folder
    if resolve := getattr(dispatcher, "get_call_template", None):
        # numba would compile a kernel again for each constant that another kernel passes it.
        dispatcher.get_call_template = lambda given, named: resolve(
            tuple(map(numba.types.unliteral, given)), named
        )
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing: the caller passes in every array."""
    return _compile(function)


def inline_kernel(function: Function) -> Function:
    """A kernel so small and so hot that a call would cost more than its work."""
    return _compile(function, forceinline=True)
