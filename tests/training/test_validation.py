"""Which crops judge a run, and what the run says of its result."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from gictorch.codecs.registry import open_codec
from gictorch.io.checkpoints import read_checkpoint
from gictorch.training.data import split_files
from gictorch.training.options import DataOptions
from gictorch.training.validation_set import validation_set
from tests.small import flags, small_run


def _numbered(folder, count, blank=()):
    """Each file's number is in its blue."""
    paths = [folder / f"{number:03}.png" for number in range(count)]
    for number, path in enumerate(paths):
        pixels = np.random.default_rng(number).integers(256, size=(48, 64, 3), dtype=np.uint8)
        pixels[..., 2] = number
        Image.fromarray(pixels * (number not in blank)).save(path)
    return split_files(paths)


@pytest.mark.parametrize(
    ("count", "blank", "files", "crops"),
    [
        (1, (), {0}, 3),
        (6, (), {0, 1, 2, 4}, 12),
        (6, (0,), {1, 2, 3, 4}, 12),
        (25, (), {0, 20, 1, 13}, 12),
    ],
)
def test_few_files_give_several_crops_of_several(count, blank, files, crops, tmp_path):
    found = validation_set(_numbered(tmp_path, count, blank), DataOptions(validation_crop=32))
    assert {int(crop[0, 0, 2]) for crop in found.crops} == files and "thin" in found.caveat
    assert len({crop.tobytes() for crop in found.crops}) == crops


def test_enough_files_validate_alone(tmp_path):
    found = validation_set(_numbered(tmp_path, 61), DataOptions(validation_crop=32))
    assert [crop[0, 0, 2] for crop in found.crops] == [0, 20, 40, 60] and not found.caveat


def test_blank_files_are_named_as_such(tmp_path):
    found = validation_set(_numbered(tmp_path, 3, range(3)), DataOptions())
    assert found.crops and "blank" in found.caveat


def test_a_blank_first_file_does_not_decide(cli, photo):
    Path("mine").mkdir()
    for number, pixels in enumerate([0 * photo, photo, photo[::-1]]):
        Image.fromarray(pixels).save(f"mine/{number}.png")
    run = small_run("gic_v2", "validation_images=4 refine.steps=20 learning_rate=0.01 crop=64")
    status, output, _ = cli("train", *run, "--data=mine", "--out=run")
    assert status == 0 and "validation is thin" in output and "wrote run" in output
    assert read_checkpoint("run/model.safetensors").training["steps"] == 20


def test_a_result_that_equals_the_start_is_said_to(cli):
    harmful = "crop=32 batch=1 refine.steps=3 learning_rate=0.5 tune_rounds=0 validation_crop=64"
    status, output, _ = cli("train", "--checkpoint=gic_v2", *flags(harmful), "--out=run")
    assert status == 0 and "nothing improved on the start" in output and "wrote" not in output
    kept, start = read_checkpoint("run/model.safetensors"), open_codec("gic_v2").checkpoint
    assert kept.model_id == start.model_id


def test_a_refinement_that_gains_nothing_is_said_to(cli):
    status, output, _ = cli("train", *small_run("gic_v2", "refine.steps=1 learning_rate=0"))
    assert status == 0 and "refinement improved nothing" in output and "wrote" not in output
