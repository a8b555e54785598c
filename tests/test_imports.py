"""What each import offers, and what it costs."""

import importlib
import inspect
import pkgutil

import pytest
from torch import nn

import gictorch
from gictorch.aliases import MOVED
from gictorch.codecs.registry import codec_class
from tests.helpers import run_python


def test_importing_is_light():
    code = (
        "import sys, gictorch, gictorch.quantizers, gictorch.transforms;"
        "print({'torch', 'compressai', 'numba'} & sys.modules.keys())"
    )
    assert run_python("-c", code) == "set()\n"


@pytest.mark.parametrize("name", ["quantizers", "transforms"])
def test_every_torch_module_is_exported_by_name(name):
    package, defined = importlib.import_module(f"gictorch.{name}"), {}
    for found in pkgutil.iter_modules(package.__path__, f"gictorch.{name}."):
        for key, kind in inspect.getmembers(importlib.import_module(found.name), inspect.isclass):
            if issubclass(kind, nn.Module) and kind.__module__ == found.name:
                defined[key] = kind
    exported = {key: getattr(package, key) for key in package.__all__}
    assert defined and defined.items() <= exported.items()


@pytest.mark.parametrize("codec", gictorch.list_codecs())
def test_a_codec_lives_in_the_package_of_its_name(codec):
    assert codec_class(codec).__module__ == f"gictorch.codecs.{codec}.codec"


def test_an_old_path_holds_the_very_objects_of_its_new_homes():
    for old, homes in MOVED.items():
        alias = vars(importlib.import_module(f"gictorch.{old}"))
        for home in homes:
            contents = vars(importlib.import_module(f"gictorch.{home}"))
            assert all(alias[key] is contents[key] for key in contents if key[0] != "_"), old


def test_old_paths_work_in_every_form_of_import():
    code = (
        "import gictorch.codecs.blocks.model; from gictorch.rate import modes;"
        "from gictorch.codecs.model import *; from gictorch.codecs.sparse import dictionaries;"
        "kinds = gictorch.codecs.blocks.model.BlockModel, modes.ModeCoder, TorchCodec;"
        "print(*(kind.__name__ for kind in (*kinds, dictionaries.MultiClassDictionary)))"
    )
    assert run_python("-c", code) == "BlockModel ModeCoder TorchCodec MultiClassDictionary\n"


def test_a_path_that_never_existed_is_still_an_error():
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("gictorch.codecs.blocks.nothing")
