"""gic_x codes files with only numpy, Pillow and safetensors, and all else says what it lacks."""

import pytest
from PIL import Image

import gictorch
from tests.helpers import finish, start_python

LIGHT = """
import sys

class Absent:
    def find_spec(self, name, path=None, target=None):
        kept = {"gictorch", "numpy", "PIL", "safetensors", *sys.stdlib_module_names}
        if name.partition(".")[0] not in kept and not name.startswith("_sysconfig"):
            raise ModuleNotFoundError(name=name)

sys.meta_path.insert(0, Absent())
from gictorch.cli import main
sys.exit(main())
"""


@pytest.fixture
def light(tmp_path, photo):
    Image.fromarray(photo).save(tmp_path / "a.png")
    return lambda *arguments: finish(start_python("-c", LIGHT, *arguments, cwd=tmp_path))


def test_encoding_and_decoding_work(light, tmp_path):
    tuned = "encode a.png --tune perceptual --ssimulacra2 70 -o tuned.gic"
    for command in ("encode a.png --psnr 33", tuned, "info a.gic", "decode a.gic -o b.png"):
        status, _, errors = light(*command.split())
        assert (status, errors) == (0, "")
    assert Image.open(tmp_path / "b.png").tobytes() == gictorch.decode(tmp_path / "a.gic").tobytes()


@pytest.mark.parametrize(
    "command",
    [
        "encode a.png --codec gic_v2",
        "encode a.tif",
        "train --codec gic_x",
        "eval --dataset samples",
    ],
)
def test_the_rest_names_the_package_that_it_needs(command, light, tmp_path, photo):
    Image.fromarray(photo).save(tmp_path / "a.tif")
    status, _, errors = light(*command.split())
    assert status == 1 and "which is not installed" in errors and "Traceback" not in errors
