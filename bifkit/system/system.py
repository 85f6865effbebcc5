"""A model in the form that the numerics use: scaled, with its conservation laws eliminated."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from bifkit.arrays import Array
from bifkit.formulas.expression import Expression
from bifkit.formulas.field import Field, Hessian
from bifkit.frozen import FrozenDict
from bifkit.model.delays import Form
from bifkit.model.equations import Equations
from bifkit.model.model import Model, extension_of, symbolic
from bifkit.model.operators import Extension
from bifkit.model.timing import DISCRETE, PHASE, turn_of
from bifkit.model.values import Interval, exact_fraction
from bifkit.rounding import HUGE
from bifkit.sampling import fixed_random, uniform_samples
from bifkit.system.angles import Angles
from bifkit.system.domain import Domain, all_states
from bifkit.system.evaluation import ScaledFunction
from bifkit.system.lagged import Lagged
from bifkit.system.stoichiometry import Separation, separation

# Typical rates come from so many points. A row counts as at least this share of its typical size.
_SAMPLES, _LEAST_ROW = 24, 0.01
# A start that is shrunk to fit a total still takes at least this share of the room.
_LEAST_SHARE = 0.1
# Here neither a sine nor a cosine vanishes.
_FROZEN_PHASE = 0.125


@dataclass(frozen=True)
class Law:
    """coefficients . state = total. It determines the state `index`, whose coefficient is 1."""

    index: int
    coefficients: tuple[float, ...]
    total: float
    exact: tuple[Fraction, ...] = ()


@dataclass(frozen=True, eq=False)
class System:
    """The rates as a function of z: the independent states, then the free parameters.

    Each is divided by a power of two near the width of its range, or of the part of its domain
    that it fills. Units then never change an answer, the scaling adds no rounding, and zero stays
    zero. Methods take one z or a stack of them along the last axis.
    """

    model: Model
    domain: Domain
    ranges: Mapping[str, Interval] = dataclasses.field(default_factory=dict)
    laws: tuple[Law, ...] = ()
    # States that stand for their natural logarithm, unscaled.
    logs: tuple[int, ...] = ()
    # For each kink or step, the side (1 or -1) whose formula holds everywhere. Empty: as written.
    sides: tuple[int, ...] = ()
    # Whether the rates that have one are replaced by their slow combinations. See `separated`.
    is_separated: bool = False
    # Whether the rates of a map are replaced by its next values, or the forcing is held still.
    gives_images: bool = False
    is_frozen: bool = False
    # Whether the free parameter never leaves the model's own value.
    is_held: bool = False

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @cached_property
    def names(self) -> tuple[str, ...]:
        return all_states(self.model)

    @cached_property
    def is_map(self) -> bool:
        return self.model.time == DISCRETE

    @cached_property
    def is_forced(self) -> bool:
        """If so, the last state is the phase of the forcing: an angle of period 1."""
        return self.model.forcing_period is not None

    @cached_property
    def extension(self) -> Extension | None:
        """What, beside the Jacobian, decides the stability of an equilibrium."""
        return extension_of(self.model, () if self.is_held else self.ranges)

    @property
    def has_delays(self) -> bool:
        return self.extension is Extension.DELAYS

    @property
    def has_trivial_multiplier(self) -> bool:
        """Whether a solution can be shifted in time by any amount."""
        return not (self.is_map or self.is_forced)

    @property
    def is_planar(self) -> bool:
        """If so, every cycle surrounds an equilibrium."""
        return self.n == 2 and not (self.is_map or self.angles or self.extension)

    @property
    def may_cycle(self) -> bool:
        """Fractional systems have no cycles, and those of reaction and diffusion are not sought."""
        if self.extension:
            return self.has_delays
        return self.n > 1 or self.is_map or bool(self.angles)

    @property
    def may_double(self) -> bool:
        return self.n > 2 or self.is_map or self.has_delays

    @property
    def may_wander(self) -> bool:
        """Whether there is room for chaos or a torus that bifkit can recognise."""
        return not self.extension and (self.may_double or len(self.angles.indices) > 1)

    @cached_property
    def angles(self) -> Angles:
        """For scaled states."""
        return Angles(self.domain.periods[self.kept] / self.plain_scale[: self.n])

    @cached_property
    def images(self) -> "System":
        """Of a map: the system whose rates are the next values, with angles left unwrapped."""
        return replace(self, gives_images=True)

    @cached_property
    def frozen(self) -> "System":
        """With any forcing held still, so that there are equilibria to start searches from."""
        return replace(self, is_frozen=True) if self.is_forced else self

    @cached_property
    def kept(self) -> Array:
        """The model's indices of the independent states."""
        return np.delete(np.arange(len(self.names)), [law.index for law in self.laws])

    @cached_property
    def n(self) -> int:
        return len(self.kept)

    @cached_property
    def _bounds(self) -> Array:
        low, high = self.domain.low[self.kept], self.domain.high[self.kept]
        return np.array([*zip(low, high, strict=True), *self.ranges.values()]).T

    @cached_property
    def fill(self) -> Array:
        return np.append(self.domain.fill[self.kept], np.ones(len(self.ranges)))

    @cached_property
    def plain_scale(self) -> Array:
        """The unit of each entry of z when none is a logarithm."""
        return 2.0 ** np.round(np.log2((self._bounds[1] - self._bounds[0]) * self.fill))

    @cached_property
    def scale(self) -> Array:
        scale = self.plain_scale.copy()
        scale[list(self.logs)] = 1.0
        return scale

    @cached_property
    def is_logarithm(self) -> Array:
        mask = np.zeros(self.n, bool)
        mask[list(self.logs)] = True
        return mask

    @cached_property
    def box(self) -> Array:
        """The lower and upper bounds of z when no entry is a logarithm."""
        return self._bounds / self.plain_scale

    @cached_property
    def core(self) -> Array:
        """The part of the box that the states usually fill."""
        return self.box * self.fill

    @cached_property
    def plain(self) -> "System":
        """The system as written, with no logarithms."""
        return replace(self, logs=(), sides=()) if self.logs or self.sides else self

    @cached_property
    def _form(self) -> Form:
        laws = tuple((law.index, law.coefficients) for law in self.laws)
        values, names = self.model.parameters.items(), list(self.model.parameters)
        zeros = tuple(i for i, (k, v) in enumerate(values) if v == 0 and k not in self.ranges)
        return Form(laws, self.logs, zeros, tuple(map(names.index, self.ranges)))

    @cached_property
    def equations(self) -> Equations:
        laws, _, zeros, _ = self._form
        equations = symbolic(self.model).equations
        equations = (equations.images() if self.gives_images else equations).regular()
        if self.is_map and not self.gives_images:
            equations = equations.modulo(tuple(self.domain.periods.tolist()))
        equations = (equations.frozen(_FROZEN_PHASE) if self.is_frozen else equations).eliminating(
            laws
        )
        if self.is_separated:
            return self._separation(equations).equations
        return equations.logarithmic(self.logs, zeros)

    def exact_constants(self, equations: Equations) -> dict[Expression, Fraction]:
        """The fixed parameters and the totals, by their symbols in these equations."""
        exact = symbolic(self.model).parameters
        values = [None if name in self.ranges else exact_fraction(exact[name]) for name in exact]
        values += [Fraction(law.total) for law in self.laws]
        return {p: v for p, v in zip(equations.parameters, values, strict=False) if v is not None}

    @cached_property
    def separated(self) -> "System":
        """The system g = mass . f, in which fast terms that balance have cancelled exactly.

        It has the same equilibria, and keeps the digits of the slow rates that fix them. Its
        eigenvalues solve g' q = lambda mass q. Most models need none, and are their own.
        """
        if self.is_separated or self.logs or self.domain.stiff_at is None:
            return self
        is_mixed = self._separation(self.equations).combinations
        return replace(self, is_separated=True) if is_mixed else self

    @cached_property
    def mass(self) -> Array:
        matrix, scale = np.eye(self.n), self.scale[: self.n]
        if self.is_separated:
            unmixed = replace(self, is_separated=False).equations
            for i, combination in self._separation(unmixed).combinations.items():
                matrix[i, list(combination)] = list(map(float, combination.values()))
        return matrix * scale / scale[:, None]

    def _separation(self, equations: Equations) -> Separation:
        assert self.domain.stiff_at is not None
        middles = {name: sum(ends) / 2 for name, ends in self.ranges.items()}
        values = {**self.model.parameters, **middles}.values()
        point = (*self.domain.stiff_at[self.kept], *values, *(law.total for law in self.laws))
        return separation(equations, tuple(self.exact_constants(equations).items()), point)

    @cached_property
    def field(self) -> Field:
        """Compiled, and unscaled. It takes `inputs`."""
        return self.equations.compiled(self._form.free)

    @cached_property
    def lagged(self) -> Lagged:
        """Of a model with delays. All else here has the past equal to the present."""
        delayed, equations = symbolic(self.model).equations.delayed, self.equations
        assert delayed is not None
        compiled = delayed.compiled(self._form, equations.parameters, equations.offsets)
        return Lagged(compiled, self.n, self.scale, self._constants)

    @cached_property
    def _scaled_coefficients(self) -> ScaledFunction:
        operators, free = symbolic(self.model).operators, self.scale[self.n :]
        assert operators is not None
        field = operators.compiled(self.model.parameters, self._form.free)
        fixed = np.append(self._constants[: len(self.model.parameters) - len(free)], 0.0)
        factors = np.tile(np.append(free, 1.0), (len(operators.coefficients), 1))
        return ScaledFunction(*field.compiled_jacobian, free, fixed, factors)

    def coefficients(self, z: Array) -> tuple[Array, Array]:
        """Those of the model's `Operators` and their slopes, where z ends in the parameters."""
        matrix = self._scaled_coefficients(z[..., z.shape[-1] - len(self.ranges) :])
        return matrix[..., -1], matrix[..., :-1]

    @cached_property
    def _constants(self) -> Array:
        fixed = [value for name, value in self.model.parameters.items() if name not in self.ranges]
        offsets = [HUGE * side for side in self.sides] or [0.0] * len(self.equations.offsets)
        return np.array([*fixed, *(law.total for law in self.laws), *offsets])

    @cached_property
    def _scaled_rates(self) -> Callable[[Array], Array]:
        field, factors = self.field, 1 / self.scale[: self.n]
        if not isinstance(field, Field):
            return lambda z: field.rates(self.inputs(z)) * factors
        return ScaledFunction(
            field.compiled_rates, np.arange(self.n), self.scale, self._constants, factors
        )

    @cached_property
    def _scaled_linearised(self) -> Callable[[Array], Array]:
        field, factors = self.field, np.append(self.scale, 1.0) / self.scale[: self.n, None]
        if not isinstance(field, Field):
            return lambda z: field.linearised(self.inputs(z)) * factors
        return ScaledFunction(*field.compiled_jacobian, self.scale, self._constants, factors)

    def inputs(self, z: Array) -> Array:
        if z.ndim == 1:
            return np.concatenate((z * self.scale, self._constants))
        size = z.shape[-1]
        inputs = np.empty((*z.shape[:-1], size + len(self._constants)))
        inputs[..., :size] = z * self.scale
        inputs[..., size:] = self._constants
        return inputs

    def rates(self, z: Array) -> Array:
        return self._scaled_rates(z)

    def linearised(self, z: Array) -> tuple[Array, Array]:
        """The rates, and their Jacobian by all of z."""
        matrix = self._scaled_linearised(z)
        return matrix[..., -1], matrix[..., :-1]

    def jacobian(self, z: Array) -> Array:
        """The square Jacobian, by the states alone."""
        return self.linearised(z)[1][..., : self.n]

    def hessian(self, z: Array) -> Hessian:
        return self.field.hessian(self.inputs(z)).scaled(self.scale)

    def cubic(self, z: Array, directions: Array) -> Array:
        """The third derivative along each row of `directions` in the states."""
        scale = self.scale[: self.n]
        return self.field.cubic(self.inputs(z), directions * scale) / scale

    def denominators(self, z: Array) -> Array:
        return self.field.denominators(self.inputs(z))

    @property
    def is_smooth(self) -> bool:
        return not self.equations.surfaces

    def surfaces(self, z: Array) -> tuple[Array, Array]:
        """The functions that vanish on kinks and steps, and their gradients."""
        matrix = self.field.surfaces(self.inputs(z))
        return matrix[..., -1], matrix[..., :-1] * self.scale

    def held_as_at(self, z: Array) -> "System":
        """The smooth system that agrees with this one around z."""
        if self.is_smooth:
            return self
        return replace(self, sides=tuple(1 if g >= 0 else -1 for g in self.plain.surfaces(z)[0]))

    @cached_property
    def typical_rates(self) -> Array:
        """For each equation, a modest size of its Jacobian row: the scale of rounding errors."""
        if self.plain is not self:
            return self.plain.typical_rates
        samples = uniform_samples(self.core[0], self.core[1], _SAMPLES, fixed_random())
        rows = np.abs(self.linearised(samples)[1]).max(-1)
        modest = np.sort(np.where(np.isfinite(rows) & (rows > 0), rows, np.inf), axis=0)[1]
        return np.where(np.isfinite(modest), modest, 0.0)

    @property
    def slowest_rate(self) -> float:
        """The least of the typical rates, but at most 1."""
        return float(self.typical_rates[self.typical_rates > 0].min(initial=1.0))

    def row_sizes(self, jacobian: Array) -> Array:
        """What to divide each equation by, so that fast ones do not drown slow ones."""
        sizes = np.abs(jacobian).max(axis=1) + _LEAST_ROW * self.typical_rates
        return np.where(sizes > 0, sizes, 1.0)

    def sizes_of(self, states: Array) -> Array:
        """The size of each scaled state: at most its unit, unless it is unusually far out."""
        sizes = np.abs(states)
        beyond = np.maximum(sizes - self._usual_size, 0.0)
        return np.minimum(sizes, 1.0) + beyond

    @cached_property
    def _usual_size(self) -> Array:
        half_width = np.abs(self.core[:, : self.n]).max(axis=0)
        half_width[list(self.logs)] = np.inf
        return half_width if self.domain.spans_many_units else np.full(self.n, np.inf)

    def range_width_at(self, value: float) -> float:
        """Of the last range, scaled; or less near zero, if the range spans several decades."""
        low, high = self.box[:, -1]
        by_magnitude = abs(value * np.log(high / low)) if low * high > 0 else np.inf
        return float(min(high - low, by_magnitude))

    def to_plain(self, z: Array) -> Array:
        """Scaled states, or z, with the logarithms undone."""
        if not self.logs:
            return z
        is_logarithm, units = (part[: z.shape[-1]] for part in self._logarithms_and_units)
        return np.where(is_logarithm, np.exp(z * is_logarithm) / units, z)

    @cached_property
    def _logarithms_and_units(self) -> tuple[Array, Array]:
        return np.append(self.is_logarithm, np.zeros(len(self.ranges), bool)), self.plain_scale

    def from_plain(self, plain: Array) -> Array:
        logs, z = list(self.logs), plain.copy()
        z[..., logs] = np.log(plain[..., logs] * self.plain_scale[logs])
        return z

    def placed(self, states: Array) -> Array:
        """Plain states between which distances mean something: angles become points on circles."""
        return self.angles.embedded(self.to_plain(states))

    @cached_property
    def lift(self) -> tuple[Array, Array]:
        """The matrix and the offset that give all the model's states from plain scaled ones."""
        matrix = np.eye(len(self.names))
        offset = np.zeros(len(matrix))
        for law in self.laws:
            matrix[law.index] = -np.array(law.coefficients)
            offset[law.index] = law.total
        return matrix[:, self.kept] * self.plain_scale[: self.n], offset

    @cached_property
    def units(self) -> FrozenDict[float]:
        """For each of the model's states, the size against which its rounding is measured."""
        return self.named_states(np.abs(np.column_stack(self.lift)).max(axis=1))

    def model_states(self, z: Array) -> Array:
        """All the model's states, in the user's units."""
        matrix, offset = self.lift
        return self.to_plain(z[..., : self.n]) @ matrix.T + offset

    def named_states(self, values: Array) -> FrozenDict[float]:
        return FrozenDict(zip(self.model.states, (values + 0.0).tolist(), strict=False))

    @cached_property
    def window(self) -> Array:
        """The bounds of all the states as users see them: for an angle, its one turn."""
        window = np.array([self.domain.low, self.domain.high])
        for i in np.flatnonzero(periods := self.domain.periods):
            window[:, i] = turn_of(periods[i], self.model.domain.get(self.names[i]))
        return window

    def wrapped(self, rows: Array) -> Array:
        """All the model's states, with each angle in its window."""
        return Angles(self.domain.periods).within(rows, self.window[0]) if self.angles else rows

    def state_at(self, z: Array) -> FrozenDict[float]:
        return self.named_states(self.wrapped(self.model_states(z)))

    def parameters_at(self, z: Array) -> FrozenDict[float]:
        """The free parameters, from any vector that ends in them."""
        values = z[len(z) - len(self.ranges) :] * self.scale[self.n :] + 0.0
        return FrozenDict(zip(self.ranges, values.tolist(), strict=True))

    @cached_property
    def start(self) -> Array | None:
        """The model's own start as plain scaled states, if it covers them all."""
        start, names = {**self.model.start, PHASE: 0.0}, self.names
        if len(self.model.start) < len(self.model.states):
            return None
        return np.array([start[names[i]] for i in self.kept]) / self.plain_scale[: self.n]

    def within_totals(self, z: Array, random: np.random.Generator) -> Array:
        """A stack of points, shrunk where they would leave an eliminated amount negative."""
        z, (matrix, offset) = z.copy(), self.lift
        states = z[:, : self.n]
        for index in [law.index for law in self.laws if self.domain.low[law.index] == 0] * 2:
            used = matrix[index] < 0
            taken = -states[:, used] @ matrix[index, used]
            room = offset[index] + states[:, ~used] @ matrix[index, ~used]
            shares = random.uniform(_LEAST_SHARE, 1.0, len(z)) * room / taken
            states[:, used] *= np.where((taken > room) & (room >= 0), shares, 1.0)[:, None]
        return z

    def scaled(self, values: Mapping[str, float]) -> Array:
        """The plain z for named states and free parameters, at time 0."""
        names, values = [*(self.names[i] for i in self.kept), *self.ranges], {PHASE: 0.0, **values}
        return np.array([values[name] for name in names]) / self.plain_scale
