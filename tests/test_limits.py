"""`max_pixels` bounds the decoder's work, whatever a file's shape and tiles."""

import io

import numpy as np
import pytest
from PIL import Image

import gictorch
import gictorch.interop.pillow
from gictorch.codecs.registry import codec_number, open_codec
from gictorch.io.container import MAX_PIXELS, Header, read_container, write_container


def _empty_file(codec, width, height, tile, shortened=True):
    model_id = open_codec(codec).checkpoint.model_id
    header = Header(codec_number(codec), model_id, width, height, 3, tile, shortened)
    return write_container(header, b"", {})


@pytest.mark.parametrize("codec", gictorch.list_codecs())
@pytest.mark.parametrize("tile", [128, 2048])
@pytest.mark.parametrize("size", [(1, 10**6), (10**6, 1), (9, 111_111)])
def test_a_strip_is_refused_before_any_tile_is_decoded(size, tile, codec):
    for shortened in (False, True):
        data = _empty_file(codec, *size, tile, shortened)
        with pytest.raises(gictorch.GicError, match=r"as slowly as [\d,]+, more than max_pixels"):
            gictorch.decode(data, max_pixels=10**6)


@pytest.mark.parametrize("tile", [128, 512, 1536])
@pytest.mark.parametrize("size", [(1, 1), (1000, 1000), (6000, 4000), (30000, 200), (2000, 1)])
def test_an_ordinary_picture_passes_a_limit_of_its_own_size(size, tile):
    assert read_container(_empty_file("gic_x", *size, tile), max_pixels=size[0] * size[1])


def test_the_default_limit_passes_all_that_an_encoder_writes_and_no_smaller_tiles():
    assert read_container(_empty_file("gic_v3", 1, MAX_PIXELS, 1024, shortened=False))
    for tile, shortened in ((128, False), (1536, True)):
        with pytest.raises(gictorch.GicError, match="as slowly"):
            read_container(_empty_file("gic_v3", 1, MAX_PIXELS, tile, shortened))


def test_pillows_limit_counts_in_the_same_way(monkeypatch):
    data = gictorch.encode(np.zeros((1, 20_000), "u1"))
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 20_000)
    with pytest.raises(OSError, match="as slowly"):
        Image.open(io.BytesIO(data)).load()
