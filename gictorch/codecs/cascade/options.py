"""The recipe keys of a cascade."""

import re
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import TypeVar

from gictorch.codecs.cascade.modes.options import ModeOptions
from gictorch.errors import OptionError
from gictorch.io.recipes import within
from gictorch.kernels.lanes import LANES
from gictorch.rate.quality import MAX_STEP, MIN_STEP, check_steps

Entry = TypeVar("Entry")
KINDS = ("P", "QR")  # of plane, each with a cascade of its own
_MOST_TABLE_CELLS = 1 << 18
_DENSE_KEYS = {"codewords", "chroma_units", "context_units", "first_growth"}
SPARSE_KEYS = {
    *("groups", "stages", "lattice", "companding", "huffman", "predictor", "later_groups"),
    *("skip_contexts", "group_reach", "candidates", "regions", "thresholds"),
    *("deeper_count", "deeper_energy", "tree"),
}


@dataclass(frozen=True)
class CascadeOptions(ModeOptions):
    """Lists run from the finest level down, and their last entry serves all deeper ones.

    `dense` chooses between the two designs. Each has keys that the other does not read.
    """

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
    _: KW_ONLY
    dense: bool = False
    codewords: int = within(26, 0, 124)
    chroma_units: tuple[int, ...] = within((4,), 0, 256)  # as `hidden_units`, for Q and R
    context_units: tuple[int, ...] = within((16, 8), 1, LANES)  # for P, then for Q and R

    def __post_init__(self) -> None:
        check_steps(self.quality_steps)
        for key in (
            "stages",
            "step_scales",
            "hidden_units",
            "regions",
            "chroma_units",
            "context_units",
        ):
            if not getattr(self, key):
                raise OptionError(f"recipe key 'model.{key}' needs at least one entry")
        unread = SPARSE_KEYS if self.dense else _DENSE_KEYS
        for field in fields(self):
            if field.name in unread and getattr(self, field.name) != field.default:
                raise OptionError(
                    f"recipe key 'model.{field.name}' has no effect with "
                    f"'model.dense = {str(self.dense).lower()}'"
                )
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


def at_depth(values: Sequence[Entry], depth: int) -> Entry:
    return values[min(depth, len(values) - 1)]
