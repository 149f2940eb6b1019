"""Subscripts of contiguous arrays as plain address arithmetic.

Numba's own allow any strides and negative indices, and so are most of the code that LLVM is given.
"""

from typing import Any

from numba.core import cgutils, lowering, typed_passes, types
from numba.core.compiler_machinery import register_pass
from numba.core.types.containers import BaseTuple

from .inference import Remembering


def view(context: Any, builder: Any, kind: Any, address: Any, shape: list[Any]) -> Any:
    """A contiguous array at an address, which owns nothing."""
    position, array = context.data_model_manager[kind].get_field_position, context.get_constant_null(kind)
    itemsize = shape[0].type(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
    count = itemsize.type(1)
    for axis in reversed(range(kind.ndim)):
        for name, value in ("shape", shape[axis]), ("strides", builder.mul(count, itemsize)):
            array = builder.insert_value(array, value, [position(name), axis])
        count = builder.mul(count, shape[axis])
    for name, value in ("data", address), ("itemsize", itemsize), ("nitems", count):
        array = builder.insert_value(array, value, position(name))
    return array


class _Lower(lowering.Lower):  # type: ignore[misc]
    def _is_plain(self, signature: Any) -> bool:
        """Whether a contiguous array has integer subscripts, of which the last may be `start:stop`."""
        array, index = signature.args[:2]
        *leading, last = index if isinstance(index, BaseTuple) else [index]
        contiguous = isinstance(array, types.Array) and array.layout == "C"
        return contiguous and {*leading} <= {types.intp} and last in (types.intp, types.slice2_type)

    def _field(self, kind: Any, value: Any, name: str, *axis: int) -> Any:
        position = self.context.data_model_manager[kind].get_field_position(name)
        return self.builder.extract_value(value, [position, *axis])

    def _subscript(self, array: Any, index: Any, signature: Any) -> tuple[Any, list[Any]]:
        """The address of the first element selected, and the shape of the selection."""
        builder, (kind, by) = self.builder, signature.args[:2]
        array, index = self.loadvar(array.name), self._cast_var(index, by)
        indices = cgutils.unpack_tuple(builder, index) if isinstance(by, BaseTuple) else [index]
        shape = [self._field(kind, array, "shape", axis) for axis in range(kind.ndim)]
        bounds, rest = shape[: len(indices)], shape[len(indices) :]
        if indices[-1].type != shape[0].type:
            start, stop = (self._field(types.slice2_type, indices[-1], end) for end in ("start", "stop"))
            stop = builder.select(builder.icmp_signed("<", stop, bounds[-1]), stop, bounds[-1])
            indices[-1], bounds[-1] = start, builder.add(stop, stop.type(1))
            rest.insert(0, builder.sub(stop, start))
        if self.context.enable_boundscheck:
            for axis, (own, bound) in enumerate(zip(indices, bounds, strict=True)):
                cgutils.do_boundscheck(self.context, builder, own, bound, axis)
        offset = indices[0]
        for axis in range(1, kind.ndim):
            offset = builder.mul(offset, shape[axis], flags=["nsw"])
            if axis < len(indices):
                offset = builder.add(offset, indices[axis], flags=["nsw"])
        return builder.gep(self._field(kind, array, "data"), [offset], inbounds=True), rest

    def lower_getitem(self, resty: Any, expr: Any, value: Any, index: Any, signature: Any) -> Any:
        if not self._is_plain(signature):
            return super().lower_getitem(resty, expr, value, index, signature)
        kind, (address, shape) = signature.return_type, self._subscript(value, index, signature)
        result = (
            view(self.context, self.builder, kind, address, shape) if shape else self.builder.load(address)
        )
        return self.context.cast(self.builder, result, kind, resty)

    def lower_setitem(self, target_var: Any, index_var: Any, value_var: Any, signature: Any) -> None:
        if self._is_plain(signature):
            address, shape = self._subscript(target_var, index_var, signature)
            if not shape:
                self.builder.store(self._cast_var(value_var, signature.args[0].dtype), address)
                return
        super().lower_setitem(target_var, index_var, value_var, signature)

    def lower_binop(self, resty: Any, expr: Any, op: Any) -> Any:
        """Without the three searches for a constant operand's special case that Numba makes first."""
        typing = Remembering(self.context.typing_context)
        op, kinds = typing.resolve_value_type(op), self.fndesc.calltypes[expr].args
        signature = typing.resolve_function_type(op, kinds, {})
        args = [self._cast_var(*pair) for pair in zip((expr.lhs, expr.rhs), signature.args, strict=True)]
        result = self.context.get_function(op, signature)(self.builder, args)
        return self.context.cast(self.builder, result, signature.return_type, resty)


@register_pass(mutates_CFG=False, analysis_only=False)
class Lowering(typed_passes.NativeLowering):  # type: ignore[misc]
    _name = "chebfd_lowering"
    lowering_class = _Lower
