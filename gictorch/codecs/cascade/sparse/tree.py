"""The channel-wise Saab cascade, coded from its deepest level up (thesis §5.2).

A node transforms one channel. Its children code the channels that go deeper; what they leave,
with the channels that stay, is one 4-D vector at each place.
"""

from collections.abc import Iterator

from torch import Tensor, nn
from torch.nn import functional

from gictorch.codecs.cascade.sparse.level import Level, Pass, Size
from gictorch.codecs.cascade.sparse.modes.field import Field
from gictorch.codecs.cascade.sparse.options import SparseOptions
from gictorch.codecs.containers import module_dict
from gictorch.transforms.saab import CHANNELS, DC


def halved(size: Size) -> Size:
    return (size[0] + 1) // 2, (size[1] + 1) // 2


class Cascade(nn.Module):
    """Codes B×1×H×W planes that are measured in quantiser steps.

    The deepest DC node of the recipe's tree repeats until one place is left.
    """

    def __init__(self, options: SparseOptions, primary: bool) -> None:
        super().__init__()
        self.paths = options.paths()
        self.last = max((path for path in self.paths if not path.strip("d")), key=len)
        self.levels = module_dict(
            {
                f"node_{path}": Level(options, len(path), primary, not self._has(path + "d"))
                for path in self.paths
            }
        )

    def _has(self, path: str) -> bool:
        return path in self.paths or not path.strip("d")

    def level(self, path: str) -> Level:
        return self.levels[f"node_{path if path in self.paths else self.last}"]

    def _children(self, path: str, size: Size) -> str:
        """The channels that go deeper, DC first, from a node whose coefficients have this size."""
        return "".join(name for name in "d123" if size != (1, 1) and self._has(path + name))

    def nodes(self, size: Size, path: str = "") -> Iterator[tuple[str, Size]]:
        """Each node and the size of its coefficients, in coding order."""
        for name in self._children(path, halved(size)):
            yield from self.nodes(halved(size), path + name)
        yield path, halved(size)

    def macs(self, size: Size, fields: dict[str, Field]) -> int:
        """The decoder's multiply-accumulates."""
        total = 0
        for path, _ in self.nodes(size):
            level, symbols = self.level(path), fields[path]
            each = 16 + (level.predictor.macs_per_position() if level.predictor else 0)
            total += each * symbols.magnitudes.numel()
            total += 4 * len(symbols.rows)
            if level.coder.lattice is not None:
                total += level.coder.lattice.macs_per_vector() * len(symbols.by_lattice)
        return total

    def forward(self, planes: Tensor | None, size: Size, run: Pass, path: str = "") -> Tensor:
        """The decoded planes. A decoder has no `planes`, and every field in `run`."""
        level, half = self.level(path), halved(size)
        coefficients: Tensor | None = None if planes is None else level.saab(planes)
        children = self._children(path, half)
        if "d" in children:
            dc = None
            if coefficients is not None:
                dc = level.update(coefficients) if level.update else coefficients[:, DC:]
            base = level.predict(self(dc, half, run, path + "d"), coefficients)
        else:
            base = level.saab.haar.new_zeros(run.count, 4, *half)
        for name in children.lstrip("d"):
            channel = CHANNELS.index(name)
            left = None if coefficients is None else (coefficients - base)[:, channel, None]
            decoded = self(left, half, run, path + name)
            base = base + functional.pad(decoded, (0, 0, 0, 0, channel, DC - channel))
        return level.finish(base, coefficients, size, path, run)
