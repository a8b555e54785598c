"""Fits the sensitivities to the metrics' gradients, at the errors that the encoder really makes."""

import copy
import math
from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from gictorch.native import core
from gictorch.training.eye.networks import EyeNetwork
from gictorch.training.eye.trials import Errors

_COLUMNS = 3 * core.SCALES
# SSIMULACRA2 alone would give up fine colour and texture that other measures, and eyes, do miss.
_METRIC_SHARES = np.array([0.48, 0.34, 0.18], np.float64)
_INERTIA = 0.2  # of the last round's sensitivities, which the errors came from
_PRIOR = 0.01  # of the average error, which every patch is given at the average cost
# Busy patches are what calm ones are predicted from, so they are worth more than their own errors.
_CONTRAST = 0.7
_FIRST_GUESS = (-5, -3, 0, 1, 0, -6, -4, -2, -1, -2, -6, -4, -2, -1, -2)


def first_guess() -> EyeNetwork:
    network = EyeNetwork()
    network.second.data[-1, :_COLUMNS] = torch.tensor(_FIRST_GUESS)
    return network


def _wanted_costs(trials: Sequence[Errors], present: Sequence[Tensor]) -> Tensor:
    """Each metric is scaled to cost what the present sensitivities do, on average at each grade."""
    grades = np.array([trial.grade for trial in trials], np.float64)
    totals = np.stack([trial.costs.sum((1, 2)) for trial in trials])
    so_far = np.array([[float(own.sum())] for own in present], np.float64)
    ratios = (totals + 1e-6).clip(1e-6) / (so_far + 1e-6)
    usual = np.exp(np.vander(grades, 3) @ np.polyfit(grades, np.log(ratios), 2))
    costs = [np.tensordot(_METRIC_SHARES / own, t.costs, 1) for t, own in zip(trials, usual)]
    return torch.from_numpy(np.concatenate(costs)).float()


def refit(network: EyeNetwork, trials: Sequence[Errors], steps: int) -> None:
    """By Poisson's loss, under which sensitivity × energy and the cost agree in their sums."""
    traits = [torch.from_numpy(trial.traits) for trial in trials]
    # So that all grades count alike.
    rise = 2 ** (core.LOG_BITS_A_GRADE / core.OCTAVE)
    scales = [rise ** float(trial.grade - core.MIDDLE_GRADE) for trial in trials]
    trials = [t._replace(costs=t.costs * scale) for t, scale in zip(trials, scales)]
    energies = [torch.from_numpy(t.energies * scale) for t, scale in zip(trials, scales)]
    with torch.no_grad():
        present = [network(own)[:, :_COLUMNS].exp2() * e for own, e in zip(traits, energies)]
    inputs, energy, now = torch.cat(traits), torch.cat(energies), torch.cat(present)
    wanted = torch.lerp(_wanted_costs(trials, present), now, _INERTIA).maximum(-now)
    # Where a patch has no error, nothing else would hold its sensitivity down.
    energy, wanted = energy + _PRIOR * energy.mean(0), wanted + _PRIOR * now.mean(0)
    emphasis = (now.mean(0) + 0.02 * now.mean()).rsqrt() / now.mean().sqrt()

    def loss() -> Tensor:
        rows = torch.randint(len(inputs), (2048,))
        logs = network(inputs[rows])[:, :_COLUMNS]
        return ((logs.exp2() * energy[rows] - wanted[rows] * logs * math.log(2)) * emphasis).mean()

    network.descend(loss, steps, 0.02)


def softened(network: EyeNetwork, trials: Sequence[Errors]) -> EyeNetwork:
    """What the encoder is given: each output is drawn toward its mean."""
    soft = copy.deepcopy(network)
    with torch.no_grad():
        means = torch.stack([network(torch.from_numpy(t.traits)).mean(0) for t in trials]).mean(0)
        soft.second.mul_(_CONTRAST)
        soft.second[-1] += (1 - _CONTRAST) * means
    return soft
