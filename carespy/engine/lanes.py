"""A numba type for `WIDTH` doubles that are computed together.

Code written on `Lanes` reads like scalar code, and LLVM maps it to whatever vector instructions
the processor has. Numba's own loop vectoriser gives up on the kernel's data-dependent loops, and
on any loop that calls exp or log. `narrow` gives lanes in single precision, which take the same
operators at twice the speed.
"""

import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import ConcreteTemplate, infer_global, signature
from numba.extending import lower_builtin, models, register_model

# Several hardware vectors wide, which hides the latency of the step-to-step recursion.
WIDTH = 32

# Type checkers cannot follow numba's types, or the functions that its decorators make.
Lanes = Any
Mask = Any
intrinsic: Any = extending.intrinsic

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_SINGLES = ir.VectorType(ir.FloatType(), WIDTH)
_WORDS = ir.VectorType(ir.IntType(32), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_BITS = ir.VectorType(ir.IntType(1), WIDTH)
_FUSE = ("contract",)


class _VectorType(types.Type):
    pass


_lanes = _VectorType("carespy.Lanes")
_singles = _VectorType("carespy.Singles")
_mask = _VectorType("carespy.Mask")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(
            manager, numba_type, {_lanes: _DOUBLES, _singles: _SINGLES, _mask: _BITS}[numba_type]
        )


def _as_vectors(builder: Any, values: Sequence[Any]) -> Iterator[Any]:
    """Each plain number goes into every lane, in the precision of the other values."""
    kind = _SINGLES if any(value.type == _SINGLES for value in values) else _DOUBLES
    for value in values:
        if isinstance(value.type, ir.VectorType):
            yield value
            continue
        first = builder.insert_element(
            kind(ir.Undefined), builder.fptrunc(value, kind.element), ir.IntType(32)(0)
        )
        yield builder.shuffle_vector(first, first, _WORDS(None))


def _define_operator(functions: Sequence[Any], cases: Sequence[Any], emit: Any) -> None:
    def lower(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return emit(builder, *_as_vectors(builder, args))

    for function in functions:
        infer_global(function)(type("LanesOperator", (ConcreteTemplate,), {"cases": cases}))
        for case in cases:
            lower_builtin(function, *case.args)(lower)


def _define_operators() -> None:
    pairs: list[tuple[Any, Any]] = [(_singles, types.float32)]
    for kind in (_lanes, _singles):
        pairs += [(kind, kind), (kind, types.float64), (types.float64, kind)]
    for name, code in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
        _define_operator(
            [getattr(operator, name), getattr(operator, "i" + name)],
            [signature(_singles if _singles in pair else _lanes, *pair) for pair in pairs],
            lambda builder, a, b, code=code: getattr(builder, code)(a, b, flags=_FUSE),
        )
    for name, symbol in (("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">=")):
        _define_operator(
            [getattr(operator, name)],
            [signature(_mask, *pair) for pair in pairs],
            lambda builder, a, b, symbol=symbol: builder.fcmp_ordered(symbol, a, b),
        )
    both = [signature(_mask, _mask, _mask)]
    _define_operator([operator.and_], both, lambda builder, a, b: builder.and_(a, b))
    _define_operator([operator.or_], both, lambda builder, a, b: builder.or_(a, b))
    _define_operator([operator.invert], [signature(_mask, _mask)], lambda b, a: b.not_(a))
    same = [signature(kind, kind) for kind in (_lanes, _singles)]
    _define_operator([operator.neg], same, lambda builder, a: builder.fneg(a))
    _define_operator([abs], same, lambda b, a: _call(b, "fabs", a))


def _call(builder: Any, name: str, value: Any) -> Any:
    kind, bits = ir.FunctionType(value.type, [value.type]), 32 if value.type == _SINGLES else 64
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f{bits}")
    return builder.call(function, [value])


def _typed(result: Any, emit: Any, *arguments: Any) -> Any:
    """An intrinsic's signature and code, with any plain number spread over the lanes."""
    kinds = [kind if isinstance(kind, _VectorType) else types.float64 for kind in arguments]

    def lower(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return emit(builder, *_as_vectors(builder, args))

    return (_singles if result == _lanes and _singles in kinds else result)(*kinds), lower


def _unary(emit: Any, result: Any = _lanes) -> Any:
    return intrinsic(lambda context, value: _typed(result, emit, value))


def _extreme(symbol: str) -> Any:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        return builder.select(builder.fcmp_ordered(symbol, a, b), a, b)

    return intrinsic(lambda context, a, b: _typed(_lanes, emit, a, b))


def _reduction(combine: Any) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        width = WIDTH
        while width > 1:
            width //= 2
            indices = ir.VectorType(ir.IntType(32), width)
            low, high = (indices(list(range(start, start + width))) for start in (0, width))
            halves = (builder.shuffle_vector(value, value, half) for half in (low, high))
            value = combine(builder, *halves)
        return builder.extract_element(value, ir.IntType(32)(0))

    return _unary(emit, types.float64)


def _on_bits(operation: str, operand: int) -> Any:
    def emit(builder: Any, value: Any) -> Any:
        bits = getattr(builder, operation)(builder.bitcast(value, _INTEGERS), _INTEGERS(operand))
        return builder.bitcast(bits, _DOUBLES)

    return _unary(emit)


def _any_set(builder: Any, mask: Any) -> Any:
    packed = ir.IntType(WIDTH)
    return builder.icmp_unsigned("!=", builder.bitcast(mask, packed), packed(0))


def polynomial(make_coefficients: Callable[[], Iterable[Any]]) -> Any:
    """A polynomial of lanes. Its coefficients, lowest first, are made only when compiling."""

    def emit(builder: Any, x: Any) -> Any:
        terms = [x.type(float(coefficient)) for coefficient in make_coefficients()]
        # Estrin's scheme, whose chain of dependent operations is far shorter than Horner's.
        while len(terms) > 1:
            paired = [
                builder.fadd(builder.fmul(high, x, flags=_FUSE), low, flags=_FUSE)
                for low, high in zip(terms[::2], terms[1::2], strict=False)
            ]
            terms, x = paired + terms[2 * len(paired) :], builder.fmul(x, x)
        return terms[0]

    return _unary(emit)


_define_operators()

splat = _unary(lambda builder, value: value)
sqrt = _unary(lambda builder, value: _call(builder, "sqrt", value))
floor = _unary(lambda builder, value: _call(builder, "floor", value))
maximum = _extreme(">")
minimum = _extreme("<")
any_lane = _unary(_any_set, types.boolean)
lane_sum = _reduction(lambda builder, a, b: builder.fadd(a, b))
lane_max = _reduction(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))

# Steps on the bit pattern of a double, for exp and log.
bits_to_exponent = _on_bits("shl", 52)
exponent_to_bits = _on_bits("lshr", 52)
mantissa_bits = _on_bits("and_", 2**52 - 1)
with_exponent_0 = _on_bits("or_", 1023 << 52)
with_exponent_52 = _on_bits("or_", (1023 + 52) << 52)


def _twos(builder: Any, value: Any) -> Any:
    """The power of two that takes a positive single to between √½ and √2."""
    return builder.ashr(builder.sub(builder.bitcast(value, _WORDS), _WORDS(0x3F3504F3)), _WORDS(23))


def _without_twos(builder: Any, value: Any) -> Any:
    twos = builder.shl(_twos(builder, value), _WORDS(23))
    return builder.bitcast(builder.sub(builder.bitcast(value, _WORDS), twos), _SINGLES)


def _power_of_two(builder: Any, whole: Any) -> Any:
    exponent = builder.add(builder.fptosi(whole, _WORDS), _WORDS(127))
    return builder.bitcast(builder.shl(exponent, _WORDS(23)), _SINGLES)


single_power_of_two = _unary(_power_of_two)
single_twos = _unary(lambda builder, value: builder.sitofp(_twos(builder, value), _SINGLES))
single_without_twos = _unary(_without_twos)


@intrinsic
def narrow(context: Any, value: Any) -> Any:
    return _singles(_lanes), lambda _, builder, __, args: builder.fptrunc(args[0], _SINGLES)


@intrinsic
def widen(context: Any, value: Any) -> Any:
    return _lanes(_singles), lambda _, builder, __, args: builder.fpext(args[0], _DOUBLES)


@intrinsic
def where(context: Any, mask: Any, chosen: Any, other: Any) -> Any:
    return _typed(_lanes, lambda builder, m, a, b: builder.select(m, a, b), mask, chosen, other)


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    """The element at `index`, which is 0 on any axis that it leaves out."""
    indices = list(cgutils.unpack_tuple(builder, index))
    indices += [ir.IntType(64)(0)] * (array_type.ndim - len(indices))
    proxy = context.make_array(array_type)(context, builder, array)
    return cgutils.get_item_pointer(context, builder, array_type, proxy, indices)


def _index_type(index: Any) -> Any:
    return types.UniTuple(types.int64, len(index))


@intrinsic
def load(context: Any, array: Any, index: Any) -> Any:
    """The `WIDTH` numbers of a C-contiguous array that start at the tuple `index`."""
    kind, vector = (_singles, _SINGLES) if array.dtype == types.float32 else (_lanes, _DOUBLES)

    def lower(context: Any, builder: Any, _: Any, args: Any) -> Any:
        address = _address(context, builder, array, *args)
        return builder.load(builder.bitcast(address, vector.as_pointer()), align=4)

    return kind(array, _index_type(index)), lower


@intrinsic
def store(context: Any, array: Any, index: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, _: Any, args: Any) -> None:
        address = _address(context, builder, array, *args[:2])
        builder.store(args[2], builder.bitcast(address, args[2].type.as_pointer()), align=4)

    kind = _singles if array.dtype == types.float32 else _lanes
    return types.void(array, _index_type(index), kind), lower


@intrinsic
def take(context: Any, table: Any, rows: Any, column: Any) -> Any:
    """`table[row, column]` for each lane's row, which is a whole number held as a double."""

    def lower(context: Any, builder: Any, _: Any, args: Any) -> Any:
        proxy = context.make_array(table)(context, builder, args[0])
        indices = builder.fptosi(args[1], _INTEGERS)
        taken = _DOUBLES(ir.Undefined)
        for lane in map(ir.IntType(32), range(WIDTH)):
            index = [builder.extract_element(indices, lane), args[2]]
            address = cgutils.get_item_pointer(context, builder, table, proxy, index)
            taken = builder.insert_element(taken, builder.load(address), lane)
        return taken

    return _lanes(table, _lanes, types.int64), lower
