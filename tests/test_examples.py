"""Each example runs as its docstring says."""

import re

import pytest

from examples import classify_latents, own_loss, own_model
from gictorch.io.checkpoints import read_checkpoint
from tests.helpers import ROOT


def test_own_model(cli, photos, monkeypatch, tmp_path):
    monkeypatch.chdir(ROOT)
    flags = own_model.__doc__.partition("python eval.py")[2].split()
    status, output, errors = cli("eval", *flags, f"--dataset={photos}", f"--out={tmp_path}")
    assert status == 0 and re.search(r"own_model:model +[+-][\d.]+% .* [+-][\d.]+% ", output), (
        errors
    )


def test_own_loss(tmp_path, capsys):
    own_loss.main(tmp_path, "2")
    assert re.search(r"step 2: cost .* new weights: \d+ bytes", capsys.readouterr().out, re.S)
    made = read_checkpoint(tmp_path / "model.safetensors").training
    assert made["refine"]["loss"] == "examples.own_loss:edge_error"


def test_classify_latents(capsys):
    pytest.importorskip("compressai")
    classify_latents.main()
    assert int(re.match(r"(\d+)% of 96", capsys.readouterr().out)[1]) >= 90
