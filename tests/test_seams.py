import numpy as np
import pytest

import gictorch
from gictorch.codecs.registry import open_codec
from gictorch.io.chunks import SEAMS
from gictorch.io.container import read_container, write_container
from tests import screens
from tests.conformance.make import FOLDER


def _sky(height=96, width=1792):
    y, x = np.mgrid[:height, :width]
    waves = 9 * np.sin(x / 400 + y / 150)
    return np.dstack([100 + x / 40 + waves, 140 + y / 5 + x / 60, 215 - waves]).round().astype("u1")


def _steps(pixels, data):
    """How much the error changes over 12 columns, from each column."""
    errors = np.asarray(gictorch.decode(data)) - pixels.astype(float)
    errors = errors if errors.shape[1] > errors.shape[0] else errors.swapaxes(0, 1)
    errors = errors.reshape(-1, 16, *errors.shape[1:]).mean(1)
    return np.sqrt(np.square(errors[:, 12:] - errors[:, :-12]).mean((0, 2)))


def _with_marks(data, marks):
    container = read_container(data)
    return write_container(container.header, container.payload, {SEAMS: marks})


@pytest.mark.parametrize("quality", [1, 2])
@pytest.mark.parametrize("upright", [False, True])
@pytest.mark.parametrize("options", [{}, {"tune": "perceptual"}, {"codec": "gic_v2"}])
def test_a_seam_in_a_sky_stands_out_no_more_than_the_rest(options, upright, quality):
    pixels = _sky().swapaxes(0, 1).copy() if upright else _sky()
    data = gictorch.encode(pixels, quality=quality, **options)
    steps, unmended = _steps(pixels, data), _steps(pixels, _with_marks(data, b""))
    assert steps[1526] <= steps[:1500].max() and steps[1526] < min(0.6, unmended[1526])


def test_only_files_that_need_marks_have_them():
    page = np.full((96, 1792, 3), 250, "u1")
    page[40, :] = 240
    for pixels, quality in (
        (_sky(), 6),
        (screens.texture(96, 1792), 2),
        (page, 2),
        (_sky(96, 900), 2),
    ):
        assert not read_container(gictorch.encode(pixels, quality=quality, effort=1)).chunks


def test_marks_of_any_length_are_valid():
    data = (FOLDER / "gic_x_r2-seams.gic").read_bytes()
    marks = read_container(data).chunks[SEAMS]
    assert gictorch.decode(_with_marks(data, marks + b"\xff")) == gictorch.decode(data)
    first = gictorch.decode(_with_marks(data, marks[:1]))
    assert (
        first == gictorch.decode(_with_marks(data, marks[:1] + bytes(20))) != gictorch.decode(data)
    )


def test_the_decoder_does_what_the_format_page_says():
    data = gictorch.encode(_sky(40), quality=0)
    container, codec = read_container(data), open_codec("gic_x")
    old, new = (
        codec.decode_tile(stream, (40, width, 3)).astype(int)
        for stream, width in zip(container.streams(), (1536, 264))
    )
    old, rows = old[:, -8:], np.arange(40)
    around = [(old - new[:, :8])[max(0, knot - 16) : knot + 16] for knot in (0, 16, 32, 48)]
    knots = np.array([16 * part.sum((0, 1)) // (8 * len(part)) for part in around]).clip(-256, 256)
    past = rows[:, None] % 16
    steps = (16 - past) * knots[rows // 16] + past * knots[rows // 16 + 1]
    new += (steps[:, None] * (128 - np.arange(264)).clip(0)[:, None] + 2**14) >> 15
    assert container.chunks[SEAMS] == b"\1" and steps.any()
    assert np.array_equal(np.asarray(gictorch.decode(data))[:, 1536:], new[:, 8:].clip(0, 255))
