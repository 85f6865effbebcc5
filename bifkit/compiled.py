"""Compiling the numerical kernels with numba: once for an installation, and never for a model.

A kernel is plain loops over arrays that its caller provides. It takes the model as an address,
holds no lock, and does a bounded piece of work, so that threads share it and Ctrl-C gets through.
Arrays must be writable and contiguous, or numba compiles the kernel once more for them.
"""

import hashlib
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import event
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])

# If this variable is set, compiling is not announced.
_QUIET = "BIFKIT_QUIET_COMPILING"
# Division by zero gives infinity. With no allocation, no array needs its references counted.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


class _Notice(event.Listener):
    """Says why the first run pauses."""

    is_kept, is_said = True, _QUIET in os.environ

    def on_start(self, started: Any) -> None:
        if self.is_said or not started.data["dispatcher"].__module__.startswith("bifkit."):
            return
        self.is_said = True
        when = "once for this installation"
        if not self.is_kept:
            when = "in every run, until NUMBA_CACHE_DIR names a writable folder"
        if sys.stderr:
            print(f"bifkit is compiling its kernels, for some seconds: {when}.", file=sys.stderr)

    def on_end(self, ended: Any) -> None:
        pass


_notice = _Notice()
event.register("numba:compile", _notice)


def kernel(function: Function, *, holds_lock: bool = False) -> Function:
    """Compiled when first called, and kept if one of numba's cache folders is writable."""
    compiled = numba.njit(nogil=not holds_lock, **_OPTIONS)(_named_by_content(function))
    _notice.is_kept = False
    with suppress(RuntimeError):
        compiled.enable_caching()
        _notice.is_kept = True
    return cast(Function, compiled)


def locked_kernel(function: Function) -> Function:
    """Holds Python's lock, as it must if threads share its arrays."""
    return kernel(function, holds_lock=True)


def kernel_part(function: Function) -> Function:
    """Inlined into the kernels that call it. Python cannot call it."""
    compile_part = numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)
    return cast(Function, compile_part(_named_by_content(function)))


def _named_by_content(function: Any) -> Any:
    """numba's cache would miss a change to a part or a constant in another file."""
    code = function.__code__
    digest = hashlib.sha256(code.co_code + repr(code.co_consts).encode())
    for used in map(function.__globals__.get, code.co_names):
        if isinstance(used, int | float | np.ndarray):
            digest.update(np.asarray(used).tobytes())
        elif hasattr(used, "py_func"):
            digest.update(used.py_func.__qualname__.encode())
    function.__qualname__ += f"_{digest.hexdigest()[:8]}"
    return function


@intrinsic
def call_at(typing_context: Any, address: Any, data: Any, inputs: Any, outputs: Any) -> Any:
    """In a kernel: calls the C function void f(double *outputs, double *inputs, void *data)."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        into, given = (
            context.make_array(signature.args[k])(context, builder, values[k]).data for k in (3, 2)
        )
        arguments = [into, given, builder.inttoptr(values[1], given.type)]
        kind = ir.FunctionType(ir.VoidType(), [given.type] * 3)
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), arguments)
        return context.get_dummy_value()

    return numba.void(address, data, inputs, outputs), generate
