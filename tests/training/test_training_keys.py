"""A new training knob must not make a checkpoint unreadable."""

import dataclasses

import gictorch
from gictorch.codecs.gic_x.options import BlockOptions
from gictorch.codecs.registry import open_codec
from gictorch.io.checkpoints import read_checkpoint
from gictorch.io.recipes import training_keys


def test_they_are_kept_apart_and_an_unknown_one_does_no_harm(photo, tmp_path):
    released = open_codec("gic_x").checkpoint
    apart = released.apart(BlockOptions)
    assert released.options.keys() - apart.options.keys() == training_keys(BlockOptions) != set()
    assert apart.model_table(BlockOptions) == released.options

    knobs = apart.training["model"] | {"pca_rounds": 3, "a_later_knob": [1, {"deep": None}]}
    later = dataclasses.replace(apart, training={"model": knobs})
    (path := tmp_path / "later.safetensors").write_bytes(later.to_bytes())
    assert read_checkpoint(path).model_id == apart.model_id
    data = gictorch.encode(photo, checkpoint=path)
    expected = gictorch.decode(gictorch.encode(photo))
    assert gictorch.decode(data, checkpoint=path).tobytes() == expected.tobytes()
