"""The recipe keys of gic_v1."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal, NamedTuple

from gictorch.errors import OptionError
from gictorch.io.recipes import within
from gictorch.rate.quality import MAX_STEP, MIN_STEP, check_steps


class Stage(NamedTuple):
    block: int  # its side; a block larger than its codebook's is wrapped
    book: int
    gain: int  # on the codewords


@dataclass(frozen=True)
class MultiGridOptions:
    """`books` has [side, components, codewords] for each codebook. `grids` runs from the finest,
    its last entry serving all coarser ones, and has [block, book, gain] for each stage."""

    quality_steps: tuple[float, ...] = within((400.0, 30.0), MIN_STEP, MAX_STEP)
    rate_weight: float = within(0.12, 0.001, 10)
    books: tuple[tuple[int, ...], ...] = within(((4, 16, 256),), 1, 4096)
    grids: tuple[tuple[tuple[int, ...], ...], ...] = within((((4, 0, 1),),), 0, 256)
    candidates: int = within(3, 1, 4)  # nested codebooks, each a quarter the size of the next
    guidance: bool = True
    early_termination: bool = True
    huffman: bool = False
    _: KW_ONLY
    # Each direction has codewords of its own, or its blocks are turned to face one way.
    directions: Literal["separate", "turned"] = "separate"

    def __post_init__(self) -> None:
        check_steps(self.quality_steps)
        if any(
            len(b) != 3 or b[0] not in (2, 4, 8, 16) or b[1] > b[0] ** 2 or b[2] < 2
            for b in self.books
        ):
            raise OptionError(
                "recipe key 'model.books' needs [side, components, codewords]: a side of 2, 4, 8 "
                "or 16, at most side² components, and 2 or more codewords"
            )
        if not self.grids or not all(map(self._valid, self.grids)):
            raise OptionError(
                "recipe key 'model.grids' needs [block, book, gain] stages whose blocks are "
                "falling powers of two, none smaller than its book's side"
            )

    def _valid(self, stages: tuple[tuple[int, ...], ...]) -> bool:
        if not stages or any(len(s) != 3 or s[1] >= len(self.books) or not s[2] for s in stages):
            return False
        blocks = [block for block, _, _ in stages]
        return blocks == sorted(blocks, reverse=True) and all(
            block.bit_count() == 1 and block >= self.books[book][0] for block, book, _ in stages
        )

    def stages(self, grid: int) -> list[Stage]:
        return [Stage(*stage) for stage in self.grids[min(grid, len(self.grids) - 1)]]
