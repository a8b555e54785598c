"""All that can be measured, behind one interface."""

from gictorch.evaluation.contenders.base import Contender
from gictorch.evaluation.contenders.networks import Learned
from gictorch.evaluation.contenders.opening import Choices, contender_of, open_contenders
from gictorch.evaluation.contenders.own import Embedded, Own
from gictorch.evaluation.contenders.peers import JpegXl, Peer

__all__ = [
    "Choices",
    "Contender",
    "Embedded",
    "JpegXl",
    "Learned",
    "Own",
    "Peer",
    "contender_of",
    "open_contenders",
]
