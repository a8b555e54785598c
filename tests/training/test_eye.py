"""The fit of the perceptual tuning's networks."""

import re

import numpy as np
import pytest
import torch

from gictorch.io.shipped import shipped_checkpoints
from gictorch.native import core
from gictorch.training.eye import gauge, sensitivity
from gictorch.training.eye.__main__ import main
from gictorch.training.eye.networks import EyeNetwork, eye_model
from gictorch.training.eye.trials import Coder, Errors, measure_errors
from tests.helpers import psnr_of


def _traits(count, random):
    traits = random.integers(0, core.EYE_ONE, (count, core.EYE_INPUTS)).astype(np.int16)
    traits[:, -1] = core.EYE_ONE
    return traits


def test_squared_error_costs_the_same_at_every_scale_of_brightness(photo):
    grey = photo[..., 1:2].repeat(3, 2)
    errors = measure_errors(
        Coder(None, eye_model(sensitivity.first_guess(), EyeNetwork())), grey, 5
    )
    weights = errors.costs[2].sum(0)[: core.SCALES] / errors.energies.sum(0)[: core.SCALES]
    assert weights == pytest.approx(1 / 3, rel=0.01) and errors.energies.min() >= 0


def test_the_core_spends_where_the_network_says(photo):
    def decoded(column):
        network = sensitivity.first_guess()
        network.second.data[-1, column] += 4
        released = shipped_checkpoints()["gic_x_r1"]  # the margin below depends on the weights
        return Coder(released, eye_model(network, EyeNetwork())).decoded(photo, 5)

    assert psnr_of(photo, decoded(0)) > psnr_of(photo, decoded(core.EYE_OUTPUTS - 1)) + 2


def test_known_sensitivities_are_found_and_patches_without_error_do_no_harm():
    random, trials = np.random.default_rng(0), []
    for grade in (3, 6, 9):
        traits, energies = _traits(900, random), random.exponential(size=(900, 15)).astype("f4")
        energies[traits[:, 1] > 200] = 0
        costs = energies * np.exp2(3 * traits[:, :1] / core.EYE_ONE)
        trials.append(Errors(grade, traits, energies, np.stack([costs] * 3)))
    sensitivity.refit(network := EyeNetwork(), trials, 300)
    logs = network(torch.from_numpy(traits))[:, 0].detach().numpy()
    has_error = energies[:, 0] > 0
    slope = np.polyfit(traits[has_error, 0] / core.EYE_ONE, logs[has_error], 1)[0]
    assert 1.8 < slope < 3 and np.abs(logs).max() < 3  # one round goes most of the way


def test_the_gauge_raises_the_grade_of_a_picture_that_scores_low():
    random, trials = np.random.default_rng(0), []
    for hardness in np.linspace(0, 1, 9):
        (traits := _traits(64, random))[:, 0] = hardness * core.EYE_ONE
        qualities = np.array(gauge.GRADES) - 2 * hardness + 1
        trials.append((traits, np.interp(qualities, range(0, 11, 2), gauge.SCORES).tolist()))
    network = gauge.fit_gauge(trials, 200)
    easy, hard = (network(torch.from_numpy(trials[i][0])).exp2().mean(0).log2() for i in (0, -1))
    assert (easy[3].item(), hard[3].item()) == pytest.approx((-0.8, 0.8), abs=0.25)


@pytest.mark.slow
def test_the_command_writes_both_networks_and_overwrites_nothing(photos, tmp_path, capsys):
    arguments = [str(photos), str(out := tmp_path / "fitted.c")]
    assert main([*arguments, "--rounds=1", "--crops=3", "--side=256", "--steps=20"]) == 0
    numbers = re.findall(r"-?\d+", out.read_text())
    assert len(numbers) == eye_model(EyeNetwork(), EyeNetwork()).size and len(set(numbers)) > 100
    assert main(arguments) == 1 and "--force" in capsys.readouterr().err
