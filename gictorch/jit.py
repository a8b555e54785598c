"""The one way that this package compiles numba kernels."""

import hashlib
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from gictorch.io.locations import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])


@cache
def _kernel_folder() -> str | None:
    """A cache folder named after all kernel sources: numba notices edits to the caller only."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        source = path.read_bytes()
        if b"from gictorch.jit import" in source:
            digest.update(source)
    folder = cache_folder() / "kernels" / digest.hexdigest()[:16]
    try:
        if not folder.is_dir():
            print("gictorch: compiling kernels on first use", file=sys.stderr)
            folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return str(folder)


def _compile(function: Function, **options: Any) -> Function:
    folder = _kernel_folder()
    config: Any = numba.config
    users_folder, config.CACHE_DIR = config.CACHE_DIR, folder or ""
    # Bounds checks are not part of numba's cache key, so a checked run must not touch the cache.
    cached = folder is not None and not config.BOUNDSCHECK
    try:
        # Kernels never allocate, so reference counting, which would dominate small calls, is off.
        jit = numba.njit(cache=cached, nogil=True, error_model="numpy", _nrt=False, **options)
        return cast(Function, jit(function))
    finally:
        config.CACHE_DIR = users_folder


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing: the caller passes in every array."""
    return _compile(function)


def inline_kernel(function: Function) -> Function:
    """A kernel so small and so hot that a call would cost more than its work."""
    return _compile(function, forceinline=True)
