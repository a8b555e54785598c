"""How a release's work was stored. Copy this folder into a checkout of its commit, and there run

python -m tests.release.make

The stored files are the release's own work, so no later commit may make them again. This is the
script for the latest release. The first had fewer names in its manual, no C, and no list of flags.
"""

import contextlib
import dataclasses
import importlib
import inspect
import json
import pkgutil
import re
import shutil
import tempfile
from pathlib import Path
from unittest import mock

import torch

import gictorch
from gictorch import cli, quantizers, transforms
from gictorch.codecs.base import Codec
from gictorch.codecs.registry import codec_class
from gictorch.training.options import DataOptions, FitOptions, RefineOptions
from gictorch.training.state import State
from tests.release.commands import QUALITY, RELEASES, picture
from tests.release.signatures import flags_of_commands, signature_text

RELEASE = RELEASES[-1]
STORED = RELEASE.folder
NAMED_IN_THE_MANUAL = {
    "gictorch": gictorch.__all__,
    "gictorch.errors": ["FormatError"],
    "gictorch.io.checkpoints": ["Checkpoint"],
    "gictorch.metrics": gictorch.metrics.__all__,
    "gictorch.quantizers": quantizers.__all__,
    "gictorch.quantizers.codebook": ["anneal"],
    "gictorch.quantizers.sparse": ["Pursuit", "k_svd", "orthogonal_matching_pursuit"],
    "gictorch.transforms": transforms.__all__,
}
KERNEL_TYPES = re.compile(r"\b(Canvas|Coder|Encoder|Tables)\b")  # a method on these is private


def store_models(scratch):
    for codec, command in RELEASE.models.items():
        assert cli.main([*command, f"--out={scratch / codec}"]) == 0
        weights = shutil.copy(
            scratch / codec / "model.safetensors", STORED / f"{codec}.safetensors"
        )
        data = gictorch.encode(picture(), quality=QUALITY, checkpoint=weights)
        (STORED / f"{codec}.gic").write_bytes(data)
        gictorch.decode(data, checkpoint=weights).save(STORED / f"{codec}.png", optimize=True)
    model = gictorch.load(quality=QUALITY, checkpoint=STORED / "gic_v2.safetensors")
    torch.save(model.state_dict(), STORED / "gic_v2.pth.tar")


def store_state(name, command, moment):
    save = State.save

    def save_and_store(state, folder):
        save(state, folder)
        if (state.rounds_done, state.steps_done) == moment:
            unneeded = shutil.ignore_patterns("fitted.*", "logs", "tensorboard")
            shutil.copytree(folder, STORED / name, ignore=unneeded)

    with mock.patch.object(State, "save", save_and_store):
        assert cli.main([*command, f"--out={name}"]) == 0


def surface_of(module, name, value):
    if inspect.isfunction(value):
        yield f"{module}:{name}{signature_text(value)}"
        return
    constructor = inspect.isfunction(value.__init__) or hasattr(value, "_fields")
    yield f"{module}:{name}{signature_text(value) if constructor else ''}"
    for key in vars(value):
        method = getattr(value, key, None)
        public = not key.startswith("_") and (
            inspect.isfunction(method) or inspect.ismethod(method)
        )
        if public and not KERNEL_TYPES.search(str(inspect.signature(method))):
            yield f"{module}:{name}.{key}{signature_text(method)}"


def store_surface():
    lines = []
    modules = [found.name for found in pkgutil.walk_packages(gictorch.__path__, "gictorch.")]
    for module in ["gictorch", *modules]:
        for name, value in inspect.getmembers(importlib.import_module(module), callable):
            own = inspect.isclass(value) and value.__module__ == module and name[0] != "_"
            if name in NAMED_IN_THE_MANUAL.get(module, ()) or (
                own and (issubclass(value, torch.nn.Module | Codec) or name.endswith("Options"))
            ):
                lines += surface_of(module, name, value)
    (STORED / "surface.txt").write_text("\n".join(lines) + "\n")


def store_recipe_keys():
    tables = {codec: codec_class(codec).options_type for codec in gictorch.list_codecs()}
    tables |= {"data": DataOptions, "fit": FitOptions, "refine": RefineOptions}
    keys = {
        name: " ".join(f.name for f in dataclasses.fields(kind)) for name, kind in tables.items()
    }
    (STORED / "recipe_keys.json").write_text(json.dumps(keys, indent=2) + "\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        store_models(Path(folder))
        for name, (command, moment) in RELEASE.killed.items():
            store_state(name, command, moment)
    store_surface()
    store_recipe_keys()
    (STORED / "flags.json").write_text(json.dumps(flags_of_commands(), indent=2) + "\n")
    shutil.copy("core/include/gic.h", STORED)
