"""Format version 2, in Python's reader and in the core's."""

import dataclasses

import numpy as np
import pytest
from PIL import Image

import gictorch
import gictorch.interop.pillow
from gictorch.codecs.registry import open_codec
from gictorch.io.container import Extension, read_container, write_container
from tests.conformance.make import FOLDER, as_version_2

NEWER = sorted(FOLDER.glob("newer/*.gic"))
FIRST = (FOLDER / "gic_x_r2-colour.gic").read_bytes()


def with_extension(data, **fields):
    container = read_container(data)
    header = dataclasses.replace(container.header, extension=Extension(**fields))
    return write_container(header, container.payload, container.chunks)


def read_in_core(data):
    out = np.empty((48, 64, 3), np.uint8)
    open_codec("gic_x").read_file(data, out, False, 1, lambda share: None)
    return out


def test_version_1_is_written_wherever_it_serves(photo):
    assert with_extension(FIRST) == FIRST
    assert with_extension(FIRST, depth=8) == as_version_2(FIRST, b"\0\0\0\x08")
    cut_out = np.dstack([photo, photo[..., 0]])[:40, :40]
    assert {gictorch.encode(cut_out, codec)[3] for codec in ("gic_x", "dcst")} == {1}


def test_the_newer_files_are_refused_as_newer():
    assert len(NEWER) == 5
    for path in NEWER:
        with pytest.raises(gictorch.GicError, match="newer than"):
            gictorch.decode(path)


@pytest.mark.parametrize("field", Extension._fields)
def test_each_field_must_be_understood(field):
    for data in (FIRST, (FOLDER / "dcst-colour.gic").read_bytes()):
        with pytest.raises(gictorch.GicError, match=f"newer than .*{field.replace('_', ' ')}: 99"):
            gictorch.decode(with_extension(data, **{field: 99}))
    with pytest.raises(gictorch.GicError, match="newer than"):
        read_in_core(with_extension(FIRST, **{field: 99}))


def test_a_damaged_field_is_called_corrupt_and_not_newer():
    good = with_extension(FIRST, depth=8)
    flipped = good.replace(b"\4\0\0\0\x08", b"\4\1\0\0\x08", 1)
    for data in (flipped, as_version_2(FIRST, b"\0\x80")):
        for read in (gictorch.decode, read_in_core):
            with pytest.raises(gictorch.GicError, match="corrupt"):
                read(data)


def test_a_newer_kind_of_tile_is_named_in_every_codec():
    container = read_container((FOLDER / "dcst-colour.gic").read_bytes())
    with pytest.raises(gictorch.GicError, match="newer than"):
        gictorch.decode(write_container(container.header, b"\2\0" + container.payload, {}))


def test_a_newer_files_size_and_type_can_be_read():
    image = Image.open(FOLDER / "newer/feature.gic")
    assert (image.size, image.get_format_mimetype()) == ((51, 37), "image/gic")
    with pytest.raises(OSError, match="newer than"):
        image.load()
