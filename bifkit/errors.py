"""The errors and the warning that bifkit raises."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches


class BifkitError(Exception):
    """The base of every error that bifkit raises on purpose.

    Examples
    --------
    >>> import bifkit as bk
    >>> try:
    ...     bk.Model({"x": "1 +"})
    ... except bk.BifkitError as error:
    ...     print(type(error).__name__)
    InputError
    """


class InputError(BifkitError, ValueError):
    """A model, a file or an argument cannot be used as given. It is a ValueError too.

    Examples
    --------
    >>> import bifkit as bk
    >>> try:
    ...     bk.load_model("lorentz")
    ... except bk.InputError as error:
    ...     print(error)
    'lorentz' is neither a bundled model nor a file. Did you mean 'lorenz'?
    """


class UnknownNameError(InputError, KeyError):
    """A label or a name that was looked up does not exist."""

    # KeyError would print the message in quotes.
    __str__ = InputError.__str__


class ComputationError(BifkitError):
    """The input is valid, but no result could be computed from it.

    Examples
    --------
    >>> import bifkit as bk
    >>> try:
    ...     bk.simulate(bk.Model({"x": "x^2"}), {"x": 1}, 2)  # 1/(1 - t) blows up
    ... except bk.ComputationError:
    ...     print("There is no solution up to t = 2.")
    There is no solution up to t = 2.
    """


class BifkitWarning(UserWarning):
    """A result is incomplete or uncertain; the message says where and why.

    bifkit returns what it has, lists the doubts in the result's `warnings`, and raises each as a
    warning. The example makes them fatal.

    Examples
    --------
    >>> import bifkit as bk
    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=bk.BifkitWarning):
    ...     bk.bifurcation_diagram(bk.load_model("fold"), {"r": (-1, 1)}, max_steps=2)
    Traceback (most recent call last):
    bifkit.errors.BifkitWarning: ...
    """


def suggestion(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or lists them when none is near."""
    names = list(known)
    typed = str(name)
    near = [other for other in names if other.lower() == typed.lower()]
    # A reaction's own parameter is named after the reaction too, as in J0_V1.
    near = near or [other for other in names if other.endswith(f"_{typed}")]
    near = near or get_close_matches(typed, names, n=1, cutoff=0.6)
    if near:
        return f"Did you mean '{near[0]}'?"
    if not names:
        return "There are none."
    return f"Known: {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}."


@contextmanager
def located(place: str) -> Iterator[None]:
    """Puts the place before the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def emit(messages: Sequence[str]) -> None:
    """Raise each message as a Python warning at the user's call, past numpy's errstate wrapper."""
    for message in messages:
        warnings.warn(message, BifkitWarning, stacklevel=4)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Holds back bifkit's warnings. Once the block ends, the list has their texts."""
    texts: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", BifkitWarning)
        yield texts
    texts += (str(warning.message) for warning in caught if warning.category is BifkitWarning)
