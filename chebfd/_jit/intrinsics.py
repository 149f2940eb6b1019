"""What kernels have in LLVM itself: scratch arrays, a quick modulus, and the vector loops."""

import math
from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from .._types import Array
from .lowering import view

ALIGNMENT = 64  # A vector that straddles two cache lines takes twice as long to load.


def _on_stack(like: Any, *sizes: Any) -> Any:
    number: Any = getattr(like, "dtype", like)
    kind: Any = types.Array(number, len(sizes), "C")

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        shape = [size.literal_value for size in sizes]
        address = cgutils.alloca_once(builder, context.get_data_type(kind.dtype), math.prod(shape))
        address.align = ALIGNMENT
        return view(context, builder, kind, address, [context.get_constant(types.intp, n) for n in shape])

    return kind(like, *sizes), generate


# Scratch of a constant size, with the type of a number or an array. It lasts until its function returns.
_literally = intrinsic(prefer_literal=True)
vector = cast(Callable[[Any, int], Array], _literally(lambda _, like, n: _on_stack(like, n)))
matrix = cast(Callable[[Any, int, int], Array], _literally(lambda _, like, m, n: _on_stack(like, m, n)))


def _modulus(_: Any, z: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        fabs = builder.module.declare_intrinsic("llvm.fabs", [ir.DoubleType()])
        if isinstance(z, types.Complex):
            return builder.fadd(*(builder.call(fabs, [builder.extract_value(args[0], i)]) for i in range(2)))
        return builder.call(fabs, args)

    return types.float64(z if isinstance(z, types.Complex) else types.float64), generate


# modulus(z): abs(z) for kernels; of a complex z it is quicker, and up to √2 times too large.
modulus = cast(Callable[[Any], float], intrinsic(_modulus))


class _Lanes:
    """LLVM vectors of `width` doubles, which the processor's widest registers hold across a loop."""

    def __init__(self, context: Any, builder: Any, width: int) -> None:
        self.context, self.builder, self.width = context, builder, width
        self.type = ir.VectorType(ir.DoubleType(), width)

    def address(self, kind: Any, value: Any, row: Any = None) -> Any:
        array = self.context.make_array(kind)(self.context, self.builder, value)
        if row is None:
            return array.data
        stride = self.builder.extract_value(array.strides, 0)
        return cgutils.pointer_add(self.builder, array.data, self.builder.mul(row, stride))

    def load(self, address: Any) -> Any:
        return self.builder.load(self.builder.bitcast(address, self.type.as_pointer()), align=8)

    def store(self, lanes: Any, address: Any) -> None:
        self.builder.store(lanes, self.builder.bitcast(address, lanes.type.as_pointer()), align=8)

    def shuffle(self, first: Any, second: Any, lanes: list[int]) -> Any:
        mask = ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), lanes)
        return self.builder.shuffle_vector(first, second, mask)

    def interleave(self, parts: list[Any]) -> Any:
        """A real vector, or a real and an imaginary one, in the order of memory."""
        order = [lane + part * self.width for lane in range(self.width) for part in range(len(parts))]
        return self.shuffle(parts[0], parts[-1], order)

    def spread(self, address: Any) -> Any:
        scalar = self.builder.load(self.builder.bitcast(address, ir.DoubleType().as_pointer()))
        one = self.builder.insert_element(ir.Constant(self.type, None), scalar, ir.IntType(32)(0))
        return self.shuffle(one, one, [0] * self.width)

    def zeros(self) -> Any:
        return cgutils.alloca_once_value(self.builder, ir.Constant(self.type, None))

    def multiply_add(self, a: Any, b: Any, c: Any) -> Any:
        signature = ir.FunctionType(self.type, [self.type] * 3)
        name = f"llvm.fmuladd.v{self.width}f64"
        return self.builder.call(
            cgutils.get_or_insert_function(self.builder.module, signature, name), [a, b, c]
        )


