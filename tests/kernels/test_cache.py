"""A cached kernel is never used after a change to its sources, and a bad cache stops nothing."""

import errno
import shutil

import pytest
from numba.core.caching import IndexDataCacheFile

from gictorch.errors import GicWarning
from gictorch.io.files import write_file
from gictorch.kernels import jit
from gictorch.kernels.cache import KernelCache
from gictorch.kernels.sources import source_digest
from tests.helpers import ROOT, run_python

_PACKAGE = {
    "kernel.py": "",
    "parts/__init__.py": "from package.parts.limits import LIMIT",
    "parts/limits.py": "import package.kernel\nLIMIT = 1",
    "parts/other.py": "",
    "lazy/__init__.py": "",
    "lazy/__init__.pyi": "from .limits import LIMIT as LIMIT",
    "lazy/limits.py": "LIMIT = 1",
    "unrelated.py": "",
}


@pytest.mark.parametrize(
    ("statement", "source"),
    [
        ("from package.parts.limits import LIMIT", "parts/limits.py"),
        ("from package.parts import LIMIT", "parts/limits.py"),
        ("from package.parts import LIMIT", "parts/__init__.py"),
        ("from package.parts import (\n    limits,\n    other as second,\n)", "parts/other.py"),
        ("from package.lazy import LIMIT", "lazy/limits.py"),
        ("from .parts import other", "parts/other.py"),
        ("import package.parts.other", "parts/other.py"),
        (
            "try:\n    import absent\nexcept ImportError:\n    import package.parts",
            "parts/limits.py",
        ),
    ],
)
def test_the_digest_follows_every_kind_of_import(statement, source, tmp_path):
    def digest(folder, edited):
        for name, text in (_PACKAGE | {"kernel.py": statement}).items():
            text += "\nEDITED = True" * (name == edited)
            write_file(tmp_path / folder / "package" / name, text.encode())
        return source_digest(tmp_path / folder, "package.kernel")

    assert digest("a", None) == digest("b", "unrelated.py") != digest("c", source)


def test_a_kernel_is_compiled_again_when_a_re_exported_constant_changes(tmp_path):
    package = shutil.copytree(ROOT / "gictorch", tmp_path / "gictorch")
    write_file(package / "parts/__init__.py", b"from gictorch.parts.limits import LIMIT")
    (package / "probe.py").write_text(
        "from gictorch.kernels.jit import kernel\nfrom gictorch.parts import LIMIT\n"
        "@kernel\ndef limit(): return LIMIT"
    )
    code = "from gictorch.probe import limit; print(limit(), limit.stats.cache_hits.total())"
    outputs = []
    for value in (1, 1, 22):
        (package / "parts/limits.py").write_text(f"LIMIT = {value}")
        outputs.append(run_python("-c", code, cwd=tmp_path, GICTORCH_CACHE=str(tmp_path)).strip())
    assert outputs == ["1 0", "1 1", "22 0"]


def _double(value):
    return 2 * value


@pytest.fixture
def cache_hits(tmp_path, monkeypatch):
    """Calls a kernel as a new process would."""
    monkeypatch.setattr(jit, "_kernel_folder", lambda module: str(tmp_path))
    monkeypatch.setattr(KernelCache, "_has_warned", False)

    def call():
        double = jit.kernel(_double)
        assert double(21) == 42
        return double.stats.cache_hits.total()

    return call


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-9], lambda data: data[::-1]]
)
def test_a_damaged_cache_is_mended(suffix, damage, cache_hits, tmp_path):
    assert (cache_hits(), cache_hits()) == (0, 1)
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert (cache_hits(), cache_hits()) == (0, 1)


@pytest.mark.parametrize("write", ["_save_index", "_save_data"])
def test_a_full_disk_costs_only_the_cache(write, cache_hits, tmp_path, monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, write, full)
    with pytest.warns(GicWarning, match="compiles again.*No space") as notices:
        assert (cache_hits(), cache_hits()) == (0, 0)
    assert len(notices) == 1 and not list(tmp_path.rglob("*.nb?"))
