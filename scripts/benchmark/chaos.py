"""The Lorenz spectrum beside pynamicalsys, an orbit diagram, and the first run's compiling."""

import os
import resource
import subprocess
import sys
import tempfile

import numpy as np
from pynamicalsys import ContinuousDynamicalSystem
from timing import best_of, in_turns, print_table, timer

import bifkit as bk

# The published figures, and a duration over which the largest scatters by about 0.003.
LORENZ, DURATION, TRANSIENT = np.array([0.9056, 0.0, -14.5723]), 5000.0, 100.0
AGREEMENT = 0.01
TOLERANCES = (1e-4, 1e-5, 1e-6, 1e-7, 1e-8)


def spectrum() -> list[str]:
    """The peer gets the loosest tolerance at which its exponents are as good as ours."""
    peer = ContinuousDynamicalSystem(model="lorenz system")

    def theirs() -> np.ndarray:
        return peer.lyapunov([1.0, 1.0, 1.0], DURATION + TRANSIENT, [10.0, 28.0, 8 / 3], TRANSIENT)

    def ours() -> np.ndarray:
        return np.array(bk.lyapunov_spectrum(bk.load_model("lorenz"), duration=DURATION).exponents)

    if np.abs(ours() - LORENZ).max() > AGREEMENT:
        raise SystemExit(f"bifkit's spectrum is off: {ours()}")
    # The exponents add up to the divergence, which shows the error of the steps without scatter.
    allowed = 2 * abs(ours().sum() + 41 / 3)
    for tolerance in TOLERANCES:
        peer.integrator("rk45", atol=tolerance, rtol=tolerance)
        found = theirs()
        if np.abs(found - LORENZ).max() < AGREEMENT and abs(found.sum() + 41 / 3) < allowed:
            break
    mine, other = in_turns(timer(ours), timer(theirs), repeats=5)
    what = f"The Lorenz spectrum to t = {DURATION:g}: pynamicalsys at {tolerance:g} against bifkit"
    return [what, f"{other:.2f} s / {mine:.2f} s = {other / mine:.1f}"]


def command(*words: str, **variables: str) -> float:
    def run() -> None:
        line = [sys.executable, "-m", "bifkit", *words]
        subprocess.run(line, check=True, capture_output=True, env=os.environ | variables)

    return best_of(run, 1)[0]


def orbits() -> list[str]:
    seconds = min(command("orbits", "rossler", "c=2:6", "--json") for _ in range(3))
    megabytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    return ["`bifkit orbits rossler c=2:6`, 1,000 values", f"{seconds:.1f} s; {megabytes:.0f} MB"]


def compiling() -> list[str]:
    with tempfile.TemporaryDirectory() as cache:
        first, second = (
            command("diagram", "beay2021", "zeta=0.1:1", NUMBA_CACHE_DIR=cache) for _ in range(2)
        )
    return [
        "The very first `bifkit diagram beay2021 zeta=0.1:1`, less the second",
        f"{first - second:.1f} s",
    ]


def main() -> None:
    print_table(["measure", "result"], [orbits(), compiling(), spectrum()])
