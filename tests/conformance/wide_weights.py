"""gic_v2 and gic_v3 with wider layers, whose added weights are noise. `wide` has their files."""

import hashlib
from pathlib import Path

import numpy as np

from gictorch.codecs.registry import codec_class, open_codec
from gictorch.io.checkpoints import Checkpoint
from gictorch.io.packing import pack_module
from gictorch.io.recipes import parse_options

FILES = sorted(Path(__file__).with_name("wide").glob("*.gic"))
_WIDTHS = {"gic_v2": [40, 17], "gic_v3": [256, 32]}


def wide_checkpoint(codec):
    released, kind = open_codec(f"{codec}_r2").checkpoint, codec_class(codec)
    options = released.options | {"context_units": _WIDTHS[codec]}
    arrays = pack_module(kind.new_module(parse_options(kind.options_type, options, "model")))
    for key, array in arrays.items():
        noise = np.frombuffer(hashlib.shake_256(key.encode()).digest(array.size), np.int8)
        array[...] = noise.reshape(array.shape) >> 3
        array[tuple(map(slice, released.arrays[key].shape))] = released.arrays[key]
    return Checkpoint(codec, options, arrays)


def save_checkpoint_of(file, folder):
    codec = file.stem.split("-")[0]
    wide_checkpoint(codec).save(path := Path(folder, f"wide_{codec}.safetensors"))
    return path
