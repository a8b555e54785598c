import pytest
import torch

from gictorch.codecs.registry import open_codec, untrained_codec
from gictorch.errors import CheckpointError
from gictorch.io.shipped import MODEL_FILE
from gictorch.training.run import _inherit


def assert_starts_from(recipe, source, weights):
    model, wanted = untrained_codec(recipe).module(), open_codec(weights).module()
    assert _inherit(model, source, True) >= wanted.state_dict().keys()
    for name, theirs in wanted.named_parameters():
        assert torch.equal(model.get_parameter(name), theirs)


@pytest.mark.parametrize("revision", ["_r1", "_r2", "_r3"])
def test_a_bare_name_gives_each_design_the_weights_that_it_was_written_for(revision):
    assert_starts_from(f"gic_v3{revision}", "gic_v2", f"gic_v2{revision}")


def test_the_weights_may_be_a_runs(tmp_path):
    with pytest.raises(CheckpointError, match=MODEL_FILE):
        _inherit(open_codec("gic_v3").module(), str(tmp_path), True)
    open_codec("gic_v2").checkpoint.save(tmp_path / MODEL_FILE)
    assert_starts_from("gic_v3", str(tmp_path), "gic_v2")
