"""The bits of lattice points: for each coordinate a token, raw bits and a sign."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional

from gictorch.codecs.cascade.dense.layout import AC, FIRST_STATES, SCALES, STATES
from gictorch.entropy.range_coder import PRECISION
from gictorch.entropy.tables import SymbolTable, look_up
from gictorch.entropy.tokens import RAW_BITS, TOKEN_STARTS, TOKENS

BITS_PER_NAT = 1 / math.log(2)
_UNIT_ROW = 5  # the row whose scale is 1
_TAIL = 6  # the power by which the first probabilities fall


def scale_row(sizes: Tensor) -> Tensor:
    """The row of the token table that suits coordinates of about this size."""
    return _UNIT_ROW + 2 * (sizes + 0.4).log2()


def token_prior(scales: Tensor, shift: float = 0.0) -> Tensor:
    """scales×TOKENS logits of heavy-tailed magnitudes; `shift` is ½ in the shifted coset."""
    edges = (torch.tensor(TOKEN_STARTS) - 0.5 + shift).clamp(min=0)
    beyond = (1 + edges / scales[:, None] / _TAIL) ** -_TAIL
    return (1e-6 - beyond.diff()).log()


class PointModel(nn.Module):
    """A table row for each coset, state and scale, which all levels of a cascade share."""

    token_ends: Tensor
    raw_bits: Tensor
    earlier_axes: Tensor
    first_rows: Tensor

    def __init__(self, cosets: int) -> None:
        super().__init__()
        scales = 2 ** ((torch.arange(SCALES) - _UNIT_ROW) / 2)
        prior = torch.cat([token_prior(scales, c / 2).repeat(STATES, 1) for c in range(cosets)])
        self.tokens = SymbolTable(len(prior), TOKENS, prior=prior)
        self.tokens.pace = 2.0
        constants = {
            "token_ends": torch.tensor(TOKEN_STARTS[1:-1]),
            "raw_bits": torch.tensor(RAW_BITS),
            "earlier_axes": SCALES * torch.ones(AC, AC).tril(-1),
            "first_rows": SCALES * torch.tensor(FIRST_STATES)[:, None],
        }
        for name, value in constants.items():
            self.register_buffer(name, value.float(), persistent=False)

    def token_bits(self) -> Tensor:
        """Flat, with the raw bits. No file spends more than PRECISION bits on one symbol."""
        return (self.tokens.bits().clamp(max=PRECISION) + self.raw_bits).flatten()

    def _cells(self, points: Tensor, states_from: Tensor) -> tuple[Tensor, Tensor]:
        """Each coordinate's row at the least scale, and its token."""
        rows = self.earlier_axes @ (states_from.abs() > 1).float() + self.first_rows
        rows = rows.add_(states_from % 1, alpha=2 * STATES * SCALES)
        return rows, torch.bucketize(points.abs().contiguous(), self.token_ends, right=True)

    def forward(
        self, table: Tensor, scales: Tensor, tilts: Tensor, points: Tensor, states_from: Tensor
    ) -> Tensor:
        """The bits of each coordinate of …×3×M points. `table` is `token_bits()`.

        A file rounds the scale to a row. Where it learns, it blends the two rows around it.
        """
        rows, tokens = self._cells(points, states_from)
        scales = functional.hardtanh(scales, 0, SCALES - 1.001)
        row = scales.detach().floor() if scales.requires_grad else scales.round()
        # A NaN must reach the loss: as an index, it would end a process that uses a GPU.
        cells = tokens.add_((rows + row).nan_to_num_().long(), alpha=TOKENS)
        bits = look_up(table, cells)
        if scales.requires_grad:
            bits = bits + (look_up(table, cells + TOKENS) - bits) * (scales - row)
        signs = points.sign()
        return bits + functional.softplus(tilts * -signs) * (BITS_PER_NAT * signs.abs())

    def gather(self, scales: Tensor, points: Tensor, by_lattice: Tensor) -> None:
        # The scales mean little until the networks have had a round.
        if self.tokens.statistics is not None and self.tokens.statistics.round > 1:
            rows, tokens = self._cells(points, points)
            rows = (rows + scales.clamp(0, SCALES - 1).round()).long()
            self.tokens(rows[:, by_lattice], tokens[:, by_lattice])
