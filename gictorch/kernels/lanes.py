"""Sixteen int32 or float32 numbers as one value inside numba kernels.

numba widens scalars to 64 bits, which hides narrow arithmetic from its vectoriser. These are
plain LLVM vectors, so they compile for any CPU, and integer lanes wrap alike on all of them.
`+ - * & | << >>` work on two vectors, or on a vector and a scalar.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import models, overload, register_model

intrinsic: Any = numba.extending.intrinsic  # its stubs count the typing context as an argument
LANES = 16
LANE_NUMBERS = np.arange(LANES, dtype=np.int32)
_INT = ir.IntType(32)


class _Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, LANES))


Lanes = Any  # for annotations; only numba sees the type
_INTS, _FLOATS = _Lanes(types.int32), _Lanes(types.float32)


def aligned(array: np.ndarray) -> np.ndarray:
    """A writable copy that starts on a cache line, so that no vector in it straddles two."""
    room = np.empty(array.nbytes + 64, np.uint8)
    copy = room[-room.ctypes.data % 64 :][: array.nbytes].view(array.dtype).reshape(array.shape)
    copy[...] = array
    return copy


def _kind_of(kind: Any) -> _Lanes:
    return _FLOATS if isinstance(getattr(kind, "dtype", kind), types.Float) else _INTS


def _shuffle(builder: Any, vector: Any, order: Iterable[int], second: Any = None) -> Any:
    """The lanes of a `second` vector are numbered from LANES."""
    lanes = [int(lane) for lane in order]
    mask = ir.Constant(ir.VectorType(_INT, len(lanes)), lanes)
    return builder.shuffle_vector(vector, second or vector, mask)


def _spread(builder: Any, scalar: Any) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, LANES), ir.Undefined)
    return _shuffle(builder, builder.insert_element(empty, scalar, _INT(0)), [0] * LANES)


def _vectors(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    """The values as vectors of the first one's kind."""
    dtype = _kind_of(kinds[0]).dtype
    return [
        value
        if isinstance(kind, _Lanes)
        else _spread(builder, context.cast(builder, value, kind, dtype))
        for kind, value in zip(kinds, values)
    ]


def _pointer(context: Any, builder: Any, signature: Any, values: Any, count: int) -> Any:
    """To `count` elements from a flat index, checked whenever numba checks its own indexing."""
    kind = signature.args[0]
    if kind.layout != "C":
        raise numba.TypingError("lanes need a C-contiguous array")
    array = context.make_array(kind)(context, builder, values[0])
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    if context.enable_boundscheck:
        for end in (index, builder.add(index, index.type(count - 1))):
            cgutils.do_boundscheck(context, builder, end, array.nitems)
    vector = ir.VectorType(context.get_data_type(kind.dtype), count)
    return builder.bitcast(builder.gep(array.data, [index]), vector.as_pointer())


@intrinsic
def flat(typing: Any, array: Any) -> Any:
    """`array.reshape(-1)` for a C-contiguous array, without the library call that numba makes."""
    line = array.copy(ndim=1)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        whole = context.make_array(array)(context, builder, values[0])
        result = context.make_array(line)(context, builder)
        shape, size = [whole.nitems], whole.itemsize
        context.populate_array(
            result, data=whole.data, shape=shape, strides=[size], itemsize=size, meminfo=None
        )
        return result._getvalue()

    return (line(array), generate) if array.layout == "C" else None


