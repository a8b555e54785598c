"""What changes from one step of refinement to the next. Steps count from 0."""

from gictorch.training.options import RefineOptions

LONGEST_GRADIENT = 1.0  # a longer one is shortened to this
_WARM_UP_STEPS = 20


def learning_rate(options: RefineOptions, step: int) -> float:
    warmth = min(1, (step + 1) / _WARM_UP_STEPS)
    return options.learning_rate * warmth * min(1, 0.02 + 2 * (1 - step / options.steps))


def step_seed(seed: int, step: int, rank: int) -> int:
    """With a seed for each step, a resumed run draws what an unbroken one would."""
    return hash((seed, step, rank))
