import os
import shutil
import sys
import zipfile
from pathlib import Path

import pytest
from PIL import Image

import gictorch
from tests.helpers import ROOT, finish, run_python, start_python

pytestmark = pytest.mark.slow

ROUND_TRIP = "import gictorch as g; print(g.decode(g.encode('a.png', '%s')).size, g.__file__)"


@pytest.fixture(scope="module")
def clone(tmp_path_factory, photo):
    """The sources alone, with nothing built."""
    folder = tmp_path_factory.mktemp("clone")
    built = shutil.ignore_patterns(".*", "*.so", "build", "*.egg-info", "runs", "results", "web")
    shutil.copytree(ROOT, folder, ignore=built, dirs_exist_ok=True)
    Image.fromarray(photo).save(folder / "a.png")
    return folder


@pytest.fixture(scope="module")
def site(clone, tmp_path_factory):
    """A wheel, built from the source distribution and unpacked."""
    folder = tmp_path_factory.mktemp("wheel")
    run_python("-m", "build", "--no-isolation", "--outdir", folder, clone, cwd=folder)
    with zipfile.ZipFile(next(folder.glob("*-cp311-abi3-*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


def test_the_wheel_works_outside_the_checkout(site, tmp_path, photo):
    assert {path.name.split("-")[0] for path in site.iterdir()} == {"gictorch"}
    for data in (
        "py.typed",
        "evaluation/programs/cjxl.toml",
        "evaluation/published/hpcm-large.json",
    ):
        assert (site / "gictorch" / data).exists()
    for name in gictorch.list_codecs():
        assert (site / f"gictorch/checkpoints/{name}.safetensors").exists()
        assert (site / f"gictorch/models/{name}.toml").exists()
    Image.fromarray(photo).save(tmp_path / "a.png")
    for codec in ("gic_x", "dcst"):
        output = run_python("-c", ROUND_TRIP % codec, cwd=tmp_path, PYTHONPATH=str(site))
        assert output.startswith(f"(256, 192) {site}")


def test_a_program_in_a_clone_finds_the_installed_core(site, clone):
    output = run_python("-c", ROUND_TRIP % "gic_x", cwd=clone, PYTHONPATH=str(site))
    assert output.startswith(f"(256, 192) {clone}")


def test_a_clone_with_no_core_says_how_to_build_it(clone):
    libraries = os.pathsep.join(filter(None, (p for p in sys.path if Path(p).resolve() != ROOT)))
    # Without `site`, which would find this checkout's editable install.
    process = start_python("-S", "-c", ROUND_TRIP % "gic_x", cwd=clone, PYTHONPATH=libraries)
    assert "C core is not built" in finish(process)[2]
