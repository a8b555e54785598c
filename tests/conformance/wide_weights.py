"""gic_v2 and gic_v3 with wider layers or more tools, whose added weights are noise. See `wide`."""

import hashlib
from pathlib import Path

import numpy as np

from gictorch.codecs.registry import codec_class, open_codec
from gictorch.io.checkpoints import Checkpoint
from gictorch.io.packing import pack_module
from gictorch.io.recipes import parse_options

FILES = sorted(Path(__file__).with_name("wide").glob("*.gic"))
_TOOLS = {"tilt_filters": [7, 1], "tilt_units": [5, 40], "smoothing_pairs": [3, 10]}
# By the start of a file's name, which begins with its codec's.
DESIGNS = {
    "gic_v2": {"context_units": [40, 17]},
    "gic_v3": {"context_units": [256, 32]},
    "gic_v2_tools": {"context_units": [19, 8], "pooled_slope": True, **_TOOLS},
    "gic_v3_tools": _TOOLS,
}


def wide_checkpoint(design):
    codec = design.removesuffix("_tools")
    released, kind = open_codec(f"{codec}_r2").checkpoint, codec_class(codec)
    options = released.options | DESIGNS[design]
    arrays = pack_module(kind.new_module(parse_options(kind.options_type, options, "model")))
    for key, array in arrays.items():
        noise = np.frombuffer(hashlib.shake_256(key.encode()).digest(array.size), np.int8)
        array[...] = noise.reshape(array.shape) >> (0 if "gated" in key else 3)
        if key in released.arrays:
            array[tuple(map(slice, released.arrays[key].shape))] = released.arrays[key]
        elif "limits" in key:  # some are beyond each end of their range
            array *= 700
    return Checkpoint(codec, options, arrays)


def save_checkpoint_of(file, folder):
    design = file.stem.split("-")[0]
    wide_checkpoint(design).save(path := Path(folder, f"wide_{design}.safetensors"))
    return path
