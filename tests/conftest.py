import os
import signal
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
import torch
from hypothesis import settings
from PIL import Image

from gictorch.cli import main
from gictorch.errors import GicError
from gictorch.evaluation.datasets import sample_files

if not find_spec("compressai"):
    collect_ignore = [
        f"interop/test_{name}.py" for name in ("compressai", "latents", "lvqac_start")
    ]

# A background job starts with Ctrl-C ignored, and the tests that press it would wait in vain.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--simulate", action="store_true", help="run gpu tests on a simulated device")


def pytest_collection_modifyitems(config, items):
    if not (torch.cuda.is_available() or config.getoption("simulate")):
        config.hook.pytest_deselected(items=[item for item in items if "gpu" in item.keywords])
        items[:] = [item for item in items if "gpu" not in item.keywords]


@pytest.fixture
def gpu(request):
    """The device of a test that is marked gpu."""
    if not request.config.getoption("simulate"):
        yield torch.device("cuda", 0)
        return
    from tests.device.train import as_the_gpu

    with as_the_gpu() as device:
        yield device


def _skip_if_it_needs_compressai(message):
    if "needs CompressAI" in message and not find_spec("compressai"):
        pytest.skip("CompressAI is not installed")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    try:
        return (yield)
    except GicError as error:
        _skip_if_it_needs_compressai(str(error))
        raise


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


@pytest.fixture(scope="session")
def photo():
    """192×256×3 pixels of a face."""
    return np.array(Image.open(sample_files()[0]).convert("RGB"))[32:224, 96:352]


@pytest.fixture(scope="session")
def batch(photo):
    return torch.from_numpy(photo).permute(2, 0, 1)[None].contiguous() / 255


@pytest.fixture(scope="session")
def photos(tmp_path_factory):
    """A folder of three pictures that are just large enough for MS-SSIM."""
    folder = tmp_path_factory.mktemp("photos")
    for path in sample_files()[:3]:
        Image.open(path).convert("RGB").crop((100, 50, 292, 242)).save(folder / path.name)
    return folder


@pytest.fixture(scope="session")
def large_photos(tmp_path_factory):
    """Three files of more than a megapixel each."""
    folder = tmp_path_factory.mktemp("large")
    for path in sample_files()[:3]:
        Image.open(path).convert("RGB").resize((1400, 900)).save(folder / f"{path.stem}.bmp")
    return sorted(folder.iterdir())


@pytest.fixture(scope="session")
def data_root():
    root = Path(os.environ.get("GICTORCH_DATA", "/nowhere"))
    if not root.is_dir():
        pytest.skip("GICTORCH_DATA does not name the folder of test data")
    return root


@pytest.fixture(scope="session")
def extreme_streams(data_root):
    """Valid gic_x files of random symbols, which reach every clamp and every overflow."""
    files = sorted((data_root / "extreme_streams").glob("*.gic"))
    assert files, f"{data_root} has no extreme_streams"
    return files


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command line in an empty folder, and gives (status, output, errors)."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        output, errors = capsys.readouterr()
        _skip_if_it_needs_compressai(errors)
        return status, output, errors

    return run
