"""Streams written from the format page, whose one copy may point anywhere."""

import itertools
from collections import defaultdict

import numpy as np
import pytest

import gictorch
from gictorch.codecs.registry import build_codec
from gictorch.entropy.range_coder import code_flag, finish_encoding, new_encoder
from tests.conformance.wild_weights import screen_checkpoint

SHAPE = HEIGHT, WIDTH, _ = 13, 29, 1
PALETTE, COPIED = 1, 2


class Writer:
    def __init__(self):
        self.coder, self.odds = new_encoder(0), defaultdict(lambda: (0, 0))

    def flag(self, frequency, bit):
        code_flag(self.coder, frequency, int(bit))

    def adaptive(self, name, bit):
        lean, seen = self.odds[name]
        self.flag(min(max(2**22 - lean >> 8, 1), 2**15 - 1), bit)
        self.odds[name] = lean + int(2 * ((2 * bit - 1) * 2**22 - lean) / (2 * seen + 3)), seen + 1

    def bits(self, count, value):
        for place in reversed(range(count)):
            self.flag(2**14, value >> place & 1)

    def number(self, name, value):
        length = abs(value).bit_length()
        for step in range(min(length + 1, 24)):
            self.adaptive((name, step), step < length)
        if value:
            self.bits(length - 1, abs(value))
            self.adaptive((name, "sign"), value < 0)


def stream_of(vectors):
    """Those patches are copies, and the others have the palette's one colour."""
    writer, modes = Writer(), {}
    writer.flag(30720, True)
    for row, column in np.ndindex(2, 4):
        modes[row, column] = own = COPIED if (row, column) in vectors else PALETTE
        around = [
            modes.get((row + y, column + x), 0) for y, x in ((0, -1), (-1, 0), (-1, -1), (-1, 1))
        ]
        for mode in range(own + 1):
            writer.adaptive((mode, *(other == mode for other in around)), mode == own)
        if own == COPIED:
            for rank in range(12):
                writer.adaptive(("rank", around[:2].count(COPIED), rank), True)
            for name, value in zip("yx", vectors[row, column]):
                writer.number(name, value)
    writer.bits(8, 0)
    writer.number("green", 77)
    writer.flag(30720, False)
    return bytes([0, 4, 128]) + finish_encoding(writer.coder)


@pytest.fixture(scope="module")
def codec():
    return build_codec(screen_checkpoint())


def decodes(codec, vectors):
    try:
        pixels = codec.decode_tile(stream_of(vectors), SHAPE, fast=True)
    except gictorch.GicError as error:
        assert "copies pixels that are not decoded" in str(error)
        return False
    assert (pixels == 77).all()
    return True


@pytest.mark.parametrize("patch", [(0, 2), (1, 1), (1, 3)])
def test_a_copy_reads_only_what_is_decoded(patch, codec):
    """Patch (1, 1) comes before (0, 2) in Z order, though not in the map's."""
    others = {other: (0, -8 * other[1]) for other in {(0, 2), (1, 1), (1, 3)} - {patch}}
    ready = np.ones((HEIGHT, WIDTH), bool)
    order = [(1, 1), (0, 2), (1, 3)]
    for row, column in order[order.index(patch) :]:
        ready[8 * row : 8 * row + 8, 8 * column : 8 * column + 8] = False
    ready, seen = np.pad(ready, 40), set()
    top, left = 8 * patch[0], 8 * patch[1]
    height, width = min(8, HEIGHT - top), min(8, WIDTH - left)
    for down, across in itertools.product(
        (-9, -8, -5, -1, 0, 1, 5, 6), (-25, -17, -9, -8, -7, 0, 5, 8)
    ):
        allowed = ready[40 + top + down :, 40 + left + across :][:height, :width].all()
        assert decodes(codec, others | {patch: (down, across)}) == allowed, (down, across)
        seen.add(allowed)
    assert seen == {False, True}


@pytest.mark.parametrize(
    "vector", [(2**24 - 1, 0), (1 - 2**24, 0), (0, 2**24 - 1), (-8, 1 - 2**24)]
)
def test_the_longest_vectors_are_refused(vector, codec):
    assert decodes(codec, {(1, 1): (-8, 0)}) and not decodes(codec, {(1, 1): vector})
