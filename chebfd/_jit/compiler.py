"""Numba's compiler, less the work that kernels do not need, since a user's first solve waits for it."""

import gc
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
from llvmlite import binding
from numba.core import compiler, typed_passes, types, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_machinery import PassManager
from numba.core.imputils import lower_builtin
from numba.core.registry import cpu_target
from numba.core.types.functions import Function
from numba.core.types.misc import VarArg
from numba.core.typing.templates import AbstractTemplate, infer_global

from .inference import Remembering
from .intrinsics import ALIGNMENT
from .lowering import Lowering

F = TypeVar("F", bound=Callable[..., Any])

# Numba's other passes serve closures, array expressions, exceptions and reference counts.
_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    untyped_passes.IRProcessing,
    untyped_passes.DeadBranchPrune,
    untyped_passes.ReconstructSSA,
    typed_passes.NopythonTypeInference,
    typed_passes.PreLowerStripPhis,
    Lowering,
    typed_passes.NoPythonBackend,
)


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    """Optimised once, as a whole, when its helpers have been linked in."""

    def add_ir_module(self, module: Any) -> None:
        for value in module.global_values:
            if getattr(value, "global_constant", False):
                value.align = ALIGNMENT
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        tuning = binding.create_pipeline_tuning_options(speed_level=3)
        # A loop over a panel's nodes would be unrolled first, and then never use vector instructions.
        tuning.loop_unrolling, tuning.loop_vectorization, tuning.slp_vectorization = False, True, False
        builder = binding.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _HelperLibrary(_KernelLibrary):
    """Only linked. Numba would make machine code of a helper, and again in each of its callers."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Compiler(compiler.CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[PassManager]:
        manager = PassManager("chebfd")
        for step in _PASSES:
            manager.add_pass(step)
        manager.finalize()
        return [manager]

    def compile_extra(self, function: Any) -> Any:
        state = self.state
        kind = _HelperLibrary if state.flags.no_compile else _KernelLibrary
        state.typingctx = Remembering(state.typingctx)
        state.library = kind(state.targetctx.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        collecting = gc.isenabled()
        gc.disable()  # Collections would take a tenth of the time.
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()


def kernel(function: F, nogil: bool = True) -> F:
    """Compile a function that Python calls."""
    # No fastmath: with it, a kernel rounds differently when it is fresh and when it comes from the cache.
    options: Any = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "nogil": nogil}
    try:
        return cast(F, numba.njit(cache=True, pipeline_class=_Compiler, **options)(function))
    except RuntimeError:  # No cache folder is writable.
        return cast(F, numba.njit(pipeline_class=_Compiler, **options)(function))


def brief(function: F) -> F:
    """A kernel that takes less time than a thread needs to win the GIL back, and so keeps it."""
    return kernel(function, nogil=False)


def helper(function: F, if_complex: F | None = None) -> F:
    """Let kernels call a function, which is then cached as part of them.

    `if_complex` takes its place when the first argument is complex.
    """

    @cache
    def compiled(*args: Any) -> Any:
        version = if_complex if if_complex and isinstance(args[0], types.Complex) else function
        flags = compiler.Flags()
        flags.nrt, flags.error_model = False, "numpy"
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        contexts = cpu_target.typing_context, cpu_target.target_context
        return compiler.compile_extra(*contexts, version, args, None, flags, {}, pipeline_class=_Compiler)

    class Template(AbstractTemplate):  # type: ignore[misc]
        key = function

        def generic(self, args: Any, _: Any) -> Any:
            return compiled(*args).signature

    def call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = compiled(*signature.args)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, values)

    infer_global(function, Function(Template))
    lower_builtin(function, VarArg(types.Any))(call)
    return function
