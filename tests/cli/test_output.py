"""Output arrives whole or the command fails, and the user is told what it cost."""

import os
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import gictorch
from tests.helpers import finish, start_python

posix = pytest.mark.skipif(os.name != "posix", reason="needs named pipes and resource limits")

# A limit on file size makes a write come up short, as a disk does that fills meanwhile.
_INTO_A_SMALL_DISK = """
import os, resource, sys
from gictorch.cli import main

os.dup2(os.open("out", os.O_WRONLY | os.O_CREAT), 1)
resource.setrlimit(resource.RLIMIT_FSIZE, (40, 40))
sys.exit(main(sys.argv[1:]))
"""


@pytest.fixture
def data(cli, photo):
    Path("a.gic").write_bytes(data := gictorch.encode(photo, "gic_v2"))
    return data


@posix
@pytest.mark.parametrize(
    ("command", "unbuffered"),
    [("truncate a.gic --max-bytes 900 -o -", "1"), ("info a.gic", "1"), ("info a.gic --json", "")],
)
def test_a_full_disk_is_an_error(command, unbuffered, data):
    arguments = "-B", "-c", _INTO_A_SMALL_DISK, *command.split()
    status, _, errors = finish(start_python(*arguments, cwd=".", PYTHONUNBUFFERED=unbuffered))
    assert (status, errors) == (1, "gictorch: standard output: cannot write: File too large\n")


@posix
@pytest.mark.parametrize("force", [[], ["--force"]])
def test_a_named_pipe_is_written_into(force, cli, data):
    os.mkfifo("pipe")
    with open(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        assert cli("truncate", "a.gic", "--max-bytes", 900, "-o", "pipe", *force)[0] == 0
        assert reader.read() == gictorch.truncate(data, max_bytes=900)
    assert Path("pipe").is_fifo()


def test_an_output_larger_than_its_input_is_told(cli, photo):
    Image.fromarray(photo).save("a.jpg", quality=20)
    status, _, errors = cli("encode", "a.jpg", "--quality", 9)
    sizes = [Path(name).stat().st_size for name in ("a.gic", "a.jpg")]
    assert status == 0 and "output, {} bytes, is larger than the input, {}".format(*sizes) in errors
    assert cli("encode", "a.jpg", "--quality", 1, "--force")[2] == ""


def test_webp_is_lossless_and_jpeg_says_that_it_is_not(cli, data):
    assert cli("decode", "a.gic", "-o", "a.webp")[2] == ""
    assert np.array_equal(Image.open("a.webp"), gictorch.decode(data))
    assert "a.gic: JPEG is lossy" in cli("decode", "a.gic", "-o", "a.jpg")[2]
