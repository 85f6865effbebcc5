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
    """`points` holds each special point as its plain data, as in a diagram's JSON.

    `failure` says why there is no result, and is None when there is one.
    """

    parameters: Mapping[str, float]
    points: tuple[Mapping[str, Any], ...] = ()
    warnings: tuple[str, ...] = ()
    failure: str | None = None

    @classmethod
    def of(cls, parameters: Mapping[str, float], points: Any, warnings: Any) -> "Member":
        return cls(FrozenDict(parameters), tuple(map(_frozen, points)), tuple(map(str, warnings)))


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
        return Member.of(parameters, points, diagram.warnings)


def failed(parameters: Mapping[str, float], error: BaseException | str) -> Member:
    plain = isinstance(error, BifkitError | str)
    return Member(FrozenDict(parameters), failure=str(error) if plain else repr(error))
