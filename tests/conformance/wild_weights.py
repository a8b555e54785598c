"""Checkpoints of random weights, which stand for any that a user may train.

The files in `wild` hold random symbols under them, with the pixels that the release gave.
"""

import hashlib
import math
from pathlib import Path

import numpy as np

from gictorch.codecs.gic_x.options import BlockOptions
from gictorch.codecs.gic_x.weights import array_layout
from gictorch.io.checkpoints import Checkpoint

FILES = sorted(Path(__file__).with_name("wild").glob("*.gic"))
_PLAIN = dict.fromkeys(("trellis", "rectangles", "chroma_from_luma", "post_filter"), False)
# The bits that a weight spans, and the options. A file's name starts with its recipe's.
RECIPES = {
    "full": (16, {"classes": [3, 1, 2, 1, 1, 1, 1, 1, 1]}),
    "many": (11, {"classes": [128, 17, 9, 1, 1, 1, 1, 1, 1], "deblocking": False}),
    "plain": (9, {"classes": [1] * 9} | _PLAIN),
    "small": (7, {"classes": [2] * 9}),
}


def _frequencies(noise):
    weights = ((noise.astype(np.int64) & 255) + 1 << 20) >> np.arange(noise.shape[1]).clip(max=20)
    table = 1 + weights * (2**15 - noise.shape[1]) // weights.sum(1, keepdims=True)
    table[:, 0] += 2**15 - table.sum(1)
    return table.astype(np.uint16)


def wild_checkpoint(name):
    (bits, options), arrays = RECIPES[name], {}
    for key, (shape, kind) in array_layout(BlockOptions(**options)).items():
        stream = hashlib.shake_256(f"{name} {key}".encode()).digest(2 * math.prod(shape))
        noise = np.frombuffer(stream, "<i2").reshape(shape)
        arrays[key] = _frequencies(noise) if kind == np.uint16 else noise >> 16 - bits
    return Checkpoint("gic_x", options, arrays)


def save_checkpoint_of(file, folder):
    name = file.stem.split("-")[0]
    wild_checkpoint(name).save(path := folder / f"{name}.safetensors")
    return path
