"""dcst as a torch module, which fits its transforms to each picture (thesis chapter 3)."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from gictorch.codecs.base import Shape
from gictorch.codecs.base_model import CodecModel, Coded, Decisions
from gictorch.codecs.dcst.options import DcstOptions
from gictorch.codecs.dcst.syntax import SIDE, Parts, code_parts, from_field, moved_to, to_field
from gictorch.codecs.devices import full_precision
from gictorch.entropy import run_length
from gictorch.entropy.range_coder import new_encoder
from gictorch.io.tiles import shrink
from gictorch.quantizers.codebook import straight_through
from gictorch.rate.quality import STEP_UNIT
from gictorch.transforms import lanczos
from gictorch.transforms.blocking import from_blocks, to_blocks
from gictorch.transforms.pca2d import TwoDirectionalPCA, regress_near, visual_weights

_YCBCR = [[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]]


class DcstModel(CodecModel):
    def __init__(self, options: DcstOptions) -> None:
        super().__init__(options)
        self.transform = TwoDirectionalPCA()

    def sizes(self, shape: Shape) -> list[Shape]:
        """Of P, then of Q and R."""
        height, width = (shrink(length, self.options.half_size_chroma) for length in shape[:2])
        return [(shape[0], shape[1], 1), (height, width, 2)][: 1 + (shape[2] > 1)]

    def _steps(self, side: dict[str, Tensor], step_code: int) -> list[Tensor]:
        """An error in a half-size plane covers four pixels, so its steps are halved."""
        steps = from_field("table", side) * (step_code / STEP_UNIT)
        return [steps, steps / (1 + self.options.half_size_chroma)]

    def _planes(self, parts: Parts, step_code: int, shape: Shape) -> Tensor:
        kernels, planes = from_field("kernels", parts.side), []
        for levels, steps, size in zip(
            parts.levels, self._steps(parts.side, step_code), self.sizes(shape)
        ):
            basis = torch.kron(kernels[0], kernels[1]) * steps.view(-1, 1)
            planes.append(from_blocks(levels.float() @ basis, *size[:2]))
        if shape[2] > 1 and self.options.half_size_chroma:
            planes[1] = lanczos.double(planes[1], shape)
        return torch.cat(planes, 1)

    def synthesise(self, parts: Parts, step_code: int, shape: Shape) -> Tensor:
        planes = self._planes(parts, step_code, shape)
        pixels = from_field("colours", parts.side).T @ planes.flatten(2)
        return pixels.add_(parts.side["means"][:, None]).view(planes.shape)

    def analyse(self, pixels: Tensor, step_code: int) -> Parts:
        """Of one 1×C×H×W picture."""
        (colour,) = self.choose_colours(pixels)
        shape = (pixels.shape[2], pixels.shape[3], pixels.shape[1])
        matrix = colour.analysis()
        if self.options.colour == "ycbcr" and shape[2] > 1:
            matrix = 3**0.5 * np.array(_YCBCR, np.float64)
        means = pixels.new_tensor(colour.mean)
        centred = pixels[0].flatten(1) - means[:, None]
        planes = (pixels.new_tensor(matrix) @ centred).view(pixels.shape)
        groups = [planes[:, :1], planes[:, 1:]][: 1 + (shape[2] > 1)]
        if shape[2] > 1 and self.options.half_size_chroma:
            groups[1] = lanczos.halve(groups[1])
        blocks = [to_blocks(group, SIDE).unflatten(-1, (SIDE, SIDE)) for group in groups]
        kernels = self.transform.choose(blocks[0])
        colours = pixels.new_tensor(np.linalg.inv(matrix).T)
        side = {"means": means.int(), "table": to_field("table", visual_weights(kernels))}
        steps, limit = self._steps(side, step_code), run_length.MAX_LEVEL
        levels = [
            (self.transform(b, kernels) / s).round().clamp(-limit, limit)
            for b, s in zip(blocks, steps)
        ]
        if self.options.learned_inverse:
            kernels = self.transform.regress_inverse(blocks[0], levels[0] * steps[0], kernels)
        side["kernels"] = to_field("kernels", kernels)
        parts = Parts(side, [part.flatten(-2).int() for part in levels])
        if self.options.learned_inverse:
            decoded = self._planes(parts, step_code, shape)[0].flatten(1)
            colours = regress_near(decoded.T, centred.T, colours)
        side["colours"] = to_field("colours", colours)
        return parts

    def code(self, pixels: Tensor, qualities: Sequence[float], decisions: Decisions) -> Coded:
        codes = self.step_codes(qualities)
        shape = (pixels.shape[2], pixels.shape[3], pixels.shape[1])
        with full_precision(pixels.device):
            if not decisions:
                each = [self.analyse(one[None], code) for one, code in zip(pixels.detach(), codes)]
                maps = [code_parts(new_encoder(0), moved_to("cpu", parts)) for parts in each]
                joined = {name: np.concatenate([bits[name] for bits in maps]) for name in maps[0]}
                decisions["bits"] = {name: pixels.new_tensor(bits) for name, bits in joined.items()}
                decisions["parts"] = each
            decoded = [self.synthesise(*pair, shape) for pair in zip(decisions["parts"], codes)]
        return Coded(straight_through(torch.cat(decoded), pixels), decisions["bits"])
