"""LVQAC: lattice vector quantisation with spatially adaptive companding (LVQAC paper, §3)."""

from torch import Tensor, nn

from gictorch.quantizers.companding import SpatialCompander
from gictorch.quantizers.lattice import Lattice, LatticePoints


class LVQAC(nn.Module):
    """Quantises N×dim×H×W values, one vector at each place: compand, lattice, expand.

    With no `guide_channels` there is no companding. `kernel` is the guide network's width.
    """

    def __init__(
        self,
        dim: int,
        guide_channels: int = 0,
        lattice: str = "diamond",
        limit: float = 8.0,
        kernel: int = 3,
    ) -> None:
        super().__init__()
        self.lattice = Lattice(lattice, dim)
        self.compander = (
            SpatialCompander(guide_channels, limit, kernel=kernel) if guide_channels else None
        )

    def strength(self, guide: Tensor | None) -> Tensor | None:
        return None if self.compander is None else self.compander(guide)

    def compress(self, values: Tensor, strength: Tensor | None) -> Tensor:
        if self.compander is None or strength is None:
            return values
        return self.compander.compress(values, strength)

    def expand(self, points: Tensor, strength: Tensor | None) -> Tensor:
        if self.compander is None or strength is None:
            return points
        return self.compander.expand(points, strength)

    def forward(self, values: Tensor, guide: Tensor | None = None) -> LatticePoints:
        """Values as given, N×H×W cosets and N×H×W×dim integers."""
        strength = self.strength(guide)
        points = self.lattice(self.compress(values, strength).movedim(1, -1))
        return points._replace(values=self.expand(points.values.movedim(-1, 1), strength))

    def decode(self, cosets: Tensor, integers: Tensor, guide: Tensor | None = None) -> Tensor:
        points = self.lattice.decode(cosets, integers).movedim(-1, 1)
        return self.expand(points, self.strength(guide))
