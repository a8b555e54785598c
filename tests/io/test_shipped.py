import shutil

import pytest

import gictorch
from gictorch.io.checkpoints import read_checkpoint
from gictorch.io.locations import CHECKPOINTS
from gictorch.io.shipped import manifest, shipped_checkpoints

RELEASED_PATHS = "dcst gic_v1 gic_v2 gic_v2_paper gic_v3 gic_x ksvd lvqac"


def test_the_manifest_lists_every_file_with_its_id_and_revisions_in_order():
    assert {each.path for each in manifest()} == set(CHECKPOINTS.glob("*_r[0-9].safetensors"))
    for each in manifest():
        assert (each.path.stem, read_checkpoint(each.path).model_id) == (each.name, each.model_id)
        newest = max(other.name for other in manifest() if other.recipe == each.recipe)
        assert shipped_checkpoints()[each.recipe].stem == newest


@pytest.mark.parametrize("name", RELEASED_PATHS.split())
def test_a_released_path_holds_the_first_weights(name):
    old, new = (CHECKPOINTS / f"{stem}.safetensors" for stem in (name, f"{name}_r1"))
    assert old.read_bytes() == new.read_bytes()


def test_a_checkpoint_is_a_file_a_name_or_a_runs_folder(photo, tmp_path):
    shutil.copy(shipped_checkpoints()["gic_x_r1"], tmp_path / "model.safetensors")
    data = gictorch.encode(photo[:32, :32], "gic_x_r1")
    for checkpoint in ("gic_x_r1", tmp_path, tmp_path / "model.safetensors"):
        assert gictorch.encode(photo[:32, :32], checkpoint=checkpoint) == data
    with pytest.raises(
        gictorch.GicError, match=r"\(gic_x_r1, model 7e72cbd9\).*give no checkpoint"
    ):
        gictorch.decode(data, checkpoint="gic_x")