def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    vector = builder.load(_pointer(context, builder, signature, values, LANES), align=1)
    narrow = signature.args[0].dtype == types.int16
    return builder.sext(vector, ir.VectorType(_INT, LANES)) if narrow else vector


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """From a flat index of an int16, int32 or float32 array."""
    return _kind_of(array)(array, index), _load


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """To a flat index. A narrower integer array gets each lane's low bits."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        element, value = context.get_data_type(array.dtype), values[2]
        if element != value.type.element:
            value = builder.trunc(value, ir.VectorType(element, LANES))
        builder.store(value, _pointer(context, builder, signature, values, LANES), align=1)

    return types.void(array, index, vector), generate


@intrinsic
def splat(typing: Any, scalar: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _vectors(context, builder, signature.args, values)[0]

    return _kind_of(scalar)(scalar), generate


def _binary(on_integers: Callable[..., Any], on_floats: Callable[..., Any] | None = None) -> Any:
    @intrinsic
    def operation(typing: Any, first: Any, second: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            emit: Any = on_floats if first == _FLOATS else on_integers
            return emit(builder, *_vectors(context, builder, signature.args, values))

        return first(first, second), generate

    return operation


def _unary(result: Callable[[_Lanes], Any], emit: Callable[[Any, Any], Any]) -> Any:
    @intrinsic
    def operation(typing: Any, vector: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return emit(builder, values[0])

        return result(vector)(vector), generate

    return operation


def _less(builder: Any, first: Any, second: Any) -> Any:
    compare = builder.fcmp_ordered if first.type.element == ir.FloatType() else builder.icmp_signed
    return compare("<", first, second)


def _least(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(_less(builder, first, second), first, second)


def _greatest(builder: Any, first: Any, second: Any) -> Any:
    return builder.select(_less(builder, second, first), first, second)


def _add(builder: Any, first: Any, second: Any) -> Any:
    return (builder.add if first.type.element == _INT else builder.fadd)(first, second)


def _reduction(combine: Callable[..., Any]) -> Any:
    def fold(builder: Any, vector: Any) -> Any:
        for width in (8, 4, 2, 1):
            halves = (_shuffle(builder, vector, range(at, at + width)) for at in (0, width))
            vector = combine(builder, *halves)
        return builder.extract_element(vector, _INT(0))

    return _unary(lambda kind: kind.dtype, fold)


minimum = _binary(_least, _least)
maximum = _binary(_greatest, _greatest)
to_floats = _unary(
    lambda kind: _FLOATS, lambda b, v: b.sitofp(v, ir.VectorType(ir.FloatType(), LANES))
)
float_bits = _unary(lambda kind: _INTS, lambda b, v: b.bitcast(v, ir.VectorType(_INT, LANES)))
total = _reduction(_add)


@intrinsic
def where_less(typing: Any, first: Any, second: Any, if_less: Any, otherwise: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        compared = _vectors(context, builder, signature.args[:2], values[:2])
        choices = _vectors(context, builder, signature.args[2:], values[2:])
        return builder.select(_less(builder, *compared), *choices)

    return _kind_of(if_less)(first, second, if_less, otherwise), generate


def _two_shuffles(order: np.ndarray) -> Any:
    @intrinsic
    def operation(typing: Any, first: Any, second: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            halves = [_shuffle(builder, values[0], half, values[1]) for half in np.split(order, 2)]
            return context.make_tuple(builder, signature.return_type, halves)

        return types.UniTuple(first, 2)(first, second), generate

    return operation


_ZIPPED = np.arange(2 * LANES, dtype=np.int32).reshape(2, LANES).T.ravel()
zipped = _two_shuffles(_ZIPPED)  # two vectors, with the lanes of the first and the second in turn
evens_and_odds = _two_shuffles(np.argsort(_ZIPPED))  # undoes that


@intrinsic
def load_columns(typing: Any, array: Any, index: Any, stride: Any) -> Any:
    """A square of LANES rows that lie `stride` apart, as a tuple of its columns."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first, step = (
            context.cast(builder, value, kind, types.intp)
            for value, kind in zip(values[1:], signature.args[1:])
        )
        starts = (builder.add(first, builder.mul(step, step.type(row))) for row in range(LANES))
        vectors = [
            _load(context, builder, types.void(array, types.intp), [values[0], at]) for at in starts
        ]
        for _ in range(LANES.bit_length() - 1):
            pairs = zip(vectors, vectors[LANES // 2 :])
            vectors = [
                _shuffle(builder, a, half, b) for a, b in pairs for half in np.split(_ZIPPED, 2)
            ]
        return context.make_tuple(builder, signature.return_type, vectors)

    return types.UniTuple(_kind_of(array), LANES)(array, index, stride), generate


def _define_operator(name: str, on_integers: str, on_floats: str = "") -> None:
    def fusable(builder: Any, first: Any, second: Any) -> Any:
        return getattr(builder, on_floats)(first, second, flags=["contract"])

    operation = _binary(getattr(ir.IRBuilder, on_integers), fusable)

    def choose(first: Any, second: Any) -> Any:
        def apply(first: Any, second: Any) -> Any:
            return operation(first, second)

        return apply if isinstance(first, _Lanes) else None

    for form in (f"__{name}__", f"__i{name}__"):
        overload(getattr(operator, form), jit_options={"forceinline": True})(choose)


_define_operator("add", "add", "fadd")
_define_operator("sub", "sub", "fsub")
_define_operator("mul", "mul", "fmul")
_define_operator("and", "and_")
_define_operator("or", "or_")
_define_operator("lshift", "shl")
_define_operator("rshift", "ashr")
