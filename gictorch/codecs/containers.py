"""torch's containers of modules, under types that say what they hold."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar, cast

from torch import nn

Module = TypeVar("Module", bound=nn.Module)


def module_list(modules: Iterable[Module]) -> Sequence[Module]:
    return cast(Sequence[Module], nn.ModuleList(modules))


def module_dict(modules: Mapping[str, Module]) -> Mapping[str, Module]:
    return cast(Mapping[str, Module], nn.ModuleDict(modules))
