"""The recipe keys of gic_v3."""

import dataclasses
from dataclasses import dataclass

from gictorch.codecs.cascade.options import CascadeOptions
from gictorch.errors import OptionError
from gictorch.io.recipes import within

GRIDS = 3


@dataclass(frozen=True)
class LayeredOptions(CascadeOptions):
    """The cascade's keys shape the first layer. Later layers share a smaller, linear cascade."""

    joint_table: tuple[tuple[float, ...], ...] = within(((1.0, 0.0, 0.0),), 0, 1.5)
    later_levels: int = within(2, 1, 11)
    later_groups: int = within(4, 0, 32)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.joint_table or any(
            len(row) != GRIDS or max(row) < 0.5 for row in self.joint_table
        ):
            raise OptionError(
                f"recipe key 'model.joint_table' needs rows of {GRIDS} numbers, one at least 0.5"
            )

    def later(self) -> CascadeOptions:
        plain = {
            "diamond": False,
            "companding": False,
            "lattice": True,
            "candidates": (),
            "tree": (),
        }
        sizes = {"levels": self.later_levels, "groups": self.later_groups, "hidden_units": (0,)}
        return dataclasses.replace(self, **plain, **sizes)  # type: ignore[arg-type]
