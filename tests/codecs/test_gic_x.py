"""gic_x's C core against its float model, and what only gic_x promises."""

import copy
import io
import pickle
import sys
import threading

import numpy as np
import pytest
import torch
from PIL import Image

import gictorch
from gictorch.codecs.gic_x import GicX, geometry
from gictorch.codecs.gic_x.model.choices import gather_choices
from gictorch.codecs.gic_x.weights import Request
from gictorch.codecs.preamble import read_preamble
from gictorch.codecs.registry import open_codec
from gictorch.io.container import read_container
from gictorch.native import core
from gictorch.training.synthetic import KINDS, draw_picture
from tests.helpers import psnr_of

SHAPE = HEIGHT, WIDTH, _ = 150, 201, 3


@pytest.fixture(scope="module")
def codec():
    return open_codec("gic_x")


@pytest.fixture(scope="module")
def stream(photo):
    return read_container(gictorch.encode(photo[:HEIGHT, :WIDTH], "gic_x", 5)).payload


@pytest.fixture(scope="module")
def trace(codec, stream):
    return codec.weights.trace(stream, SHAPE)


def _to_pixels(samples, stream):
    colour = read_preamble(stream, 3)[0].colour
    planes = np.moveaxis(samples[:, :HEIGHT, :WIDTH], 0, -1) / 8
    return (planes @ colour.synthesis().T + colour.mean).clip(0, 255)


def _blocks(trace):
    columns = core.PLACE_PLANE, core.PLACE_Y, core.PLACE_X, core.PLACE_SHAPE, core.PLACE_LABEL
    return [(*row[list(columns)], row) for row in trace.places if row[core.PLACE_LABEL]]


def test_synthesis_matches_the_float_model(codec, trace):
    choices = gather_choices([trace], codec.weights.scans, codec.options, torch.device("cpu"))
    assert all(len(blocks.values) for blocks in choices.families[:7])
    planes = codec.module().dictionaries(choices.families, torch.zeros(1, *trace.samples.shape))
    error = (planes[0] * trace.samples_per_step - torch.tensor(trace.samples))[:, :HEIGHT, :WIDTH]
    assert error.abs().max() < 4 and error.square().mean() < 0.3  # in eighths of a grey level


def test_post_filter_matches_the_float_model(codec, stream, trace):
    planes = torch.tensor(trace.deblocked[None] / trace.samples_per_step).float()
    filtered = codec.module().filter(planes, torch.tensor(trace.side)[None]).detach()
    expected = _to_pixels(filtered[0].numpy() * trace.samples_per_step, stream)
    assert np.abs(expected - _to_pixels(trace.deblocked, stream)).max() > 5
    error = np.abs(codec.decode_tile(stream, SHAPE) - expected)
    assert error.max() < 1 and error.mean() < 0.27  # rounding alone gives 0.25


