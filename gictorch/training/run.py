"""One training run: fit, refine, and keep whichever weights make the best validation files."""

import contextlib
import dataclasses
import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import torch

from gictorch.codecs.base_model import CodecModel
from gictorch.codecs.devices import full_precision
from gictorch.codecs.registry import open_codec
from gictorch.errors import GicError, OptionError
from gictorch.evaluation.contenders import contender_of
from gictorch.fitting.widening import widen
from gictorch.io.checkpoints import Checkpoint
from gictorch.io.packing import pack_module
from gictorch.io.recipes import as_table, parse_options
from gictorch.io.shipped import MODEL_FILE, revisions
from gictorch.training.data import Batch, Batches, training_pictures
from gictorch.training.deciding import Deciders
from gictorch.training.device.pool import Pool, room_on
from gictorch.training.device.refine import DeviceRefinement
from gictorch.training.device.stock import Stock
from gictorch.training.distortions import UsersLoss, open_loss
from gictorch.training.fit import fit_rounds
from gictorch.training.hardware import Hardware
from gictorch.training.loading import Loader
from gictorch.training.options import Recipe, trainable_class
from gictorch.training.refine import (
    Refinement,
    compile_static_parts,
    static_parts,
    suited_convolutions,
)
from gictorch.training.replays import Place, Replays
from gictorch.training.schedule import LONGEST_GRADIENT
from gictorch.training.sources import Source
from gictorch.training.state import FITTED_FILE, State
from gictorch.training.stopping import Halt, StopSignals
from gictorch.training.validation import score_files, scorers_for, side_by_side, summary
from gictorch.training.validation_set import mixed_validation_set
from gictorch.training.watchers import Watchers, report_validation

Progress = Callable[[str, int, int], None]  # a phase, then how much of how much is done
_PLAN_STREAM, _FIT_STREAM, _REFINE_STREAM = range(3)
_PLAN_BATCHES = 4
_DESCRIBE_EVERY = 20  # rounds
_CLOSED_FORM = "closed form"
_SETTLED_ROUND = 1000  # rounds on trained weights count from here, past every seeding round


def options_only(recipe: Recipe) -> Checkpoint:
    """The checkpoint of a codec that has no weights."""
    return Checkpoint(recipe.codec, as_table(recipe.model), {})


def _start_from(model: CodecModel, start: Checkpoint) -> None:
    """If the model is wider than the checkpoint, its new units start silent."""
    kind = trainable_class(start.codec)
    theirs = parse_options(kind.options_type, start.model_table(kind.options_type), "model")
    options = dataclasses.replace(model.options, **{k: getattr(theirs, k) for k in model.widths})
    narrow = model if options == model.options else kind.new_module(options)
    narrow.start_from(start.arrays)
    if narrow is not model:
        widen(model, narrow)


def _seed_draws(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed)
    torch.manual_seed(seed)


def _inherit(model: CodecModel, source: str, copy: bool) -> set[str]:
    """The names of the parameters that `source` has too; `copy` takes its values."""
    if not source:
        return set()
    ours, options = model.state_dict(), []
    for revision in revisions(source):
        theirs = open_codec(None, revision).module().state_dict()
        shared = {k: v for k, v in theirs.items() if k in ours and ours[k].shape == v.shape}
        options.append((shared, len(theirs)))
    # A recipe may be older than the newest weights of its name, which would miss their new parts.
    shared, _ = max(options, key=lambda option: (len(option[0]), -option[1]))
    if copy and shared:
        model.inherit(shared)
    return set(shared)


