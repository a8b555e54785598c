"""The smallest DC plane: rounded, and coded from its neighbours as lossless JPEG codes pixels."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from gictorch.codecs.cascade.dense.layout import TOP_CONTEXTS
from gictorch.codecs.cascade.dense.model.points import token_prior
from gictorch.entropy.tables import SymbolTable, tokenize
from gictorch.entropy.tokens import MAX_MAGNITUDE, TOKEN_STARTS, TOKENS
from gictorch.quantizers.mixed import rate_slope
from gictorch.transforms.gradients import slope_only


class Top(nn.Module):
    """A later layer codes only the change, which is not `smooth`, so nothing is predicted there."""

    def __init__(self, rate_weight: float, smooth: bool) -> None:
        super().__init__()
        self.rate_weight, self.smooth = rate_weight, smooth
        scales = 0.3 + 0.5 * torch.tensor([8, *TOKEN_STARTS[: TOP_CONTEXTS - 1]])
        self.tokens = SymbolTable(TOP_CONTEXTS, TOKENS, prior=token_prior(scales))
        self.tokens.pace = 1.0

    @staticmethod
    def choose(planes: Tensor) -> Tensor:
        whole = planes.detach().round().nan_to_num_()  # they become indices
        return whole.clamp(-(MAX_MAGNITUDE // 2), MAX_MAGNITUDE // 2)

    def forward(self, planes: Tensor, chosen: Tensor) -> tuple[Tensor, Tensor]:
        """The decoded B×1×h×w planes, and their bits."""
        padded = functional.pad(chosen, (1, 0, 1, 0))
        west, north, corner = padded[..., 1:, :-1], padded[..., :-1, 1:], padded[..., :-1, :-1]
        guess = (west + north - corner).clamp(west.minimum(north), west.maximum(north))
        sizes = (chosen - guess * self.smooth).abs().long()
        activity = ((west - corner).abs() + (north - corner).abs())[..., 1:, 1:].long()
        # The first row and column have context 0.
        contexts = (tokenize(activity)[0] + 1).clamp(max=TOP_CONTEXTS - 1)
        edge = sizes.new_zeros(sizes.shape)
        edge[..., 1:, 1:] = contexts
        tokens, raw_bits = tokenize(sizes)
        bits = self.tokens(edge, tokens) + (raw_bits + (sizes > 0))
        if not self.training:
            return chosen, bits
        slope = rate_slope(planes, chosen, self.rate_weight)
        return chosen + slope_only(planes), bits + slope
