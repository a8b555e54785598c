"""The recipe keys of a sparse cascade."""

import re
from dataclasses import dataclass

from gictorch.codecs.cascade.common import require_entries
from gictorch.codecs.cascade.sparse.modes.options import ModeOptions
from gictorch.errors import OptionError
from gictorch.io.recipes import within
from gictorch.rate.quality import MAX_STEP, MIN_STEP, check_steps

_MOST_TABLE_CELLS = 1 << 18


@dataclass(frozen=True)
class SparseOptions(ModeOptions):
    """Lists run from the finest level down, and their last entry serves all deeper ones."""

    quality_steps: tuple[float, ...] = within((200.0, 3.0), MIN_STEP, MAX_STEP)
    levels: int = within(5, 1, 11)
    deeper_count: int = within(1, 1, 8)
    deeper_energy: float = within(0.0, 0, 1)
    tree: tuple[str, ...] = ()
    stages: tuple[tuple[tuple[int, ...], ...], ...] = within((((2, 4), (4, 16)),), 1, 4096)
    step_scales: tuple[float, ...] = within((1.0,), 0.1, 10)
    predictor: bool = True
    hidden_units: tuple[int, ...] = within((0,), 0, 256)
    regions: tuple[int, ...] = within((4096,), 1, 4096)  # places across that share a candidate
    post_filter: bool = True

    def __post_init__(self) -> None:
        check_steps(self.quality_steps)
        require_entries(self, "stages", "step_scales", "hidden_units", "regions")
        for stages in self.stages:
            if any(len(stage) != 2 for stage in stages) or max(stages, default=[0])[0] != 4:
                raise OptionError(
                    "recipe key 'model.stages' needs, for each level, [dimensions, codewords] "
                    "pairs whose dimensions reach exactly 4"
                )
            sizes = [size for _, size in stages]
            if self.groups * max(sizes) * max(sizes[:-1], default=1) > _MOST_TABLE_CELLS:
                raise OptionError("recipe key 'model.stages' would need too large a table")
        if not (self.groups or self.lattice):
            raise OptionError("a recipe needs 'model.groups' above 0, or 'model.lattice'")
        if self.candidates and (self.huffman or max(self.candidates) >= self.groups):
            raise OptionError(
                "recipe key 'model.candidates' needs numbers below 'model.groups', and no Huffman"
            )
        if any(not re.fullmatch("[123d]{0,10}", p) or p[:-1] not in self.tree for p in self.tree):
            raise OptionError("recipe key 'model.tree' needs paths of 1, 2, 3 and d, with parents")

    def paths(self) -> tuple[str, ...]:
        return self.tree or tuple("d" * level for level in range(self.levels))
