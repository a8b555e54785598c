"""Keeps released import paths working after their modules have moved or been split."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# A released module, and those that now hold its contents. All are under `gictorch`.
MOVED = {
    "codecs.blocks.choices": ["codecs.gic_x.model.choices"],
    "codecs.blocks.context_model": ["codecs.gic_x.model.network"],
    "codecs.blocks.cost": ["codecs.gic_x.cost"],
    "codecs.blocks.dictionaries": ["codecs.gic_x.model.dictionaries"],
    "codecs.blocks.filter_model": ["codecs.gic_x.model.post_filter"],
    "codecs.blocks.geometry": ["codecs.gic_x.geometry"],
    "codecs.blocks.model": ["codecs.gic_x.model.replay"],
    "codecs.blocks.options": ["codecs.gic_x.options"],
    "codecs.blocks.seeding": ["codecs.gic_x.model.seeding"],
    "codecs.blocks.trace": ["codecs.gic_x.trace"],
    "codecs.cascade.level": ["codecs.cascade.sparse.level"],
    **{
        f"codecs.cascade.modes.{name}": [f"codecs.cascade.sparse.modes.{name}"]
        for name in ("coder", "contexts", "field", "filtering", "options", "weights")
    },
    "codecs.cascade.planes": ["codecs.cascade.sparse.planes"],
    "codecs.cascade.tree": ["codecs.cascade.sparse.tree"],
    "codecs.describe": ["pictures.describe"],
    "codecs.hyperprior.context": ["codecs.lvqac.context"],
    "codecs.hyperprior.exact": ["codecs.lvqac.exact"],
    "codecs.hyperprior.model": ["codecs.lvqac.model", "codecs.lvqac.options"],
    "codecs.hyperprior.symbols": ["codecs.lvqac.symbols"],
    "codecs.hyperprior.transforms": ["codecs.lvqac.transforms"],
    "codecs.layered.model": ["codecs.gic_v3.model", "codecs.gic_v3.options"],
    "codecs.model": ["codecs.base_model", "codecs.base_torch", "codecs.devices"],
    "codecs.multigrid.codebook": ["codecs.gic_v1.codebook"],
    "codecs.multigrid.guidance": ["codecs.gic_v1.guidance"],
    "codecs.multigrid.model": ["codecs.gic_v1.model"],
    "codecs.multigrid.options": ["codecs.gic_v1.options"],
    "codecs.multigrid.stage": ["codecs.gic_v1.stage"],
    "codecs.multigrid.syntax": ["codecs.gic_v1.syntax"],
    "codecs.pictures": [
        "pictures.encoding",
        "pictures.decoding",
        "pictures.truncation",
        "pictures.targets",
        "pictures.workers",
    ],
    "codecs.sparse.classifiers": ["codecs.ksvd.classifiers"],
    "codecs.sparse.dictionaries": ["codecs.ksvd.dictionaries"],
    "codecs.sparse.options": ["codecs.ksvd.options"],
    "codecs.sparse.syntax": ["codecs.ksvd.syntax"],
    "jit": ["kernels.jit"],
    "lanes": ["kernels.lanes"],
    "rate.contexts": ["codecs.cascade.sparse.modes.contexts"],
    "rate.embedded": ["codecs.gic_v3.embedded"],
    "rate.filtering": ["codecs.cascade.sparse.modes.filtering"],
    "rate.joint": ["codecs.gic_v3.joint"],
    "rate.modes": [
        "codecs.cascade.sparse.modes.coder",
        "codecs.cascade.sparse.modes.field",
        "codecs.cascade.sparse.modes.options",
    ],
    "rate.targets": ["pictures.targets"],
    "references": ["kernels.references"],
}
_PREFIX = "gictorch."


class _AliasImporter:
    """A finder and a loader, without the bases in `importlib.abc`, which is slow to import."""

    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if not fullname.startswith(_PREFIX):
            return None
        name = fullname.removeprefix(_PREFIX)
        is_package = any(old.startswith(f"{name}.") for old in MOVED)
        if is_package or name in MOVED:
            return ModuleSpec(fullname, self, is_package=is_package)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        """None asks for an ordinary module."""

    def exec_module(self, module: ModuleType) -> None:
        for home in MOVED.get(module.__name__.removeprefix(_PREFIX), ()):
            contents = vars(importlib.import_module(_PREFIX + home)).items()
            vars(module).update(item for item in contents if not item[0].startswith("__"))


def install() -> None:
    """Last among the importers, so that it is asked only for modules that do not exist."""
    sys.meta_path.append(_AliasImporter())
