"""A recipe's model table, which chooses a design of cascade and has that one's keys."""

from dataclasses import dataclass, field, fields

from gictorch.codecs.cascade.dense.options import DenseOptions
from gictorch.codecs.cascade.sparse.options import SparseOptions
from gictorch.errors import OptionError

_DENSE, _SPARSE = ({each.name for each in fields(kind)} for kind in (DenseOptions, SparseOptions))
# Those that only one design reads. The last of each is gic_v3's.
SPARSE_KEYS = _SPARSE - _DENSE | {"later_groups"}
_DENSE_KEYS = _DENSE - _SPARSE | {"first_growth"}


@dataclass(frozen=True)
class CascadeOptions(DenseOptions, SparseOptions):
    """The other design's keys must keep their defaults."""

    dense: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        unread = SPARSE_KEYS if self.dense else _DENSE_KEYS
        for each in fields(self):
            if each.name in unread and getattr(self, each.name) != each.default:
                raise OptionError(
                    f"recipe key 'model.{each.name}' has no effect with "
                    f"'model.dense = {str(self.dense).lower()}'"
                )
        if self.dense:
            DenseOptions.__post_init__(self)
        else:
            SparseOptions.__post_init__(self)
