"""A user's own function, which a flag or a recipe names as `module:name`."""

import contextlib
import hashlib
import inspect
import os
import pkgutil
import re
import sys
import traceback
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from gictorch.errors import GicError, OptionError

_PACKAGE = Path(__file__).parent.parent


def names_a_function(text: str) -> bool:
    return re.fullmatch(r"[\w.]+:[\w.]+", text) is not None


def describe_fault(fault: BaseException) -> str:
    """With the last line of a user's file that it passed through, in place of a traceback."""
    libraries = str(_PACKAGE), sys.prefix, sys.base_prefix, "<"
    frames = traceback.extract_tb(fault.__traceback__)
    theirs = [frame for frame in frames if not frame.filename.startswith(libraries)]
    where = f" ({Path(theirs[-1].filename).name}, line {theirs[-1].lineno})" if theirs else ""
    return f"{type(fault).__name__}: {fault}{where}"


@contextlib.contextmanager
def blaming(name: str) -> Iterator[None]:
    """Goes around a call of a user's function."""
    try:
        yield
    except (GicError, MemoryError):
        raise
    except Exception as fault:
        raise OptionError(f"{name} failed: {describe_fault(fault)}") from fault


def import_function(text: str) -> Callable[..., Any]:
    """The module may be installed, or in the current folder."""
    if (here := os.getcwd()) not in sys.path:
        sys.path.append(here)  # last, so that no file here hides a library
    module, _, name = text.partition(":")
    with blaming(f"importing {module}"):
        found = pkgutil.resolve_name(f"{module}:")
    for part in name.split("."):
        if (found := getattr(found, part, None)) is None:
            raise OptionError(f"{text}: {module} has no '{name}'")
    if not callable(found):
        raise OptionError(f"{text} must be a function, not {type(found).__name__}")
    return found


def source_digest(text: str) -> str:
    """It changes whenever the file of an imported `module:name` does."""
    path = inspect.getattr_static(sys.modules[text.partition(":")[0]], "__file__", None)
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()[:12] if path else ""
