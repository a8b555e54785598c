"""The recipe keys that shape a level's modes."""

from dataclasses import dataclass

from gictorch.io.recipes import within


@dataclass(frozen=True)
class ModeOptions:
    groups: int = within(8, 0, 32)
    lattice: bool = True
    diamond: bool = True
    companding: bool = True
    huffman: bool = False
    skip_contexts: bool = True
    group_reach: int = within(1, 0, 3)
    candidates: tuple[int, ...] = within((), 1, 31)  # the groups that each filtered codebook keeps
    thresholds: tuple[float, ...] = within(
        (), -1, 10
    )  # of skipping, in squared steps, tried beside 0
    rate_weight: float = within(0.12, 0.001, 10)
