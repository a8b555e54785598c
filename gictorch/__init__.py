"""Green image coding in PyTorch: learned transforms, vector quantisation, tiny decoders."""

from gictorch import aliases
from gictorch.api import decode, encode, info, list_codecs, load, truncate
from gictorch.errors import GicError, GicWarning

__all__ = ["GicError", "GicWarning", "decode", "encode", "info", "list_codecs", "load", "truncate"]

aliases.install()
