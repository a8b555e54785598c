from collections.abc import Mapping
from typing import NewType

import numpy as np

_Weights = NewType("_Weights", object)
_Encoder = NewType("_Encoder", object)

def array_layout(options: bytes, /) -> list[tuple[str, int, tuple[int, int, int], str]]: ...
def load_weights(
    options: bytes, arrays: Mapping[str, np.ndarray], kernels: str | None, /
) -> _Weights: ...
def kernels(weights: _Weights, /) -> str: ...
def scans(weights: _Weights, /) -> bytearray: ...
def new_encoder(weights: _Weights, /) -> _Encoder: ...
def fit_colour(pixels: np.ndarray, /) -> bytes: ...
def encode_tile(
    encoder: _Encoder, pixels: np.ndarray, preamble: bytes, effort: int, threads: int, /
) -> bytes: ...
def gauge_tile(encoder: _Encoder, pixels: np.ndarray, gauge: bytes, /) -> bytes: ...
def encode_tuned_tile(
    encoder: _Encoder,
    pixels: np.ndarray,
    quality: float,
    gauge: bytes,
    effort: int,
    threads: int,
    /,
) -> bytes: ...
def set_eye(encoder: _Encoder, model: bytes, /) -> None: ...
def traits(weights: _Weights, pixels: np.ndarray, /) -> bytes: ...
def decode_tile(
    weights: _Weights, stream: bytes, out: np.ndarray, fast: bool, threads: int, /
) -> None: ...
def trace_tile(
    weights: _Weights, stream: bytes, shape: tuple[int, ...], /
) -> tuple[tuple[bytearray, ...], int, int]: ...

FAMILY_TABLE: bytes
FREQUENCY_TABLE: bytes
BAND_START_TABLE: bytes
TAP_TABLE: bytes
TUNED_COLOUR_TABLE: bytes
PRIOR_AXES_TABLE: bytes
PRIOR_VARIANCES_TABLE: bytes

# Each constant of constants.c, named as in the core's headers.
def __getattr__(name: str) -> int: ...
