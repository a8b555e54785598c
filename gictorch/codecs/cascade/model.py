"""The base of the trainable models that are made of cascades."""

from gictorch.codecs.base_model import CodecModel
from gictorch.codecs.cascade.dense.model.planes import DenseCascades
from gictorch.codecs.cascade.options import CascadeOptions
from gictorch.codecs.cascade.sparse.planes import PlaneCascades
from gictorch.transforms.post_filter import PostFilter

Cascades = DenseCascades | PlaneCascades


def new_cascades(options: CascadeOptions, first: Cascades | None = None) -> Cascades:
    """Those of a first layer; or, given those, the ones for gic_v3's later layers."""
    if not options.dense:
        return PlaneCascades(options)
    assert not isinstance(first, PlaneCascades)
    return DenseCascades(options, first)


class CascadeModel(CodecModel):
    options: CascadeOptions
    planes: Cascades
    filter: PostFilter | None
