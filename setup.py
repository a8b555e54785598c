"""Builds the C core, and puts the recipes and weights in the package. See also pyproject.toml."""

import shutil
import sysconfig
from glob import glob
from pathlib import Path
from typing import Any

from setuptools import Distribution, Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py

# A free-threaded Python has no stable ABI.
is_stable = not sysconfig.get_config_var("Py_GIL_DISABLED")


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


class WithInstallableNeeds(Distribution):
    """Asks only for what has free-threaded wheels, which no marker in pyproject.toml can say."""

    def parse_config_files(self, *arguments: Any, **options: Any) -> None:
        super().parse_config_files(*arguments, **options)
        if not is_stable:
            lacking = "pyjpegxl", "simplejpeg", "safetensors"
            needs = [need for need in self.install_requires if not need.startswith(lacking)]
            needs.append("safetensors>=0.9.0rc1")
            self.install_requires = self.metadata.install_requires = needs


def files(suffix: str) -> list[str]:
    folders = "core/include", "core/src", "gictorch/native/binding"
    return sorted(path for top in folders for path in glob(f"{top}/**/*{suffix}", recursive=True))


core = Extension(
    "gictorch.native._core",
    sources=files(".c"),
    depends=files(".h"),
    include_dirs=["core/include", "core/src"],
    define_macros=[("Py_LIMITED_API", "0x030B0000") if is_stable else ("Py_GIL_DISABLED", "1")],
    py_limited_api=is_stable,
)
setup(
    distclass=WithInstallableNeeds,
    ext_modules=[core],
    cmdclass={"build_ext": BuildCore, "build_py": BuildWithData},
    options={"bdist_wheel": {"py_limited_api": "cp311"}} if is_stable else {},
)
