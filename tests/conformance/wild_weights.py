"""Checkpoints of random weights, which stand for any that a user may train.

The files in `wild` hold random symbols under them, with their pixels. Those under the "screen"
weights are an encoder's, since a random copy is hardly ever allowed. So are a few for nudges.

python -m tests.conformance.wild_weights FOLDER   # writes the checkpoints there
"""

import hashlib
import math
import sys
from pathlib import Path

import numpy as np

from gictorch.codecs.gic_x.options import BlockOptions
from gictorch.codecs.gic_x.weights import array_layout
from gictorch.io.checkpoints import Checkpoint, read_checkpoint
from tests.helpers import ROOT

FILES = sorted(Path(__file__).with_name("wild").glob("*.gic"))
_PLAIN = dict.fromkeys(("trellis", "rectangles", "chroma_from_luma", "post_filter"), False)
_SECOND = dict.fromkeys(("nudges", "deep_context", "compact", "coarse_filter"), True)
# The bits that a weight spans, and the options. A file's name starts with its recipe's.
RECIPES = {
    "full": (16, {"classes": [3, 1, 2, 1, 1, 1, 1, 1, 1]}),
    "many": (11, {"classes": [128, 17, 9, 1, 1, 1, 1, 1, 1], "deblocking": False}),
    "plain": (9, {"classes": [1] * 9} | _PLAIN),
    "small": (7, {"classes": [2] * 9}),
    "palette": (16, {"classes": [1] * 9, "palette": True}),
    "mild": (11, {"classes": [1] * 9, "palette": True}),
    "deep": (16, {"classes": [2, 1, 3, 1, 1, 1, 1, 1, 1]} | _SECOND),
    "shallow": (9, {"classes": [1] * 9} | _SECOND),
    "faint": (7, {"classes": [1] * 9, "deep_context": True, "nudges": True}),
}


def _frequencies(noise):
    weights = ((noise.astype(np.int64) & 255) + 1 << 20) >> np.arange(noise.shape[1]).clip(max=20)
    table = 1 + weights * (2**15 - noise.shape[1]) // weights.sum(1, keepdims=True)
    table[:, 0] += 2**15 - table.sum(1)
    return table.astype(np.uint16)


def _random_arrays(name, bits, options):
    arrays = {}
    for key, (shape, kind) in array_layout(BlockOptions(**options)).items():
        stream = hashlib.shake_256(f"{name} {key}".encode()).digest(2 * math.prod(shape))
        noise = np.frombuffer(stream, "<i2").reshape(shape)
        if kind == np.uint16:
            arrays[key] = _frequencies(noise)
        else:  # two bytes multiply each other
            arrays[key] = (noise >> 16 - (bits // 2 if kind == np.int8 else bits)).astype(kind)
    return arrays


def screen_checkpoint(palette=True, block_copy=True, **more):
    """The released weights with the screen tools. The palette's network is untrained."""
    released = read_checkpoint(ROOT / "checkpoints" / "gic_x_r1.safetensors")
    options = released.options | {"palette": palette, "block_copy": block_copy} | more
    return Checkpoint("gic_x", options, _random_arrays("screen", 12, options) | released.arrays)


def wild_checkpoint(name):
    if name in ("screen", "copy"):
        return screen_checkpoint(palette=name == "screen")
    if name == "nudged":
        return screen_checkpoint(nudges=True)
    return Checkpoint("gic_x", RECIPES[name][1], _random_arrays(name, *RECIPES[name]))


def save_checkpoint(name, folder):
    wild_checkpoint(name).save(path := Path(folder, f"{name}.safetensors"))
    return path


def save_checkpoint_of(file, folder):
    return save_checkpoint(file.stem.split("-")[0], folder)


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir(parents=True, exist_ok=True)
    for file in FILES:
        save_checkpoint_of(file, sys.argv[1])
