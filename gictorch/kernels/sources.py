"""A digest of all the source that a kernel can be compiled from.

numba notices edits to a kernel's own file only, yet it bakes in the constants and kernels that
this file imports. So the cache is keyed by the whole chain of imports, re-exports included.
"""

import ast
import hashlib
from collections.abc import Iterable, Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path


def _files(root: Path, module: str) -> Iterator[Path]:
    """A package that exports lazily lists what it exports in its stub."""
    path = root.joinpath(*module.split("."))
    candidates = path.with_suffix(".py"), path / "__init__.py", path / "__init__.pyi"
    return (file for file in candidates if file.is_file())


def _imports(statements: Iterable[ast.stmt], package: str) -> Iterator[str]:
    """Each name that may be a module. Imports inside functions bind nothing that a kernel sees."""
    for statement in statements:
        if isinstance(statement, ast.Import):
            yield from (alias.name for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom):
            origin = resolve_name("." * statement.level + (statement.module or ""), package)
            yield origin
            yield from (f"{origin}.{alias.name}" for alias in statement.names)
        elif not isinstance(statement, ast.FunctionDef):
            for block in ("body", "orelse", "handlers", "finalbody"):
                yield from _imports(getattr(statement, block, ()), package)


@cache
def _read(root: Path, module: str) -> tuple[bytes, set[str]]:
    """A module's source, and the names that it imports from its own top package."""
    source, names, top = b"", set[str](), module.partition(".")[0]
    for file in _files(root, module):
        source += (text := file.read_bytes())
        package = ".".join(file.parent.relative_to(root).parts)
        names.update(_imports(ast.parse(text).body, package))
    return source, {name for name in names if name.partition(".")[0] == top}


def source_digest(root: Path, module: str) -> str:
    """Of a module, and of all that it imports from its package, which lies in the folder `root`."""
    reached, waiting = set[str](), {module}
    while waiting:
        reached |= waiting
        waiting = {name for each in waiting for name in _read(root, each)[1]} - reached
    digest = hashlib.sha256()
    for name in sorted(reached):
        digest.update(hashlib.sha256(_read(root, name)[0]).digest())
    return digest.hexdigest()