def _combination(width: int) -> Callable[[Array, Array, Array, int], None]:
    def combine(_: Any, out: Any, rows: Any, weights: Any, count: Any) -> Any:
        parts = 2 if isinstance(weights.dtype, types.Complex) else 1
        if out.dtype != weights.dtype or rows.dtype != types.float64:
            return None

        def generate(context: Any, builder: Any, _: Any, args: Any) -> None:
            lanes = _Lanes(context, builder, width)
            sums = [lanes.zeros() for _ in range(parts)]
            with cgutils.for_range(builder, args[3]) as loop:
                row = lanes.load(lanes.address(rows, args[1], loop.index))
                address = lanes.address(weights, args[2], loop.index)
                for part, total in enumerate(sums):
                    weight = lanes.spread(cgutils.pointer_add(builder, address, 8 * part))
                    builder.store(lanes.multiply_add(row, weight, builder.load(total)), total)
            result = lanes.interleave([builder.load(total) for total in sums])
            lanes.store(result, lanes.address(out, args[0]))

        return types.void(out, rows, weights, types.intp), generate

    combine.__name__ = combine.__qualname__ = f"combine{width}"
    return cast(Callable[[Array, Array, Array, int], None], intrinsic(combine))


def _mirror(_: Any, values: Any, folded: Any) -> Any:
    parts = 2 if isinstance(values.dtype, types.Complex) else 1

    def generate(context: Any, builder: Any, _: Any, args: Any) -> None:
        half, whole = _Lanes(context, builder, 16), _Lanes(context, builder, 32 * parts)
        target = whole.address(values, args[0])
        given, ahead, back = whole.load(target), range(16), range(15, -1, -1)
        weights, sums = [], [half.zeros() for _ in range(2 * parts)]
        for part in range(parts):
            left = whole.shuffle(given, given, [parts * i + part for i in ahead])
            right = whole.shuffle(given, given, [parts * (16 + i) + part for i in back])
            weights += [
                cgutils.alloca_once_value(builder, op(left, right)) for op in (builder.fadd, builder.fsub)
            ]
        with cgutils.for_range(builder, context.get_constant(types.intp, 16)) as loop:
            row = half.address(folded, args[1], loop.index)
            offset = builder.mul(loop.index, loop.index.type(8))
            for i, (own, total) in enumerate(zip(weights, sums, strict=True)):
                entries = half.load(cgutils.pointer_add(builder, row, 128 * (i % 2)))
                weight = half.spread(cgutils.pointer_add(builder, own, offset))
                builder.store(half.multiply_add(entries, weight, builder.load(total)), total)
        results = []
        for part in range(parts):
            even, odd = map(builder.load, sums[2 * part : 2 * part + 2])
            sides = builder.fadd(odd, even), builder.fsub(odd, even)
            results.append(half.shuffle(*sides, [*ahead, *(16 + i for i in back)]))
        whole.store(_Lanes(context, builder, 32).interleave(results), target)

    return types.void(values, folded), generate


def _clenshaw(_: Any, out: Any, coefficients: Any, count: Any, points: Any) -> Any:
    if not out.dtype == coefficients.dtype == points.dtype == types.float64:
        return None

    def generate(context: Any, builder: Any, _: Any, args: Any) -> None:
        lanes = _Lanes(context, builder, 32)
        t = lanes.load(lanes.address(points, args[3]))
        twice, b1, b2 = builder.fadd(t, t), lanes.zeros(), lanes.zeros()
        degree = builder.sub(args[2], args[2].type(1))
        with cgutils.for_range(builder, degree) as loop:
            c = lanes.spread(lanes.address(coefficients, args[1], builder.sub(degree, loop.index)))
            last = builder.load(b1)
            builder.store(lanes.multiply_add(twice, last, builder.fsub(c, builder.load(b2))), b1)
            builder.store(last, b2)
        rest = builder.fsub(lanes.spread(lanes.address(coefficients, args[1])), builder.load(b2))
        lanes.store(lanes.multiply_add(t, builder.load(b1), rest), lanes.address(out, args[0]))

    return types.void(out, coefficients, types.intp, points), generate


# combineN(out, rows, weights, count): out[:N] = weights[:count] @ rows[:count, :N].
# `out` and each row are contiguous; `rows` is real, and the others are both real or both complex.
combine8 = _combination(8)
combine32 = _combination(32)
# mirror32(values, folded): values[:32] @= M, where M[::-1, ::-1] = -M, in half the operations.
# Row j of `folded` is the left half of (M[j] + M[31 - j]) / 2, then that of (M[j] - M[31 - j]) / 2.
mirror32 = cast(Callable[[Array, Array], None], intrinsic(_mirror))
# clenshaw32(out, coefficients, count, points): a real Chebyshev series of `count` terms at 32 points.
clenshaw32 = cast(Callable[[Array, Array, int, Array], None], intrinsic(_clenshaw))
