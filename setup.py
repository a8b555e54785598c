"""Builds the C core, and puts the recipes and weights in the package. See also pyproject.toml."""

import shutil
import sysconfig
from glob import glob
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py


class BuildWithData(build_py):
    def run(self) -> None:
        package = Path(self.build_lib, "gictorch")
        shutil.rmtree(package, ignore_errors=True)  # an earlier build may hold files since deleted
        super().run()
        for folder in () if self.editable_mode else ("models", "checkpoints"):
            shutil.copytree(folder, package / folder)


class BuildCore(build_ext):
    def build_extension(self, extension: Extension) -> None:
        kind = self.compiler.compiler_type
        if kind == "msvc":
            extension.extra_compile_args = ["/std:c11", "/utf-8"]
        else:
            extension.extra_compile_args = ["-std=c11", "-O3", "-g0", "-fvisibility=hidden"]
            extension.libraries = ["m"]
        if kind == "mingw32":  # GCC does not align Windows's stack for AVX
            extension.extra_compile_args.append("-Wa,-muse-unaligned-vector-move")
        super().build_extension(extension)


def files(suffix: str) -> list[str]:
    folders = "core/include", "core/src", "gictorch/native/binding"
    return sorted(path for top in folders for path in glob(f"{top}/**/*{suffix}", recursive=True))


# A free-threaded Python has no stable ABI.
is_stable = not sysconfig.get_config_var("Py_GIL_DISABLED")
core = Extension(
    "gictorch.native._core",
    sources=files(".c"),
    depends=files(".h"),
    include_dirs=["core/include", "core/src"],
    define_macros=[("Py_LIMITED_API", "0x030B0000") if is_stable else ("Py_GIL_DISABLED", "1")],
    py_limited_api=is_stable,
)
setup(
    ext_modules=[core],
    cmdclass={"build_ext": BuildCore, "build_py": BuildWithData},
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if is_stable else {},
)
