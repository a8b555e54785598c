"""The integer encoder's part in training. It runs on a CPU, in any process."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from gictorch.codecs.base_model import Decisions
from gictorch.codecs.gic_x.model.choices import Choices, gather_choices
from gictorch.codecs.gic_x.options import BlockOptions
from gictorch.codecs.gic_x.trace import Trace
from gictorch.codecs.gic_x.weights import Request, Weights
from gictorch.transforms.colour import Colour
from gictorch.transforms.pqr import PQR

_CPU = torch.device("cpu")


class Tuned(NamedTuple):
    """Some pictures of a batch, coded again with the perceptual tuning."""

    numbers: Tensor
    choices: Choices


class Decided(NamedTuple):
    choices: Choices
    deblocked: Tensor  # N×C×H×W, in steps
    ramps: Tensor  # what deblocking added
    side: Tensor
    tuned: Tuned | None


def _filter_inputs(trace: Trace) -> tuple[np.ndarray, ...]:
    (_, height, width), unit = trace.deblocked.shape, np.float32(trace.samples_per_step)
    ramps = trace.deblocked - trace.samples[:, :height, :width]
    return trace.deblocked / unit, ramps / unit, trace.side


@dataclass(frozen=True)
class Decider:
    weights: Weights
    options: BlockOptions
    effort: int
    tuned_share: float = 0.0

    def _tuned(self, pictures: np.ndarray, qualities: Sequence[float]) -> Tuned | None:
        # A quality's later digits are as good as a random draw, and every process has the same.
        picked = [n for n, quality in enumerate(qualities) if quality * 1000 % 1 < self.tuned_share]
        if not picked:
            return None
        traces, request = [], Request(self.effort, torch.get_num_threads())
        for number in picked:
            picture, quality = pictures[number], qualities[number]
            stream = self.weights.encode_tuned(picture, quality, request)
            traces.append(self.weights.trace(stream, picture.shape))
        choices = gather_choices(traces, self.weights.scans, self.options, _CPU)
        return Tuned(torch.tensor(picked), choices)

    def decide(
        self, pixels: Tensor, qualities: Sequence[float], colours: Sequence[Colour]
    ) -> Decided:
        pictures, traces = pixels.detach().permute(0, 2, 3, 1).cpu().numpy(), []
        request = Request(self.effort, torch.get_num_threads())
        for picture, colour, quality in zip(pictures, colours, qualities):
            code = self.weights.step_code(quality)
            stream = self.weights.encode(picture, code, request, colour.to_bytes())
            traces.append(self.weights.trace(stream, picture.shape))
        choices = gather_choices(traces, self.weights.scans, self.options, _CPU)
        deblocked, ramps, side = (
            torch.from_numpy(np.stack(maps)) for maps in zip(*map(_filter_inputs, traces))
        )
        return Decided(choices, deblocked, ramps, side, self._tuned(pictures, qualities))

    def __call__(self, pixels: Tensor, qualities: Sequence[float]) -> Decisions:
        colours = PQR.choose(pixels)
        return {"colours": colours, "blocks": self.decide(pixels, qualities, colours)}
