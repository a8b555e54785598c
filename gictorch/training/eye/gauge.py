"""Fits the gauge, so that a quality gives about the same score on every picture."""

import math
from collections.abc import Sequence

import numpy as np
import torch
from scipy.interpolate import interp1d
from torch import Tensor

from gictorch.native import core
from gictorch.rate.quality import MAX_QUALITY
from gictorch.training.eye.networks import EyeNetwork

GRADES = [1.0, 4.0, 7.0, 10.0]  # at which each crop is tried
SCORES = (0, 24, 48, 70, 84, 95)  # at the gauge's knots
# Of the way from one grade for all pictures to one score for all. The last part would cost the most
# bits, and would spoil smooth pictures, whose faults the metric makes too little of.
_EVENNESS = 0.8
_MOST_SHIFT = 3


def _log_loss(scores: Sequence[float]) -> np.ndarray:
    """It is nearly straight against the grade."""
    return np.log(101 - np.array(scores, np.float64))


def _shifts(scores: Sequence[float]) -> np.ndarray:
    """At each knot, the grade that reaches its score, less its quality."""
    # The slight tilt lets a curve be inverted even where its score does not rise.
    losses = np.minimum.accumulate(_log_loss(scores)) - 0.01 * np.array(GRADES, np.float64)
    grades = interp1d(losses + 0.01 * np.mean(GRADES), GRADES, fill_value="extrapolate")
    shifts = grades(_log_loss(SCORES)) - np.linspace(0, MAX_QUALITY, core.GAUGE_KNOTS)
    return shifts.clip(-_MOST_SHIFT, _MOST_SHIFT)


def fit_gauge(trials: Sequence[tuple[np.ndarray, list[float]]], steps: int) -> EyeNetwork:
    traits = torch.from_numpy(np.stack([own for own, _ in trials]))
    shifts = torch.from_numpy(np.stack([_shifts(scores) for _, scores in trials])).float()
    wanted = torch.lerp(shifts.median(0).values, shifts, _EVENNESS)
    network, sample = EyeNetwork(), min(512, traits.shape[1])

    def loss() -> Tensor:
        crops = torch.randint(len(traits), (32, 1))
        logs = network(traits[crops, torch.randint(traits.shape[1], (32, sample))])
        means = (logs[..., : core.GAUGE_KNOTS] * math.log(2)).logsumexp(1) - math.log(sample)
        return torch.nn.functional.huber_loss(means / math.log(2), wanted[crops[:, 0]], delta=0.3)

    network.descend(loss, steps, 0.02)
    return network
