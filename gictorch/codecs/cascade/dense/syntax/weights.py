"""A cascade's stored integers, in the order that the kernels read them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gictorch.codecs.cascade.dense.layout import AC, FILTER_BITS, NETWORK_BITS, PULL_LIMITS
from gictorch.codecs.cascade.dense.model import smoother
from gictorch.codecs.cascade.dense.model.cascade import DenseCascade
from gictorch.codecs.cascade.dense.model.contexts import ContextNetwork
from gictorch.codecs.cascade.dense.model.level import DenseLevel
from gictorch.codecs.cascade.dense.model.predictor import GatedPredictor
from gictorch.codecs.cascade.dense.model.tilts import GatedTilts
from gictorch.codecs.cascade.dense.syntax.node import VALUE_BITS
from gictorch.io.packing import FixedPoint
from gictorch.kernels.lanes import LANES
from gictorch.quantizers.codebook import CODEWORD_BITS
from gictorch.transforms.filters import Filter, Stencil
from gictorch.transforms.saab import Saab

_ABSENT = np.zeros((0, LANES), np.int32)


class Predictor(NamedTuple):
    """Matrices are outputs×inputs."""

    taps: np.ndarray  # their offsets
    filters: np.ndarray
    gates: np.ndarray
    gate_biases: np.ndarray
    mix: np.ndarray
    is_pooled: bool


class Contexts(NamedTuple):
    """Matrices are inputs×outputs, with whole vectors of outputs. A bias is the last input."""

    from_features: np.ndarray
    from_parent: np.ndarray
    from_neighbours: np.ndarray  # (neighbour, axis) × units
    tilt: np.ndarray  # (neighbour, axis) × LANES
    flag: np.ndarray  # units
    flag_bias: int
    head: np.ndarray  # units, tilts and a bias, to scales and modes
    units: int
    modes: int  # without zero


class Tilts(NamedTuple):
    """Laid out as the contexts are."""

    guesses: np.ndarray
    units: np.ndarray  # from the guesses' sizes, the context units and a bias
    outputs: np.ndarray
    gates: np.ndarray  # to the couplings, then the gates
    filters: int  # 0 if there are no gated tilts


class Smoother(NamedTuple):
    limits: np.ndarray  # for each pair; none if there is no smoother
    gains: np.ndarray  # pairs×inputs: the roughness, the sizes, the context units and a bias


class Level(NamedTuple):
    predictor: Predictor
    contexts: Contexts
    tilts: Tilts
    smoother: Smoother
    tokens: np.ndarray  # cumulative
    codewords: np.ndarray  # with VALUE_BITS
    half_spacing: int
    scale: int
    synthesis: np.ndarray  # axis × (tap, channel), with the scale in it
    update: np.ndarray  # 3×3×3
    saab: np.ndarray


def _stored(module: FixedPoint, name: str = "weight") -> np.ndarray:
    return module.pack(name, getattr(module, name).detach()).cpu().numpy().astype(np.int32)


def _matrix(module: FixedPoint | None, inputs: int = 0) -> np.ndarray:
    """A module that a recipe leaves out has no outputs."""
    if module is None:
        return np.zeros((0, inputs), np.int32)
    return (weight := _stored(module)).reshape(len(weight), -1)


def _by_input(matrix: np.ndarray, *more: np.ndarray) -> np.ndarray:
    joined = np.column_stack([matrix, *more])
    return np.pad(joined, ((0, -len(joined) % LANES or LANES * (not len(joined))), (0, 0))).T.copy()


def _by_tap(stencil: Stencil) -> np.ndarray:
    return _by_input((weight := _stored(stencil)).transpose(0, 2, 1).reshape(len(weight), -1))


def _predictor(module: GatedPredictor) -> Predictor:
    gates = _matrix(module.gates, module.features)
    biases = _stored(module.gates, "bias") if module.gates else np.zeros(0, np.int32)
    mix = _matrix(module.mix) if module.units else np.zeros((AC + 1, 0), np.int32)
    taps = np.array(module.filters.taps.offsets, np.int64)
    return Predictor(taps, _matrix(module.filters), gates, biases, mix, module.is_pooled)


def _contexts(module: ContextNetwork, codewords: np.ndarray) -> Contexts:
    head, units = _matrix(module.head), len(module.from_features.weight)
    leanings = np.zeros((len(head), AC), np.int32)
    halves = codewords.clip(-1 << VALUE_BITS, 1 << VALUE_BITS) >> (VALUE_BITS - NETWORK_BITS + 1)
    leanings[AC : AC + len(codewords)] = halves
    return Contexts(
        _by_input(_with_bias(module.from_features)),
        _by_input(_matrix(module.from_parent)),
        _by_tap(module.from_neighbours),
        _by_tap(module.tilt),
        _by_input(_matrix(module.flag).T)[0],
        int(_stored(module.flag, "bias")[0]),
        _by_input(head, leanings, _stored(module.head, "bias")),
        units,
        len(head) - AC,
    )


def _with_bias(module: Filter) -> np.ndarray:
    return np.column_stack([_matrix(module), _stored(module, "bias")])


def _tilts(module: GatedTilts | None) -> Tilts:
    if module is None:
        return Tilts(_ABSENT, _ABSENT, _ABSENT, _ABSENT, 0)
    return Tilts(
        _by_input(_matrix(module.guesses)),
        _by_input(_matrix(module.from_guesses), _with_bias(module.from_contexts)),
        _by_input(_matrix(module.outputs)),
        _by_input(np.vstack([_with_bias(module.couplings), _with_bias(module.gates)])),
        len(module.gates.weight) // AC,
    )


def _smoother(module: smoother.Smoother | None) -> Smoother:
    if module is None:
        return Smoother(np.zeros(0, np.int32), _ABSENT)
    least, most = (round(limit * 2**FILTER_BITS) for limit in PULL_LIMITS)
    gains = np.column_stack([_matrix(module.from_roughness), _with_bias(module.from_contexts)])
    return Smoother(_stored(module.limits).clip(least, most), gains)


def _level(module: DenseLevel, saab: Saab, tokens: np.ndarray) -> Level:
    quantizer, codewords = module.coder.quantizer, np.zeros((0, AC), np.int32)
    if quantizer.codebook is not None:
        codewords = _stored(quantizer.codebook.codewords) << (VALUE_BITS - CODEWORD_BITS)
    scale, synthesis = round(module.scale * 2**FILTER_BITS), _stored(module.synthesis)
    synthesis[:AC] = (synthesis[:AC] * scale + 2 ** (FILTER_BITS - 1)) >> FILTER_BITS
    return Level(
        _predictor(module.predictor),
        _contexts(module.coder.contexts, codewords),
        _tilts(module.coder.contexts.gated),
        _smoother(module.smoother),
        tokens,
        codewords,
        round(quantizer.spacing * 2 ** (VALUE_BITS - 1)),
        scale,
        _by_input(synthesis.transpose(2, 0, 1).reshape(-1, AC)),
        _stored(module.update)[0],
        saab.integer_kernels(FILTER_BITS),
    )


def integer_levels(cascade: DenseCascade, saabs: Sequence[Saab]) -> list[Level]:
    """From the finest."""
    tokens = cascade.points.tokens.cumulative()
    return [_level(level, saab, tokens) for level, saab in zip(cascade.levels, saabs)]
