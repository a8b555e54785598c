"""A CompressAI network in the form that our training loop takes."""

from collections.abc import Sequence

from torch import Tensor

from gictorch.codecs.base_model import CodecModel, Coded, Decisions
from gictorch.io.compressai import importing_compressai
from gictorch.transforms.blocking import pad_to_multiple

with importing_compressai("a baseline"):
    from compressai.zoo import image_models

# CompressAI's λ for each of its qualities, for mean squared error in grey levels.
_DISTORTION_WEIGHTS = (0.0018, 0.0035, 0.0067, 0.013, 0.025, 0.0483, 0.0932, 0.18)


class BaselineModel(CodecModel):
    """It serves one rate, so the qualities that it is given are ignored."""

    storage = 32
    needs_float32 = False

    def __init__(self, architecture: str, quality: int) -> None:
        super().__init__(None)
        self.network = image_models[architecture](quality)
        self.weight = _DISTORTION_WEIGHTS[quality - 1]
        self.network.entropy_bottleneck.pace = 10.0  # as CompressAI's auxiliary optimiser has it

    def code(self, pixels: Tensor, qualities: Sequence[float], decisions: Decisions) -> Coded:
        result = self.network(pad_to_multiple(pixels / 255, 64))
        bits = {name: -part.log2() for name, part in result["likelihoods"].items()}
        return Coded(255 * result["x_hat"][..., : pixels.shape[2], : pixels.shape[3]], bits)

    def distortion_weight(self, quality: float) -> float:
        return self.weight

    def distinct_qualities(self, qualities: Sequence[float]) -> Sequence[float]:
        return qualities[:1]

    def auxiliary_loss(self) -> Tensor:
        # Adam undoes the scale, which keeps this term out of the gradient clipping.
        return 1e-5 * self.network.aux_loss()
