"""The recipe keys of gic_v3."""

import dataclasses
from dataclasses import KW_ONLY, dataclass
from typing import Any

from gictorch.codecs.cascade.options import CascadeOptions
from gictorch.errors import OptionError
from gictorch.io.recipes import within

GRIDS = 3
MOST_LAYERS = 4


@dataclass(frozen=True)
class LayeredOptions(CascadeOptions):
    """The cascade's keys shape the first layer. Later layers share one more cascade."""

    joint_table: tuple[tuple[float, ...], ...] = within(((1.0, 0.0, 0.0),), 0, 1.5)
    later_levels: int = within(2, 1, 11)
    later_groups: int = within(4, 0, 32)
    _: KW_ONLY
    # The steps of an embedded file's layers, as multiples of the quality's.
    embedded_steps: tuple[float, ...] = within((2.4, 1.45, 0.9), 0.1, 20)
    embedded_grids: bool = True  # whether those layers may stay at a smaller size
    # Where layers follow it, the first one's step grows by these factors from level to level.
    first_growth: tuple[float, ...] = within((), 1, 2)
    later_rate_weight: float = within(0.0, 0, 10)  # 0 is the first layer's

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.joint_table or any(
            len(row) != GRIDS or max(row) < 0.5 for row in self.joint_table
        ):
            raise OptionError(
                f"recipe key 'model.joint_table' needs rows of {GRIDS} numbers, one at least 0.5"
            )
        steps = self.embedded_steps
        if not 2 <= len(steps) <= MOST_LAYERS or list(steps) != sorted(set(steps), reverse=True):
            raise OptionError(
                f"recipe key 'model.embedded_steps' needs 2 to {MOST_LAYERS} falling numbers"
            )

    def later(self) -> CascadeOptions:
        own: dict[str, Any] = {
            "levels": self.later_levels,
            "rate_weight": self.later_rate_weight or self.rate_weight,
        }
        if not self.dense:
            own |= {"diamond": False, "companding": False, "lattice": True, "candidates": ()}
            own |= {"tree": (), "groups": self.later_groups, "hidden_units": (0,)}
        return dataclasses.replace(self, **own)
