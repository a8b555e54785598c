"""`gictorch.train`, with a user's own data, loss, callbacks and logger."""

import os
import signal
from pathlib import Path

import lightning
import numpy as np
import pytest
import torch
from lightning.pytorch.callbacks import EarlyStopping, ModelCheckpoint, TQDMProgressBar
from lightning.pytorch.loggers import CSVLogger
from PIL import Image
from torch.utils.data import IterableDataset, TensorDataset

import gictorch
from gictorch.io.checkpoints import read_checkpoint
from gictorch.training.state import State
from tests.helpers import rows_of
from tests.small import ONE_QUALITY, small_run, small_settings

SETTINGS = f"{ONE_QUALITY} levels=1 fit.rounds=2 steps=4"


def squared(original, decoded):
    return (original - decoded).square().mean((1, 2, 3))


def red_alone(original, decoded):
    return 4 * squared(original[:, :1], decoded[:, :1])


@pytest.fixture
def train(photos, tmp_path):
    def run(name, data=photos, more="", **options):
        settings = [*small_settings("gic_v2"), *f"{SETTINGS} {more}".split()]
        return gictorch.train("gic_v2", data, out=tmp_path / name, settings=settings, **options)

    return run


def _weights(path):
    return torch.cat([each.flatten().float() for each in State.read(path.parent).weights.values()])


def test_a_folder_a_dataset_and_the_command_give_the_same_weights(cli, train, photos):
    files = sorted(photos.iterdir())
    labelled = [(Image.open(path), 7) for path in files]
    assert cli("train", *small_run("gic_v2", SETTINGS), f"--data={photos}", "--out=cli")[0] == 0
    paths = Path("cli/model.safetensors"), train("folder"), train("dataset", labelled)
    assert all(torch.equal(_weights(path), _weights(paths[0])) for path in paths)
    assert paths[2].with_name("fitted.safetensors").exists()


def test_a_users_loss_stands_in_for_the_squared_error(train, capsys):
    def first_loss_and_cost(name, **options):
        path = train(name, callbacks=(watcher := Watcher()), **options)
        made = read_checkpoint(path).training["refine"]["loss"]
        return made, np.array([watcher.losses[0], State.read(path.parent).best_cost])

    _, usual = first_loss_and_cost("usual")
    name, same = first_loss_and_cost("same", loss=squared, verbose=False)
    assert same == pytest.approx(usual, rel=2e-3) and name == f"{__name__}:squared"
    assert capsys.readouterr().out.count("closed form: ") == 1
    assert (first_loss_and_cost("other", more=f"loss={__name__}:red_alone")[1] > 1.1 * usual).all()


class Watcher(lightning.Callback):
    def __init__(self, stop_at=None, kill_at=None):
        self.stop_at, self.kill_at, self.steps, self.losses = stop_at, kill_at, [], []

    def on_train_batch_end(self, trainer, module, outputs, batch, number):
        self.steps.append(trainer.global_step)
        self.losses.append(outputs["loss"].item())
        trainer.should_stop |= trainer.global_step == self.stop_at
        if trainer.global_step == self.kill_at:
            os.kill(os.getpid(), signal.SIGTERM)


@pytest.mark.parametrize("where", ["host", "device"])
def test_callbacks_and_loggers_see_the_steps_and_may_end_the_run(train, tmp_path, where):
    watcher, logger = Watcher(stop_at=8), CSVLogger(tmp_path, "mine")
    callbacks = [watcher, ModelCheckpoint(tmp_path / "kept", every_n_train_steps=5, save_top_k=-1)]
    path = train("run", more=f"steps=20 crops_on={where}", callbacks=callbacks, logger=logger)
    assert watcher.steps == [*range(1, 9)] and min(watcher.losses) > 0
    assert State.read(path.parent).steps_done == 8
    assert [torch.load(file)["global_step"] for file in (tmp_path / "kept").iterdir()] == [5]
    (row,) = (r for r in rows_of(Path(logger.log_dir, "metrics.csv")) if r["validation_cost"])
    assert row["step"] == "7" and float(row["validation_cost"]) > 0


@pytest.mark.parametrize("where", ["host", "device"])
def test_callbacks_that_monitor_the_validation_act_after_each(train, tmp_path, where):
    never_content = EarlyStopping("validation_cost", min_delta=9, patience=2)
    keeper = ModelCheckpoint(tmp_path / "kept", monitor="validation_cost", save_top_k=-1)
    callbacks = [never_content, keeper, TQDMProgressBar()]
    path = train("run", more=f"steps=20 check_every=3 crops_on={where}", callbacks=callbacks)
    assert State.read(path.parent).steps_done == 9 and len(keeper.best_k_models) == 3


def test_a_run_on_a_dataset_is_stopped_and_resumed(train, batch):
    data = TensorDataset(torch.cat(batch.split(64, 3)))
    with pytest.raises(KeyboardInterrupt, match="and step 2; the state is saved"):
        train("run", data, callbacks=Watcher(kill_at=2))
    with pytest.raises(gictorch.GicError, match="exists"):
        train("run", data)
    assert torch.equal(_weights(train("run", data, resume=True)), _weights(train("whole", data)))


class Endless(IterableDataset):
    def __iter__(self):
        return iter(())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"data": Endless()}, "a Dataset with a length"),
        ({"data": []}, "is empty"),
        ({"data": [torch.randn(3, 40, 40) * 9]}, "item 0 of the data set"),
        ({"data": [{"pixels": 0}]}, "item 0 of the data set failed: KeyError: 'image'"),
        ({"loss": "l1"}, "mse or ms-ssim or ssimulacra2 or module:name"),
        ({"loss": "nobody:l1"}, "No module named 'nobody'"),
        ({"loss": torch.nn.L1Loss()}, r"each of its 2 pictures, not \[\]"),
        ({"loss": lambda a, b: squared(a, b).detach()}, "has no gradient"),
        ({"loss": lambda a, b: -squared(a, b)}, "must be 0 or more"),
        ({"callbacks": [print]}, "expected a Callback"),
    ],
)
def test_a_fault_is_named_before_any_work(train, tmp_path, options, message):
    with pytest.raises(gictorch.GicError, match=message):
        train("run", **options)
    assert not (tmp_path / "run").exists()
