import dataclasses
import lzma

import pytest

import gictorch
from gictorch.codecs.registry import open_codec
from gictorch.io.container import read_container, write_container
from tests.helpers import run_python


@pytest.fixture(scope="module")
def data(photo):
    return gictorch.encode(photo[:48, :48], "gic_v2", 4)


def test_every_flipped_bit_and_every_cut_is_an_error(data):
    flips = (
        data[:i] + bytes([data[i] ^ 1 << b]) + data[i + 1 :]
        for i in range(len(data))
        for b in range(8)
    )
    for damaged in (*flips, *(data[:end] for end in range(len(data))), data + b"\0"):
        with pytest.raises(gictorch.GicError):
            gictorch.decode(damaged)


def test_a_huge_claim_is_refused_before_any_allocation(data):
    header = dataclasses.replace(read_container(data).header, width=60_000, height=60_000)
    with pytest.raises(gictorch.GicError, match="max_pixels"):
        gictorch.decode(write_container(header, b"", {}))
    with pytest.raises(gictorch.GicError, match="max_pixels"):
        gictorch.decode(data, max_pixels=100)


def test_a_chunk_cannot_inflate_past_its_bound(data):
    container = read_container(data)
    bomb = lzma.compress(
        bytes(1 << 20), lzma.FORMAT_RAW, filters=[{"id": lzma.FILTER_LZMA2, "preset": 0}]
    )
    header = dataclasses.replace(container.header, alpha=True)
    with pytest.raises(gictorch.GicError, match="too large"):
        gictorch.decode(write_container(header, container.payload, {b"ALPH": bomb}))


def test_newer_versions_say_so(data, tmp_path):
    with pytest.raises(gictorch.GicError, match="version 3 is newer"):
        gictorch.decode(data[:3] + b"\3" + data[4:])
    weights = open_codec("dcst").checkpoint.to_bytes()
    (tmp_path / "new").write_bytes(weights.replace(b'version\\": 1', b'version\\": 2'))
    with pytest.raises(gictorch.GicError, match="version 2 is newer"):
        gictorch.decode(data, checkpoint=tmp_path / "new")


def test_other_weights_are_refused_by_that_name(photo, tmp_path):
    shipped = open_codec("dcst").checkpoint
    dataclasses.replace(shipped, options=shipped.options | {"colour": "ycbcr"}).save(tmp_path / "w")
    data = gictorch.encode(photo, checkpoint=tmp_path / "w")
    with pytest.raises(gictorch.GicError, match="other dcst weights"):
        gictorch.decode(data)


@pytest.mark.slow
def test_hostile_files_under_bounds_checks():
    report = run_python("-m", "benchmarks.fuzz", "--cases", 900, NUMBA_OPT="0")
    assert "900 cases, 0 faults" in report
    # Files that all failed their checksum would show no fault either.
    assert "payload decoded" in report and "container decoded" in report
