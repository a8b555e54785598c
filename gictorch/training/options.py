"""A training recipe: the model's options, and how to draw data, fit and refine."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from gictorch.codecs.registry import codec_class
from gictorch.errors import OptionError
from gictorch.interop.baselines import Baseline, is_baseline
from gictorch.io.checkpoints import Checkpoint
from gictorch.io.imports import names_a_function
from gictorch.io.recipes import apply_overrides, parse_options, read_recipe, recipe_names, within

LOSSES = "mse", "ms-ssim", "ssimulacra2"


@dataclass(frozen=True)
class DataOptions:
    crop: int = within(256, 16, 4096)
    batch: int = within(4, 1, 4096)  # crops for each process
    qualities: tuple[float, ...] = within((0.5, 9.0), 0, 10)  # the range that is drawn from
    synthetic: float = within(0.0, 0, 1)  # the share of generated screens, text and line art
    cache_megabytes: int = within(768, 0, 1 << 20)
    workers: int = within(0, 0, 256)  # with a GPU, 0 means one for each spare core
    validation_images: int = within(12, 1, 1000)
    validation_crop: int = within(512, 16, 4096)
    augment: bool = False  # in refinement: turn, flip and shrink the crops, not only mirror them
    jpeg: float = within(0.0, 0, 1)  # the share of crops that pass through JPEG, on its grid
    # For pictures that are kept on the device: their room, and the use of each where they stream.
    device_megabytes: int = within(0, 0, 1 << 20)  # 0 is a third of what is free
    crops_per_picture: int = within(32, 1, 1e6)

    def __post_init__(self) -> None:
        if len(self.qualities) != 2 or self.qualities[0] > self.qualities[1]:
            raise OptionError("recipe key 'data.qualities' must be [lowest, highest]")


@dataclass(frozen=True)
class FitOptions:
    rounds: int = within(0, 0, 1e6)
    tune_rounds: int = within(0, 0, 1e6)  # in place of `rounds`, when starting from a checkpoint
    batches: int = within(16, 1, 1e6)  # in each round, over all processes
    memory: float = within(0.3, 0, 1)  # the weight of earlier rounds' statistics
    inherit: str = ""  # trained weights, whose parts of the same name and shape need no fit
    # As `data.augment`. It harms a cascade: across and down become alike, and its PCA mixes them.
    augment: bool = False
    quality_skew: float = within(1.0, 0.1, 10)  # above 1, low qualities are drawn more often


@dataclass(frozen=True)
class RefineOptions:
    steps: int = within(0, 0, 1e9)
    learning_rate: float = within(1e-3, 0, 1e9)
    loss: str = "mse"  # one of LOSSES, or module:name
    check_every: int = within(1000, 1, 1e9)  # steps between validations on real files
    save_every: int = within(100, 1, 1e9)
    optimizer: Literal["adam", "soap"] = "adam"
    relaxation: Literal["soft", "straight-through"] = "soft"
    hardness: tuple[float, ...] = within((1.0, 100.0), 1e-3, 1e6)  # at the first and last steps
    search_share: float = within(1.0, 0.01, 1)  # of a dense cascade's finest vectors
    freeze_inherited: bool = False
    # For gic_x. With 0 replays each step decides for itself; with more, `data.workers` decide.
    replays: int = within(0, 0, 1000)  # steps that each batch and its decisions serve
    decide_every: int = within(128, 1, 1e9)  # steps between updates of the weights that decide
    # Where the crops are made. "auto" is the device, if it is a GPU and the model is static.
    crops_on: Literal["auto", "host", "device"] = "auto"
    graph: bool = True  # whether a step on the device is replayed as a CUDA graph

    def __post_init__(self) -> None:
        if self.loss not in LOSSES and not names_a_function(self.loss):
            raise OptionError(
                f"recipe key 'refine.loss' must be {' or '.join(LOSSES)} or module:name, "
                f"not {self.loss!r}"
            )
        if len(self.hardness) != 2:
            raise OptionError("recipe key 'refine.hardness' must be [first, last]")


@dataclass(frozen=True)
class Recipe:
    name: str
    codec: str
    model: Any
    data: DataOptions
    fit: FitOptions
    refine: RefineOptions

    def schedule(self) -> dict[str, Any]:
        return {key: dataclasses.asdict(getattr(self, key)) for key in ("data", "fit", "refine")}


def trainable_class(codec: str) -> Any:
    return Baseline if is_baseline(codec) else codec_class(codec)


def _pop_settings(tables: dict[str, Any], key: str) -> list[str]:
    settings = tables.pop(key, [])
    if not isinstance(settings, list) or not all(type(each) is str for each in settings):
        raise OptionError(f"recipe key '{key}' must be a list of key=value texts")
    return settings


def load_recipe(
    name: str,
    overrides: Sequence[str] = (),
    demo: bool = False,
    start: Checkpoint | None = None,
    resumed: dict[str, Any] | None = None,
    gpu: bool = False,
) -> Recipe:
    """A recipe by name or path. Starting from a checkpoint takes the model's options from it.

    A recipe hands over to the one that it `replaces` when the overrides, the checkpoint or the
    `resumed` run's options belong to that one's design. With `gpu` and `demo`, the recipe's lists
    of those names apply in turn, before the overrides.
    """
    tables = Baseline.recipe(name) if is_baseline(name) else read_recipe(name)
    codec, replaced = tables.pop("codec", None), tables.pop("replaces", None)
    if replaced is not None and (replaced == name or replaced not in recipe_names()):
        raise OptionError("recipe key 'replaces' must name another bundled recipe")
    if not isinstance(codec, str):
        raise OptionError(f"{name}: a recipe needs a 'codec' key that names its codec")
    presets = _pop_settings(tables, "gpu") * gpu + _pop_settings(tables, "demo") * demo
    sections = {
        "model": trainable_class(codec).options_type,
        "data": DataOptions,
        "fit": FitOptions,
        "refine": RefineOptions,
    }
    for key, table in tables.items():
        if key not in sections or not isinstance(table, dict):
            raise OptionError(f"unknown recipe key '{key}'; its tables are {', '.join(sections)}")
    if start is not None and start.codec != codec:
        raise OptionError(f"the checkpoint is for {start.codec}, not {codec}")
    if replaced:
        apply_overrides(changes := dict[str, Any](), overrides, sections)
        stored = start.options if start else resumed
        if trainable_class(codec).is_earlier_design(changes.get("model", {}), stored):
            return load_recipe(replaced, overrides, demo, start, gpu=gpu)
    if start is not None:
        tables["model"] = start.model_table(sections["model"])
    elif resumed is not None:  # a key that is newer than the run keeps its default
        tables["model"] = {k: v for k, v in tables.get("model", {}).items() if k in resumed}
        if name in recipe_names() and "quality_steps" in resumed:  # the recipe's may be newer
            tables["model"]["quality_steps"] = resumed["quality_steps"]
    apply_overrides(tables, [*presets, *overrides], sections)
    parsed = {key: parse_options(kind, tables.get(key, {}), key) for key, kind in sections.items()}
    recipe = Recipe(name, codec, **parsed)
    if recipe.refine.loss == "ms-ssim" and recipe.data.crop <= 160:
        raise OptionError("the ms-ssim loss needs 'data.crop' above 160")
    return recipe
