"""gic_x's integer kernels against plain references, and what only it promises."""

import io

import numpy as np
import pytest
import torch
from PIL import Image

import gictorch
from gictorch.codecs.gic_x import geometry
from gictorch.codecs.gic_x.model.choices import gather_choices, samples_per_step
from gictorch.codecs.gic_x.model.post_filter import side_features
from gictorch.codecs.gic_x.syntax.deblocking import SIDES, deblock
from gictorch.codecs.gic_x.syntax.loading import FILTER_GATES, FILTER_WEIGHTS
from gictorch.codecs.gic_x.syntax.neighbours import gather_neighbours
from gictorch.codecs.gic_x.syntax.output import to_pixels
from gictorch.codecs.gic_x.syntax.post_filter import post_filter
from gictorch.codecs.gic_x.syntax.state import CELL_SHAPE, new_canvas, new_scratch
from gictorch.codecs.registry import open_codec
from gictorch.io.container import read_container
from gictorch.training.synthetic import KINDS, draw_picture
from tests.helpers import psnr_of, run_python

HEIGHT, WIDTH = 150, 201


@pytest.fixture
def parsed(photo):
    stream = read_container(gictorch.encode(photo[:HEIGHT, :WIDTH], "gic_x", 5)).payload
    return open_codec("gic_x").parse(stream, (HEIGHT, WIDTH, 3), traced=True)


def _in_steps(canvas):
    return torch.tensor(
        canvas.samples[None, :, :HEIGHT, :WIDTH] / samples_per_step(canvas.step_code)
    ).float()


def test_synthesis_matches_the_float_model(parsed):
    codec, (_, canvas, trace) = open_codec("gic_x"), parsed
    scans, numbering = codec.weights.probabilities.scans, codec.options.numbering
    choices = gather_choices([trace], [canvas], scans, numbering, torch.device("cpu"))
    assert all(len(blocks.values) for blocks in choices.families[:7])
    planes = codec.module().dictionaries(choices.families, torch.zeros(1, *canvas.samples.shape))
    error = (planes[..., :HEIGHT, :WIDTH] - _in_steps(canvas)) * samples_per_step(canvas.step_code)
    assert error.abs().max() < 4 and error.square().mean() < 0.3  # in eighths of a grey level


def test_post_filter_matches_the_float_model(parsed):
    codec, canvas = open_codec("gic_x"), parsed[1]
    plain = _in_steps(canvas)
    expected = codec.module().filter(plain, torch.tensor(side_features(canvas))[None])
    post_filter(canvas, *(codec.checkpoint.arrays[key] for key in (FILTER_WEIGHTS, FILTER_GATES)))
    error = _in_steps(canvas) - expected
    assert error.abs().max() < 0.03 and error.norm() < 0.1 * (plain - expected).norm()


def test_deblocking_matches_a_plain_loop(parsed):
    canvas = parsed[1]
    expected, step = canvas.samples.astype(float), canvas.step_code >> 3
    for plane, cells in zip(expected, canvas.cells):
        down, across = SIDES[:, cells[..., CELL_SHAPE]].repeat(4, 1).repeat(4, 2)
        for lines, sides, length in ((plane, across, WIDTH), (plane.T, down.T, HEIGHT)):
            for line, side in zip(lines, sides):
                for x in range(8, length - 1, 8):
                    if x % side[x] == 0 and (least := min(side[x], side[x - 1])) > 4:
                        jump = (3 * (line[x] - line[x - 1]) - (line[x + 1] - line[x - 2])) / 2
                        jump = 0.75 * np.clip(jump, -step / least**0.5, step / least**0.5)
                        ramp = jump * (np.arange(reach := least // 4) + 0.5) / (2 * reach)
                        line[x - reach : x] += ramp
                        line[x : x + reach] -= ramp[::-1]
    assert np.abs(expected - canvas.samples).max() > 10
    deblock(canvas)
    assert np.abs(expected - canvas.samples)[:, :HEIGHT, :WIDTH].max() < 2


def test_output_matches_the_float_colour_transform(parsed):
    (_, colour), canvas, _ = parsed
    planes = np.moveaxis(canvas.samples[:, :HEIGHT, :WIDTH], 0, -1) / 8
    expected = (planes @ colour.synthesis().T + colour.mean).clip(0, 255)
    assert np.abs(to_pixels(canvas.samples, colour, HEIGHT, WIDTH) - expected).max() < 0.53


@pytest.mark.parametrize("transposed", [0, 1])
@pytest.mark.parametrize("family", range(geometry.FAMILIES))
def test_neighbours_follow_their_table_of_offsets(family, transposed):
    canvas, scratch = new_canvas((100, 192, 1), 640), new_scratch()
    canvas.samples[:] = np.random.default_rng(0).integers(-999, 999, canvas.samples.shape)
    gather_neighbours(
        canvas,
        scratch,
        geometry.Place(0, 64, 64, 2 * family + transposed * (family % 2)),
        transposed,
    )
    count = geometry.NEIGHBOURS[family]
    down, across = geometry.NEIGHBOUR_OFFSETS[family, :count].T[:: -1 if transposed else 1]
    expected = canvas.samples[0, np.minimum(64 + down, 99), 64 + across]
    assert np.array_equal(scratch.neighbours[0, transposed, :count] + scratch.means[0], expected)


def test_more_effort_makes_smaller_files(photo):
    low, default, high = (
        np.array([len(gictorch.encode(photo, psnr=psnr, effort=effort)) for psnr in (30, 33, 37)])
        for effort in (1, 5, 9)
    )
    assert (default / low).mean() < 0.95 and (high / default).mean() < 0.985
    with pytest.raises(gictorch.GicError, match="effort must be"):
        gictorch.encode(photo, effort=10)


@pytest.mark.parametrize("kind", KINDS)
def test_screen_content_beats_webp(kind):
    pixels, out = draw_picture(kind, 256, 192, np.random.default_rng(5)), io.BytesIO()
    Image.fromarray(pixels).save(out, "webp", quality=60)
    assert len(gictorch.encode(pixels, psnr=psnr_of(Image.open(out), pixels))) < len(out.getvalue())


def test_decoding_imports_no_torch(photo, tmp_path):
    (tmp_path / "a.gic").write_bytes(gictorch.encode(photo))
    code = "import sys, gictorch; print(gictorch.decode(sys.argv[1]).size, 'torch' in sys.modules)"
    assert run_python("-c", code, tmp_path / "a.gic") == "(256, 192) False\n"
