"""Read-only containers for models and results."""

from typing import Any, NoReturn, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from bifkit.arrays import Array
from bifkit.errors import UnknownNameError, suggestion

Value = TypeVar("Value")


class FrozenDict(dict[str, Value]):
    """A dict that cannot change. Unlike a mapping proxy it pickles and goes into JSON."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("Models and results are read-only. Change a copy, made with dict(...).")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __missing__(self, name: str) -> NoReturn:
        raise UnknownNameError(f"There is no '{name}' here. {suggestion(name, self)}")

    def __reduce__(self) -> tuple[type, tuple[dict[str, Value]]]:
        return type(self), (dict(self),)


def frozen_array(values: ArrayLike) -> Array:
    array = np.array(values)
    array.flags.writeable = False
    return array