class Run:
    """Starts from `start`'s weights if given; `resumed` is the state of a run to go on with."""

    def __init__(
        self,
        recipe: Recipe,
        files: Sequence[Path] | Sequence[Source],
        folder: Path,
        hardware: Hardware,
        seed: int = 0,
        start: Checkpoint | None = None,
        resumed: State | None = None,
        loss: UsersLoss | None = None,
        watchers: Watchers | None = None,
    ) -> None:
        self.recipe, self.folder, self.hardware = recipe, folder, hardware
        self.distortion = loss or open_loss(recipe.refine.loss)
        self.watchers = watchers or Watchers()
        sources = [each for each in files if isinstance(each, Source)]
        sources = sources or [Source([each for each in files if isinstance(each, Path)], 1.0)]
        self.seed, wide = (resumed.seed, resumed.wide_validation) if resumed else (seed, True)
        _seed_draws(self.seed)  # a Dataset may crop at random, and must give the same crops again
        self.crops, self.caveat = mixed_validation_set(sources, recipe.data, wide)
        self.data, cache = recipe.data, recipe.data.cache_megabytes << 20
        if hardware.has_gpu and not self.data.workers:
            self.data = dataclasses.replace(self.data, workers=hardware.spare_cores())
            cache //= self.data.workers  # each has its own
        self.pictures = training_pictures(sources, cache)
        kind = trainable_class(recipe.codec)
        first = self._batches(_PLAN_STREAM)
        options = kind.plan(recipe.model, (first[n].pixels for n in range(_PLAN_BATCHES)))
        self.state = resumed or State(
            as_table(options),
            seed,
            _SETTLED_ROUND * bool(start),
            wide_validation=wide,
            gpu_settings=hardware.has_gpu,
        )
        if resumed and parse_options(kind.options_type, resumed.options, "model") != options:
            raise OptionError(f"{folder} holds a run of another model: repeat its --set options")
        torch.manual_seed(self.seed)
        self.model = kind.new_module(options)
        if resumed:
            self.model.load_state_dict(resumed.weights)
        elif start:
            _start_from(self.model, start)
        self.inherited = _inherit(
            self.model, "" if self.state.first_round else recipe.fit.inherit, not resumed
        )
        if hardware.compile and not static_parts(self.model):
            raise OptionError(
                f"--compile needs the static shapes of a dense cascade; {recipe.name} has none"
            )
        if recipe.refine.replays and self.model.decider(pack_module(self.model)) is None:
            raise OptionError(f"'refine.replays' is for gic_x; {recipe.name} decides at each step")
        if recipe.refine.crops_on == "device" and not self.model.is_static:
            raise OptionError(
                f"'refine.crops_on = device' needs the static step of a dense cascade; "
                f"{recipe.name} has none"
            )
        self.fabric = hardware.fabric
        self.signals = StopSignals(self.fabric)
        self.model.to(device := self.fabric.device)
        if isinstance(self.distortion, UsersLoss):
            self.distortion.prepare(self.data.crop, device)
            self.scorers = scorers_for(self.distortion, device)
        else:
            self.scorers = scorers_for(recipe.refine.loss, device)

    def _batches(self, stream: int) -> Batches:
        data, fit = self.data, self.recipe.fit
        if stream == _REFINE_STREAM:  # its loss already makes all qualities count alike
            return Batches(self.pictures, data, self.seed, stream)
        data = dataclasses.replace(data, augment=fit.augment)
        return Batches(self.pictures, data, self.seed, stream, fit.quality_skew)

    def _save_state(self) -> None:
        if self.fabric.is_global_zero:
            self.state.weights = self.model.state_dict()
            self.state.save(self.folder)

    def _checkpoint(self) -> Checkpoint:
        made = {"seed": self.seed, "rounds": self.state.rounds_done, "steps": self.state.steps_done}
        arrays = pack_module(self.model)
        training = self.recipe.schedule() | made
        whole = Checkpoint(self.recipe.codec, self.state.options, arrays, training)
        return whole.apart(type(self.recipe.model))

    def _validate(self, label: str, say: Callable[[str], None]) -> tuple[str, float]:
        """Round to the stored integers, and judge by real files.

        Gives the best summary so far, and this cost.
        """
        checkpoint = self._checkpoint()
        contender = contender_of(checkpoint, str(self.fabric.device))
        qualities = np.interp((0.15, 0.5, 0.85), (0, 1), self.recipe.data.qualities).tolist()
        qualities = self.model.distinct_qualities(qualities)
        score = score_files(self.model, contender, self.crops, qualities, self.scorers)
        better = score.cost < self.state.best_cost
        points = summary(score.points)
        say(f"{label}: cost {score.cost:.4f}, {points}{'' if better else '; not kept'}")
        if better and not self.state.steps_done:
            self.state.unrefined = label, score.points
        if better:
            self.state.best_cost, self.state.best_summary = score.cost, points
            self.state.best_points = score.points
            checkpoint.save(self.folder / MODEL_FILE)
        self._save_state()
        return self.state.best_summary, score.cost

    def _keep_if_better(self, label: str, say: Callable[[str], None]) -> float:
        # Shared, since it decides whether the processes meet here again.
        self.state.best_summary, cost = self.hardware.from_first(lambda: self._validate(label, say))
        return cost

    def _describe_fit(self, say: Callable[[str], None]) -> None:
        if lines := list(self.model.describe_fit(self.state.statistics)):
            say("\n".join([f"round {self.state.rounds_done}:", *lines]))

    def _fit(self, say: Callable[[str], None], progress: Progress) -> None:
        fit, tuning = self.recipe.fit, self.state.first_round > 0
        rounds = fit.tune_rounds if tuning else fit.rounds
        if tuning and not self.state.best_summary:
            self._keep_if_better("start", say)
        state, fitted = self.state, False
        with Deciders(self._batches(_FIT_STREAM)) as deciders:
            for _ in fit_rounds(
                self.fabric,
                self.model,
                deciders,
                fit,
                rounds,
                state,
                self.inherited,
                self.signals.check,
            ):
                self._save_state()
                progress("fitting", state.rounds_done, rounds)
                fitted = True
                if state.rounds_done % _DESCRIBE_EVERY == 0 or state.rounds_done == rounds:
                    self._describe_fit(say)
        if fitted or not self.state.best_summary:
            self.state.statistics = {}
            self._keep_if_better(_CLOSED_FORM if rounds else "untrained", say)
            if rounds and self.fabric.is_global_zero:
                self._checkpoint().save(self.folder / FITTED_FILE)

    @property
    def _is_on_device(self) -> bool:
        if (where := self.recipe.refine.crops_on) == "auto":
            return self.model.is_static and self.fabric.device.type != "cpu"
        return where == "device"

    @contextlib.contextmanager
    def _host_steps(self) -> Iterator[Iterable[Batch] | Replays]:
        """This process's batch for each step that is left."""
        options, batches = self.recipe.refine, self._batches(_REFINE_STREAM)
        rank, world, device = self.fabric.global_rank, self.fabric.world_size, self.fabric.device
        if options.replays:
            with Deciders(batches) as deciders:
                yield Replays(self.model, deciders, options, self.state, Place(rank, world, device))
            return
        numbers = range(self.state.steps_done * world + rank, options.steps * world, world)
        with Loader(batches.__getitem__, self.data.workers, device.type == "cuda") as loader:
            yield loader.map(numbers)

    @contextlib.contextmanager
    def _filled_pool(self, progress: Progress) -> Iterator[Pool]:
        def after_picture(done: int, total: int) -> None:
            progress("loading", done, total)
            if self.signals.is_due():
                self.signals.check()

        device, batches = self.fabric.device, self._batches(_REFINE_STREAM)
        room = room_on(device, self.data)
        stock = Stock(batches, self.recipe.refine.steps, room, self.fabric.global_rank)
        with Loader(stock.make, self.data.workers, device.type == "cuda") as loader:
            pool = Pool(stock, loader, device, self.state.steps_done)
            pool.fill(after_picture)
            yield pool

    def pace(self) -> dict[str, tuple[int, int]]:
        """For each phase: the pixels in one of its rounds or steps, and how many are done."""
        batch, world = self.data.batch * self.data.crop**2, self.fabric.world_size
        return {
            "fitting": (batch * max(self.recipe.fit.batches, world), self.state.rounds_done),
            "refining": (batch * world, self.state.steps_done),
        }

    def _refine(self, say: Callable[[str], None], progress: Progress) -> None:
        options, state = self.recipe.refine, self.state

        def after_step(loss: float) -> None:
            progress("refining", state.steps_done, options.steps)
            is_last = state.steps_done == options.steps or trainer.should_stop
            if state.steps_done % options.check_every == 0 or is_last:
                cost = self._keep_if_better(f"step {state.steps_done}", say)
                report_validation(trainer, cost, state.steps_done - 1)
            elif state.steps_done % options.save_every == 0:
                self._save_state()
            if state.steps_done < options.steps:
                self.signals.check()

        if not (steps := range(state.steps_done, options.steps)):
            return
        self.signals.check()
        for name, parameter in self.model.named_parameters():
            parameter.requires_grad_(not (options.freeze_inherited and name in self.inherited))
        if self.hardware.compile:
            compile_static_parts(self.model)
        watchers = self.watchers._replace(callbacks=[self.signals, *self.watchers.callbacks])
        trainer = self.hardware.trainer(len(steps), self.folder, watchers)
        common = self.model, options, state, after_step
        progress("refining", 0, 0)  # or the first step would seem to take a validation's time
        with suited_convolutions(self.model):
            if self._is_on_device:
                with self._filled_pool(progress) as pool:
                    say(pool.describe())
                    module = DeviceRefinement(
                        *common, pool, say, self.signals.is_due, self.distortion
                    )
                    trainer.fit(module.train(), steps)
            else:
                trainer.gradient_clip_val = LONGEST_GRADIENT  # the device's step clips by itself
                with self._host_steps() as batches:
                    trainer.fit(Refinement(*common, distortion=self.distortion).train(), batches)

    def _outcome(self) -> Iterator[str]:
        state, path = self.state, self.folder / MODEL_FILE
        yield f"validation: {state.best_summary}"
        if self.caveat:
            yield self.caveat
        label, points = state.unrefined or ("", {})
        improved = points != state.best_points or not label
        if improved and label:
            yield from side_by_side(label, points, state.best_points)
        if not improved and label != _CLOSED_FORM and (state.rounds_done or state.steps_done):
            yield f"nothing improved on the start: {path} has the weights that the run began with"
        elif not improved and state.steps_done:
            yield f"refinement improved nothing: {path} has the {label}'s weights"
        else:
            yield f"wrote {path}"

    def train(self, say: Callable[[str], None], progress: Progress) -> None:
        """On SIGTERM or Ctrl-C, this saves the state and raises Halt."""
        # A model holds these flags only in its forward pass, and cuDNN reads them again going back.
        precision = full_precision(self.fabric.device)
        with self.signals, precision if self.model.needs_float32 else contextlib.nullcontext():
            try:
                self._fit(say, progress)
                self._refine(say, progress)
            except Halt:
                self.hardware.from_first(self._save_state)
                raise
            except torch.OutOfMemoryError:
                raise GicError(
                    f"{self.fabric.device} is out of memory: lower data.batch from "
                    f"{self.data.batch}, or set data.device_megabytes, and pass --resume"
                ) from None
        if not self.state.best_summary:
            raise GicError("training made no usable weights: the validation cost is not a number")
        for line in self._outcome():
            say(line)