def test_deblocking_matches_a_plain_loop(trace):
    expected, step = trace.samples.astype(float), trace.step_code >> 3
    sizes = np.ones((2, *expected.shape), int)
    for plane, y, x, shape, *_ in _blocks(trace):
        height, width = geometry.SIDES[:, shape]
        sizes[:, plane, y : y + height, x : x + width] = [[[height]], [[width]]]
    for plane, down, across in zip(expected, *sizes):
        for lines, sides, length in ((plane, across, WIDTH), (plane.T, down.T, HEIGHT)):
            for line, side in zip(lines, sides):
                for x in range(8, length - 1, 8):
                    if x % side[x] == 0 and (least := min(side[x], side[x - 1])) > 4:
                        jump = (3 * (line[x] - line[x - 1]) - (line[x + 1] - line[x - 2])) / 2
                        jump = 0.75 * np.clip(jump, -step / least**0.5, step / least**0.5)
                        ramp = jump * (np.arange(reach := least // 4) + 0.5) / (2 * reach)
                        line[x - reach : x] += ramp
                        line[x : x + reach] -= ramp[::-1]
    assert np.abs(expected - trace.samples).max() > 10
    assert np.abs(expected[:, :HEIGHT, :WIDTH] - trace.deblocked).max() < 2


def test_fast_decoding_is_the_colour_transform_alone(codec, stream, trace):
    fast = codec.decode_tile(stream, SHAPE, fast=True)
    assert np.abs(fast - _to_pixels(trace.samples, stream)).max() < 0.53


@pytest.mark.parametrize("name", ["gic_x", "dcst"])
def test_fast_reaches_gic_x_and_leaves_other_codecs_alone(name, photo, cli, tmp_path):
    (tmp_path / "a.gic").write_bytes(data := gictorch.encode(photo, name, 4))
    whole, fast = gictorch.decode(data), gictorch.decode(data, fast=True)
    loss = psnr_of(whole, photo) - psnr_of(fast, photo)
    assert 0.1 < loss < 1 if name == "gic_x" else loss == 0
    assert cli("decode", "a.gic", "--fast")[0] == 0
    assert Image.open("a.png").tobytes() == fast.tobytes()


def test_references_follow_the_table_of_offsets(codec, trace):
    seen = set()
    for plane, y, x, shape, label, row in _blocks(trace):
        transposed, family = codec.options.numbering.transposed[label], shape // 2
        down, across = geometry.neighbour_offsets(family).T[:: -1 if transposed else 1]
        height, width = geometry.SIDES[:, shape]
        if plane == 0 and 0 < y < HEIGHT - height and 0 < x < WIDTH - width:
            references = trace.references[row[core.PLACE_REFERENCES_AT] :][: len(down)]
            errors = references + row[core.PLACE_MEAN] - trace.samples[0, y + down, x + across]
            assert not errors[(down < height) & (across < width)].any()  # the rest may be to come
            seen.add((family, transposed))
    assert len(seen) >= 8


@pytest.mark.slow
def test_more_effort_makes_smaller_files(photo):
    def sizes_at_equal_psnr(effort):
        files = [gictorch.encode(photo, quality=q, effort=effort) for q in (2.5, 4, 5.5, 7)]
        psnrs = [psnr_of(gictorch.decode(data), photo) for data in files]
        assert psnrs[0] < 30 and psnrs[-1] > 37
        return np.exp(np.interp((30, 33, 37), psnrs, np.log([len(data) for data in files])))

    low, default, high = map(sizes_at_equal_psnr, (1, 5, 9))
    assert (default / low).mean() < 0.95 and (high / default).mean() < 0.985
    with pytest.raises(gictorch.GicError, match="effort must be"):
        gictorch.encode(photo, effort=10)


@pytest.mark.parametrize("kind", KINDS)
def test_screen_content_beats_webp(kind):
    pixels, out = draw_picture(kind, 256, 192, np.random.default_rng(5)), io.BytesIO()
    Image.fromarray(pixels).save(out, "webp", quality=60)
    assert len(gictorch.encode(pixels, psnr=psnr_of(Image.open(out), pixels))) < len(out.getvalue())


def test_any_number_of_threads_gives_the_same_bytes_and_pixels(photo):
    pixels = np.tile(photo, (2, 2, 1))[:-3, :-5]
    (data,) = {gictorch.encode(pixels, threads=threads) for threads in (1, 2, 7, 10**12)}
    assert len({gictorch.decode(data, threads=threads).tobytes() for threads in (1, 2, 7)}) == 1


@pytest.mark.parametrize("layout", ["window", "flipped", "planar", "reversed channels", "floats"])
def test_a_tile_may_lie_in_memory_in_any_way(layout, codec, photo):
    pixels = {
        "window": photo[8:48, 8:60],
        "flipped": photo[40:0:-1, :50],
        "planar": np.asfortranarray(photo[:40, :50]),
        "reversed channels": photo[:40, :50, ::-1],
        "floats": photo[:40, :50] + 0.2,
    }[layout]
    assert codec.encode_tile(pixels, 5) == codec.encode_tile(pixels.astype("u1", order="C"), 5)


@pytest.mark.parametrize("job", ["encode", "decode"])
def test_other_threads_run_while_the_core_does(job, codec, stream, photo):
    """Python hands over here only where it is asked to, so this needs no clock."""
    weights, out, turns = codec.weights._handle, np.empty(SHAPE, "u1"), []
    encoder, go = core.new_encoder(weights), threading.Event()
    interval, other = (
        sys.getswitchinterval(),
        threading.Thread(target=lambda: turns.append(go.wait())),
    )
    other.start()
    sys.setswitchinterval(1000)
    try:
        go.set()
        for _ in range(200):
            if job == "encode" and not turns:
                core.encode_tile(encoder, photo, stream, Request(1))
            elif not turns:
                core.decode_tile(weights, stream, out, False, 1)
        assert turns
    finally:
        sys.setswitchinterval(interval)
        other.join()


def test_the_kernels_can_be_chosen_and_change_nothing(codec, stream, photo, monkeypatch):
    monkeypatch.setenv("GICTORCH_KERNELS", "plain")
    plain = GicX(codec.checkpoint)
    assert plain.weights.kernels == "plain"
    assert plain.encode_tile(photo[:HEIGHT, :WIDTH], 5) == [stream]
    assert np.array_equal(plain.decode_tile(stream, SHAPE), codec.decode_tile(stream, SHAPE))
    monkeypatch.setenv("GICTORCH_KERNELS", "abacus")
    with pytest.raises(gictorch.GicError, match="GICTORCH_KERNELS is 'abacus'"):
        GicX(codec.checkpoint)


def test_a_codec_and_a_model_that_have_run_can_be_copied(codec, stream, batch):
    expected = codec.decode_tile(stream, SHAPE)
    assert np.array_equal(pickle.loads(pickle.dumps(codec)).decode_tile(stream, SHAPE), expected)
    model, crop = gictorch.load("gic_x"), batch[..., :32, :32]
    decoded = model(crop)["x_hat"]
    assert torch.equal(copy.deepcopy(model)(crop)["x_hat"], decoded)
