"""Green image coding in PyTorch: learned transforms, vector quantisation, tiny decoders."""

from gictorch import aliases, metrics
from gictorch.api import decode, encode, encode_batch, info, list_codecs, load, train, truncate
from gictorch.errors import GicError, GicWarning
from gictorch.version import __version__

__all__ = [
    "GicError",
    "GicWarning",
    "__version__",
    "decode",
    "encode",
    "encode_batch",
    "info",
    "list_codecs",
    "load",
    "metrics",
    "train",
    "truncate",
]

aliases.install()
