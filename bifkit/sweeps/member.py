"""One member of a sweep: the task that a worker runs, and the plain record that it returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bifkit.analysis.diagram import explored
from bifkit.analysis.progress import hidden
from bifkit.errors import BifkitError
from bifkit.exploration.options import Options
from bifkit.frozen import FrozenDict
from bifkit.model.model import Model
from bifkit.model.values import Interval


@dataclass(frozen=True)
class Member:
    """The result of a sweep for one set of parameters.

    Attributes
    ----------
    parameters : mapping
        The set.
    points : tuple of mapping
        Each special point as plain data, as in a diagram's JSON.
    warnings : tuple of str
        Those of its diagram.
    failure : str or None
        Why there is no result.

    Examples
    --------
    >>> import bifkit as bk
    >>> model = bk.Model({"x": "r - a - x^2"}, {"r": 1, "a": 0}, {"x": (-2, 2)})
    >>> result = bk.sweep(model, {"r": (0, 1)}, {"a": [0.25, 0.5]}, workers=1)
    >>> member = result.members[0]
    >>> dict(member.parameters), member.points[0]["label"], member.failure
    ({'a': 0.25}, 'LP1', None)
    """

    parameters: Mapping[str, float]
    points: tuple[Mapping[str, Any], ...] = ()
    warnings: tuple[str, ...] = ()
    failure: str | None = None


def finished(parameters: Mapping[str, float], points: Any, warnings: Any) -> Member:
    return Member(FrozenDict(parameters), tuple(map(_frozen, points)), tuple(map(str, warnings)))


def _frozen(point: Mapping[str, Any]) -> FrozenDict[Any]:
    return FrozenDict({k: FrozenDict(v) if isinstance(v, dict) else v for k, v in point.items()})


@dataclass(frozen=True)
class Task:
    model: Model
    ranges: Mapping[str, Interval]
    options: Options

    def __call__(self, parameters: Mapping[str, float]) -> Member:
        try:
            model = self.model.with_parameters(parameters)
            with hidden():
                diagram = explored(model, self.ranges, self.options)
        except Exception as error:
            # Whatever goes wrong here, a user's own function included, must not cost the others.
            return failed(parameters, error)
        points = [point.as_dict() for point in diagram.points]
        return finished(parameters, points, diagram.warnings)


def failed(parameters: Mapping[str, float], error: BaseException | str) -> Member:
    plain = isinstance(error, BifkitError | str)
    return Member(FrozenDict(parameters), failure=str(error) if plain else repr(error))
