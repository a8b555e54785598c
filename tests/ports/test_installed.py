"""`make -C core install`, and then other builds and Debian's desktop tools as its users."""

import configparser
import os
import re
import shlex
import shutil
import subprocess

import numpy as np
import pytest
from PIL import Image

import gictorch
from tests.conformance.make import FOLDER
from tests.image_files import png
from tests.ports.building import CORE

GOOD = FOLDER / "gic_x_r2-alpha-profile.gic"
EXAMPLE = re.search(r"```c\n(.*?)```", (CORE / "README.md").read_text(), re.DOTALL)[1]
CMAKE_USER = """
cmake_minimum_required(VERSION 3.16)
project(user C)
find_package(gic 0.2 REQUIRED)
add_executable(example example.c)
target_link_libraries(example gic::gic)
"""


def output_of(*command, cwd=None, **environment):
    env = os.environ | {name: str(value) for name, value in environment.items()}
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, timeout=500)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install(prefix, *settings):
    output_of("make", f"-j{os.cpu_count()}", "-C", CORE, "install", f"PREFIX={prefix}", *settings)


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    install(folder := tmp_path_factory.mktemp("installed") / "my prefix")
    return folder


@pytest.fixture(scope="module")
def desktop(prefix):
    """The environment of a desktop that has that prefix."""
    folder = output_of("pkg-config", "--variable=gdk_pixbuf_binarydir", "gdk-pixbuf-2.0").strip()
    (loader,) = prefix.glob("lib*/gdk-pixbuf-2.0/*/loaders/libpixbufloader-gic.so")
    query = os.path.join(os.path.dirname(folder), "gdk-pixbuf-query-loaders")
    (cache := prefix.parent / "loaders.cache").write_text(output_of(query, loader))
    return {"GDK_PIXBUF_MODULE_FILE": cache, "XDG_DATA_DIRS": f"{prefix}/share:/usr/share"}


def test_the_library_exports_its_header_and_nothing_else(prefix):
    (library,) = prefix.glob("lib*/libgic.so")
    declared = re.findall(r"^GIC_API [^(]*?(\w+)\(", (prefix / "include/gic.h").read_text(), re.M)
    exported = output_of("nm", "--dynamic", "--defined-only", "--format=just-symbols", library)
    assert sorted(exported.split()) == sorted(declared) and "gic_decode" in declared
    entries = re.findall(r"(SONAME|NEEDED) +(\S+?)\.so", output_of("objdump", "-p", library))
    assert {name for _, name in entries} <= {
        "libgic",
        "libm",
        "libc",
        "libpthread",
        "ld-linux-x86-64",
    }
    assert ("SONAME", "libgic") in entries and library.with_suffix(".so.0").exists()


def test_the_tools_find_only_what_was_installed(prefix, photo, tmp_path):
    assert str(CORE.parent).encode() not in next(prefix.glob("lib*/libgic.so")).read_bytes()
    (tmp_path / "a.png").write_bytes(png(photo))
    output_of(prefix / "bin/gicenc", "a.png", "-o", "a.gic", cwd=tmp_path)
    assert (tmp_path / "a.gic").read_bytes() == gictorch.encode(photo)
    for path in (tmp_path / "a.gic", FOLDER / "gic_x-colour.gic"):
        output_of(prefix / "bin/gicdec", path, "-o", tmp_path / "b.png", "--force")
        assert np.array_equal(Image.open(tmp_path / "b.png"), gictorch.decode(path))
    assert output_of(prefix / "bin/gicdec", "--version") == f"gicdec {gictorch.__version__}\n"


