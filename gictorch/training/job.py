"""What `gictorch.train` is asked for: its checks, its Run, and what it says on the way."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gictorch.codecs.registry import DEFAULT_CODEC
from gictorch.errors import GicError, Interrupted, Notify, OptionError, keep_quiet
from gictorch.io.checkpoints import Checkpoint, read_checkpoint
from gictorch.io.files import PathLike
from gictorch.io.locations import CHECKPOINTS
from gictorch.io.progress import progress_display
from gictorch.io.shipped import MODEL_FILE, find_checkpoint
from gictorch.rate.quality import DEFAULT_QUALITY, check_number
from gictorch.training.distortions import Distortion, UsersLoss, name_of
from gictorch.training.hardware import Hardware
from gictorch.training.options import Recipe, load_recipe, trainable_class
from gictorch.training.run import Run, options_only
from gictorch.training.sources import sources_of
from gictorch.training.state import FITTED_FILE, STATE_FILE, State
from gictorch.training.stopping import Halt
from gictorch.training.watchers import Watchers


def _print(line: str) -> None:
    print(line, flush=True)


@dataclass(frozen=True)
class Job:
    """The arguments of `gictorch.train`."""

    recipe: PathLike | None
    data: Any
    out: PathLike | None
    settings: Mapping[str, Any] | Sequence[str]
    loss: str | Distortion | None
    checkpoint: PathLike | None
    init: PathLike | None
    resume: bool
    force: bool
    seed: int
    hardware: Hardware
    watchers: Watchers
    verbose: bool

    def _overrides(self) -> list[str]:
        given = [self.settings] if isinstance(self.settings, str) else self.settings
        if isinstance(given, Mapping):
            given = [f"{key}={json.dumps(value, default=float)}" for key, value in given.items()]
        loss = name_of(self.loss) if callable(self.loss) else self.loss
        return [*given, *[f"refine.loss={loss}"] * (loss is not None)]

    def _load(self, name: str, start: Checkpoint | None, resumed: State | None = None) -> Recipe:
        gpu = resumed.gpu_settings if resumed else self.hardware.has_gpu
        stored = resumed.options if resumed else None
        return load_recipe(name, self._overrides(), self.data is None, start, stored, gpu)

    def _start(self) -> tuple[str, Checkpoint | None]:
        """The recipe's name, and the weights to start from."""
        if self.checkpoint and self.init:
            raise OptionError("give only one of checkpoint and init")
        start = read_checkpoint(find_checkpoint(self.checkpoint)) if self.checkpoint else None
        name = str(self.recipe or (start.codec if start else DEFAULT_CODEC))
        if self.init:
            from gictorch.interop.lvqac_start import lvqac_start

            start = lvqac_start(Path(self.init), self._load(name, None).model)
        return name, start

    def _check_folder(self, folder: Path) -> None:
        if folder.resolve().is_relative_to(CHECKPOINTS.resolve()):
            raise GicError(f"{folder} holds the shipped weights; choose another --out")
        if os.environ.get("LOCAL_RANK", "0") != "0" or self.resume:
            return
        start = find_checkpoint(self.checkpoint) if self.checkpoint else self.init
        for path in (folder / name for name in (MODEL_FILE, FITTED_FILE, STATE_FILE)):
            if path.exists() and not self.force:
                raise GicError(f"{path} exists; pass --resume, --force or another --out")
            if start and path.resolve() == Path(start).resolve():
                raise GicError(f"{path} is the checkpoint to start from; choose another --out")

    def _state_to_resume(self, folder: Path) -> State | None:
        if (folder / STATE_FILE).exists():
            return State.read(folder)
        if (folder / MODEL_FILE).exists() and not self.force:
            raise GicError(f"{folder} has weights but no {STATE_FILE} to resume from")
        return None  # a run that was killed before its first save starts again

    def _announce(self, run: Run, name: str, resumed: State | None, say: Notify) -> None:
        recipe = run.recipe
        if self.data is None:
            say("No --data: this is a demonstration on the bundled samples, not a useful model.")
        if recipe.name != name:
            say(
                f"These settings or weights belong to an earlier design, so {recipe.name} "
                "is trained."
            )
        if self.init:
            weight = run.model.distortion_weight(DEFAULT_QUALITY)
            say(f"{self.init} is quality {DEFAULT_QUALITY:g}, which trains at λ = {weight:.2g}")
        if self.hardware.has_gpu:
            say(
                f"training on {self.hardware.gpu_name()}: {recipe.refine.steps} steps of "
                f"{run.data.batch} crops, at a learning rate of {recipe.refine.learning_rate:g}, "
                f"with {run.data.workers} workers"
            )
        if resumed:
            say(f"resuming after round {resumed.rounds_done} and step {resumed.steps_done}")

    def _train(self, run: Run, is_heard: bool) -> None:
        try:
            if is_heard:
                with progress_display(run.pace()) as progress:
                    run.train(_print, progress)
            else:
                run.train(keep_quiet, lambda label, done, total: None)
        except Halt as halt:
            # A launcher kills all of a machine's processes when one fails, so only the first does.
            if run.fabric.local_rank:
                raise SystemExit(0) from None
            raise Interrupted(
                f"interrupted by {halt} after round {run.state.rounds_done} and step "
                f"{run.state.steps_done}; the state is saved in {run.folder}: to go on, "
                "repeat the command with --resume",
                halt.number,
            ) from None

    def run(self) -> Path:
        say = _print if self.verbose else keep_quiet
        name, start = self._start()
        recipe = self._load(name, start)
        seed = int(check_number("--seed", self.seed, 0, 2**31))
        sources = sources_of(self.data)
        folder = Path(self.out or Path("runs", Path(name).stem))
        self._check_folder(folder)
        if not getattr(trainable_class(recipe.codec), "needs_training", True):
            options_only(recipe).save(folder / MODEL_FILE)
            say(f"{recipe.codec} needs no training: {folder / MODEL_FILE} holds only its options")
            return folder / MODEL_FILE
        resumed = None
        if self.resume:  # only the first machine has the state, unless the folder is shared
            resumed = self.hardware.from_first(lambda: self._state_to_resume(folder))
            recipe = self._load(name, start, resumed)
        loss = UsersLoss(recipe.refine.loss, self.loss) if callable(self.loss) else None
        run = Run(recipe, sources, folder, self.hardware, seed, start, resumed, loss, self.watchers)
        is_heard = self.verbose and run.fabric.is_global_zero
        self._announce(run, name, resumed, say if is_heard else keep_quiet)
        self._train(run, is_heard)
        return folder / MODEL_FILE
