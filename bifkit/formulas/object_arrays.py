"""Lets a function that fills np.zeros(n) be traced, though an array of floats holds no formula.

A copy of the function sees a stand-in for NumPy. The function and NumPy are left as they are.
"""

from collections.abc import Callable
from types import FunctionType
from typing import Any

import numpy as np

from bifkit.formulas.tracing import TracedArray


def _with_objects(create: Callable[..., Any]) -> Callable[..., Any]:
    def creating(content: Any, dtype: Any = None, **options: Any) -> Any:
        if dtype is not None and np.dtype(dtype) != np.float64:
            return create(content, dtype, **options)
        if dtype is None and create in (np.array, np.asarray):
            return create(content, **options)
        return create(content, object, **options).view(TracedArray)

    return creating


_CREATORS = {
    name: _with_objects(getattr(np, name)) for name in ("zeros", "ones", "array", "asarray")
}
_CREATORS["empty"] = _CREATORS["zeros"]


class _ObjectNumpy:
    def __getattr__(self, name: str) -> Any:
        return _CREATORS.get(name) or getattr(np, name)


def with_object_arrays(function: Callable[..., Any]) -> Callable[..., Any]:
    if not isinstance(function, FunctionType):
        return function
    stand_ins: dict[int, object] = {id(getattr(np, name)): new for name, new in _CREATORS.items()}
    stand_ins[id(np)] = _ObjectNumpy()
    names = {name: stand_ins.get(id(value), value) for name, value in function.__globals__.items()}
    copy = FunctionType(function.__code__, names, None, function.__defaults__, function.__closure__)
    copy.__kwdefaults__ = function.__kwdefaults__
    return copy
