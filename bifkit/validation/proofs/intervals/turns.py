"""Differences of angles, less their whole turns. A state that is no angle has the period 0."""

import numpy as np

from bifkit.arrays import Array
from bifkit.validation.proofs.exact import ExactSystem
from bifkit.validation.proofs.intervals.arithmetic import Intervals, where
from bifkit.validation.proofs.intervals.formulas import constants


def nearest_turns(differences: Intervals, periods: Intervals) -> Array:
    return np.where(periods.middle > 0, np.rint(differences.middle / periods.middle), 0.0)


def without_turns(differences: Intervals, periods: Intervals) -> Intervals:
    """One that may hold another whole turn has no bounds."""
    turns = nearest_turns(differences, periods)
    rest = where(turns != 0, differences - periods * turns, differences)
    return rest.only_where((periods.middle == 0) | (rest.size < periods.low))


def angle_periods(system: ExactSystem) -> Intervals:
    """For each unknown."""
    return constants([system.periods.get(i, 0) for i in range(len(system.unknowns))])
