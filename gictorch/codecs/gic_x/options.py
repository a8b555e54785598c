"""The recipe keys of gic_x, and the numbering of classes that follows from them."""

from dataclasses import dataclass

import numpy as np

from gictorch.codecs.gic_x.geometry import FAMILIES, LEARNED, REFERENCES
from gictorch.errors import OptionError
from gictorch.forking import cached_property
from gictorch.io.recipes import for_training, within
from gictorch.native import core
from gictorch.rate.quality import MAX_STEP, MIN_STEP, check_steps

MIN_EFFORT, DEFAULT_EFFORT = core.GIC_MIN_EFFORT, core.GIC_DEFAULT_EFFORT
MAX_EFFORT = core.GIC_MAX_EFFORT


@dataclass(frozen=True)
class BlockOptions:
    """`classes` has a count for each family from 4×4 to 64×64.

    `palette` and `block_copy` are the tools for screenshots, text and flat colour. `nudges` lets
    each superblock pick among a few steps, and `deep_context` gives the network a second layer.
    `compact` stores the classes in bytes. A `coarse_filter` runs the post-filter's network once for
    each square of 2×2 pixels. `fair_rounds` keep rare classes in use. A `tuned_share` of the
    training crops is coded again with the perceptual tuning, to teach the probabilities.
    """

    quality_steps: tuple[float, ...] = within((200.0, 1.6), MIN_STEP, MAX_STEP)
    rate_weight: float = within(0.32, 0.001, 10)
    classes: tuple[int, ...] = within((4,) * FAMILIES, 1, core.MAX_CLASSES)
    pca_rounds: int = for_training(12, 1, 1e6)
    training_effort: int = for_training(4, MIN_EFFORT, MAX_EFFORT)
    trellis: bool = True
    rectangles: bool = True
    chroma_from_luma: bool = True
    deblocking: bool = True
    post_filter: bool = True
    palette: bool = False
    block_copy: bool = False
    nudges: bool = False
    deep_context: bool = False
    compact: bool = False
    coarse_filter: bool = False
    fair_rounds: int = for_training(0, 0, 1e6)
    tuned_share: float = for_training(0.0, 0, 1)

    def __post_init__(self) -> None:
        check_steps(self.quality_steps)
        if len(self.classes) != FAMILIES:
            raise OptionError(f"recipe key 'model.classes' needs {FAMILIES} numbers")

    @cached_property
    def numbering(self) -> "Numbering":
        return Numbering(np.array(self.classes, np.int64))


class Numbering:
    """A class is a stored dictionary. A label is a class in one orientation, numbered as the
    network's output that predicts it; label 0 stands for no block."""

    def __init__(self, classes: np.ndarray) -> None:
        self.first_class = np.concatenate([[0], classes.cumsum()])
        self.family_of_class = np.repeat(np.arange(FAMILIES, dtype=np.int64), classes)
        families, upright = np.divmod(np.arange(2 * FAMILIES, dtype=np.int64), 2)
        square = families % 2 == 0
        self.label_counts = classes[families] * np.where(square, 2 - 2 * upright, 1)
        ends = core.CLASS_HEADS + (-(-self.label_counts // core.STRIP) * core.STRIP).cumsum()
        self.first_label = np.concatenate([[core.CLASS_HEADS], ends[:-1]])
        self.labels = int(ends[-1])
        self.class_of, self.transposed = np.zeros((2, self.labels), np.int64)
        self.is_class = np.zeros(self.labels, bool)
        for shape, (first, count) in enumerate(zip(self.first_label, self.label_counts)):
            own, flipped = np.divmod(np.arange(count, dtype=np.int64), 2 if square[shape] else 1)
            self.class_of[first : first + count] = self.first_class[families[shape]] + own
            self.transposed[first : first + count] = flipped + upright[shape]
            self.is_class[first : first + count] = True
        self.atom_sizes = classes * LEARNED**2
        self.predictor_sizes = classes * LEARNED * REFERENCES
