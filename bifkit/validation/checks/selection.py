"""Which equilibria or cycles a claim is about."""

from dataclasses import dataclass

from bifkit.cycles.cycle import Cycle
from bifkit.equilibria.equilibrium import Equilibrium
from bifkit.validation.certificate import Certificate


@dataclass(frozen=True)
class Selection:
    stable: bool | None = None
    zero: tuple[str, ...] = ()
    positive: tuple[str, ...] = ()

    def fits(self, solution: Equilibrium | Cycle) -> bool:
        return self.fits_states(solution) and self.stable in (None, solution.stable)

    def fits_states(self, solution: Equilibrium | Cycle) -> bool:
        if isinstance(solution, Cycle):
            zero = {k for k, high in solution.max.items() if high == 0 == solution.min[k]}
            positive = set(solution.log10_min)
        else:
            zero = {k for k, value in solution.state.items() if abs(value) <= solution.error[k]}
            positive = {k for k, value in solution.state.items() if value > 0} - zero
        return zero.issuperset(self.zero) and positive.issuperset(self.positive)

    def is_unclear_on(self, solution: Equilibrium | Cycle) -> bool:
        """Whether it turns on a stability that the eigenvalues do not decide."""
        if self.stable is None or isinstance(solution, Cycle) or not self.fits_states(solution):
            return False
        sizes = [abs(value) for value in solution.eigenvalues]
        growth = max(value.real for value in solution.eigenvalues)
        return solution.type == "non-hyperbolic" and not growth > 1e-6 * max(sizes)

    def decide(self, certificate: Certificate) -> bool | None:
        """Whether an equilibrium is proved to fit, or proved not to. None if neither is."""
        if not certificate.exists:
            return None
        state = certificate.state
        answers = [
            *(_answer(state[k].low == 0 == state[k].high, 0 not in state[k]) for k in self.zero),
            *(_answer(state[k].low > 0, state[k].high <= 0) for k in self.positive),
        ]
        if self.stable is not None:
            answers.append(
                None if certificate.stable is None else certificate.stable == self.stable
            )
        return False if False in answers else None if None in answers else True

    def describe(self, noun: str) -> str:
        """As in "stable equilibrium with x = 0, y > 0"."""
        quality = {True: "stable ", False: "unstable ", None: ""}[self.stable]
        signs = [*(f"{k} = 0" for k in self.zero), *(f"{k} > 0" for k in self.positive)]
        return f"{quality}{noun}{' with ' if signs else ''}{', '.join(signs)}"


def _answer(yes: bool, no: bool) -> bool | None:
    return True if yes else False if no else None