def test_the_readmes_program_builds_with_pkg_config_and_with_cmake(prefix, tmp_path):
    (tmp_path / "example.c").write_text(EXAMPLE)
    (tmp_path / "CMakeLists.txt").write_text(CMAKE_USER)
    (folder,) = prefix.glob("lib*/pkgconfig")
    flags = output_of("pkg-config", "--cflags", "--libs", "gic", PKG_CONFIG_PATH=folder)
    strict = "-Wall", "-Wextra", "-Werror"
    output_of("cc", *strict, "example.c", *shlex.split(flags), "-o", "plain", cwd=tmp_path)
    output_of("c++", *strict, "-fsyntax-only", "-xc++", prefix / "include/gic.h")
    output_of("cmake", ".", f"-DCMAKE_PREFIX_PATH={prefix}", cwd=tmp_path)
    output_of("cmake", "--build", ".", cwd=tmp_path)
    for program in ("plain", "example"):
        said = output_of(tmp_path / program, LD_LIBRARY_PATH=folder.parent)
        assert re.fullmatch(r"\d+ bytes; the first pixel is 200, 40, 30\n", said)


@pytest.mark.parametrize("name", [GOOD.stem, "gic_v2-colour", "gic_x_r2-version-2-empty"])
def test_a_file_is_known_by_its_contents(name, prefix, desktop, tmp_path):
    shutil.copy(FOLDER / f"{name}.gic", path := tmp_path / "unnamed")
    (text := tmp_path / "text").write_text("GIC is green image coding.\n")
    ask = "gio", "info", "--attributes=standard::content-type"
    assert "image/gic" in output_of(*ask, path, **desktop)
    assert "text/plain" in output_of(*ask, text, **desktop)
    ask = "file", "--brief", "--magic-file", prefix / "share/gic/gic.magic"
    assert output_of(*ask, "--mime-type", path, text).split() == ["image/gic", "text/plain"]
    assert f"model {path.read_bytes()[6:10].hex()}" in output_of(*ask, path)


@pytest.mark.parametrize("name", [GOOD.stem, "gic_x-grey-odd-size", "gic_x_r2-seams-grey-alpha"])
def test_gdk_pixbuf_shows_the_same_pixels(name, desktop, tmp_path):
    path, out = FOLDER / f"{name}.gic", tmp_path / "a.png"
    expected = gictorch.decode(path).convert("RGBA")
    output_of("gdk-pixbuf-thumbnailer", f"--size={expected.width}", path, out, **desktop)
    assert np.array_equal(Image.open(out).convert("RGBA"), expected)
    output_of("gdk-pixbuf-thumbnailer", "--size=20", path, out, **desktop)
    assert Image.open(out).width == 20


def test_gdk_pixbuf_names_what_is_wrong(desktop, tmp_path):
    (cut := tmp_path / "cut.gic").write_bytes(GOOD.read_bytes()[:99])
    for path, cause in ((cut, "truncated"), (FOLDER / "gic_v2-colour.gic", "another codec")):
        with pytest.raises(AssertionError, match=cause):
            output_of("gdk-pixbuf-csource", path, **desktop)


def test_the_thumbnailer(prefix, tmp_path):
    entries = configparser.ConfigParser(interpolation=None)
    entries.read(prefix / "share/thumbnailers/gic.thumbnailer")
    entry = entries["Thumbnailer Entry"]
    (out := tmp_path / "thumbnail.1a2b").touch()  # as a desktop leaves it
    fields = {"%s": "32", "%i": GOOD, "%o": out}
    output_of(*(fields.get(word, word) for word in shlex.split(entry["Exec"])))
    assert entry["MimeType"] == "image/gic;" and os.access(entry["TryExec"], os.X_OK)
    assert (Image.open(out).format, Image.open(out).size) == ("PNG", (32, 23))


def test_a_staged_install_stays_in_its_folder(prefix, tmp_path):
    shutil.move(prefix, aside := tmp_path / "aside")
    try:
        install(prefix, f"DESTDIR={tmp_path}/stage")
        assert not prefix.exists() and (tmp_path / f"stage{prefix}/bin/gicenc").exists()
    finally:
        shutil.move(aside, prefix)
