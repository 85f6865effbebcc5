"""Checks the diagrams of published SBML models against integration by libRoadRunner.

    pip install ".[biomodels]"
    python scripts/biomodels.py FOLDER [PART_OF_A_NAME ...]

FOLDER holds the models of biomodels.csv, from the BioModels database, each as its identifier and
.xml. Each gets no domain, default options, and a range from 0.2 to 3 times its parameter's value.
"""

import argparse
import csv
import statistics
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import libsbml
import numpy as np
import roadrunner

import bifkit as bk
from bifkit.model.model import symbolic

RANGE, FACTORS = (0.2, 3.0), (0.45, 1.0, 2.3)
MOST_SECONDS = 20.0
SAMPLES, MOST_RUNS = 40_000, 18
# With more passages through its mean than this, a run is sampled too coarsely.
MOST_PASSAGES = 1600
# As shares of each state's height: when a run is at rest, and when a lap has closed.
AT_REST, CLOSED = 1e-7, 1e-3


class Attractor(NamedTuple):
    """An equilibrium has the period 0."""

    period: float
    state: dict[str, float]


def simulator(path: Path, states: tuple[str, ...]) -> tuple[roadrunner.RoadRunner, list[str]]:
    """With local parameters named as bifkit names them, and what to record for each state."""
    document = libsbml.readSBMLFromFile(str(path))
    promotion = libsbml.ConversionProperties()
    promotion.addOption("promoteLocalParameters", True)
    document.convert(promotion)
    species = (document.getModel().getSpecies(name) for name in states)
    columns = [
        f"[{name}]" if one and not one.getHasOnlySubstanceUnits() else name
        for name, one in zip(states, species, strict=True)
    ]
    runner = roadrunner.RoadRunner(libsbml.writeSBMLToString(document))
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-9, 1e-16
    # Between two samples. A run that needs more is sampled too coarsely to judge.
    runner.integrator.maximum_num_steps = 500
    return runner, columns


def attractor_of(path: Path, model: bk.Model, name: str, value: float) -> Attractor | None:
    """What the file's start settles on, in runs that each last four times as long."""
    runner, columns = simulator(path, model.states)
    runner[name] = value
    heights, was_at_rest = np.zeros(len(columns)), False
    for duration in 4.0 ** np.arange(MOST_RUNS):
        # A run in which two states are equal could stay on a saddle.
        for rank, column in enumerate(columns):
            runner[column] *= 1 + AT_REST / 10 * rank / len(columns)
        try:
            run = np.array(runner.simulate(0, duration, SAMPLES, columns))
        except RuntimeError:
            return None
        heights = np.maximum(heights, np.abs(run).max(axis=0))
        swings = np.ptp(run, axis=0) / (np.abs(run).max(axis=0) + 1e-3 * heights + 1e-14)
        # Laps are counted in the state that is least like a spike, which samples could miss.
        duty = (run > (run.min(axis=0) + run.max(axis=0)) / 2).mean(axis=0)
        leader = np.argmax(duty * (1 - duty) * (swings > swings.max() / 10))
        state = dict(zip(model.states, run[-1], strict=True))
        if swings.max() < AT_REST and was_at_rest:
            return Attractor(0.0, state)
        was_at_rest = swings.max() < AT_REST
        if swings.max() > 10 * CLOSED and (samples := samples_in_a_period(run, leader)):
            return Attractor(samples * duration / (SAMPLES - 1), state)
        passages = np.count_nonzero(np.diff(run > run.mean(axis=0), axis=0), axis=0)
        if (passages[swings > CLOSED] > MOST_PASSAGES).any():
            return None
    return None


def samples_in_a_period(run: np.ndarray, leader: int) -> float | None:
    """Every state must come back, one lap on and also many laps on."""
    gaps = run[:, leader] - (run[:, leader].min() + run[:, leader].max()) / 2
    before = np.flatnonzero((gaps[:-1] < 0) & (gaps[1:] >= 0))
    shares, strides = gaps[before] / (gaps[before] - gaps[before + 1]), np.diff(run, axis=0)[before]
    passages = run[before] + shares[:, None] * strides
    slack = CLOSED * np.abs(run).max(axis=0) + 0.3 * np.abs(strides).max(axis=0, initial=0) + 1e-14
    is_steady = before.size and before[-1] - before[0] > 0.7 * len(run)
    for rises in range(1, len(before) // 6 + 1) if is_steady else ():
        if (np.ptp(passages[::rises], axis=0) <= slack).all():
            return float(np.diff((before + shares)[::rises]).mean())
    return None


def is_listed(attractor: Attractor, solution: bk.Equilibrium | bk.Cycle) -> bool:
    if isinstance(solution, bk.Cycle):
        return solution.stable and abs(solution.period - attractor.period) < 0.01 * attractor.period
    floor = 1e-9 * max(map(abs, attractor.state.values())) + 1e-14
    near = (abs(solution.state[k] - x) <= 1e-3 * abs(x) + floor for k, x in attractor.state.items())
    return solution.stable and not attractor.period and all(near)


def faults_in(path: Path, diagram: bk.Diagram, name: str) -> Iterator[str]:
    model = diagram.model
    # Some files declare a voltage as a species.
    amounts = [name for name in symbolic(model).amounts if model.start[name] >= 0]
    for value in (factor * model.parameters[name] for factor in FACTORS):
        solutions, attractor = diagram.at(value), attractor_of(path, model, name, value)
        if attractor is None:
            print(f"{path.stem}: nothing to compare with at {name} = {value:g}")
        elif not any(is_listed(attractor, solution) for solution in solutions):
            how = "with a warning" if diagram.warnings else "in silence"
            yield f"missed {how} at {name} = {value:g}"
        for lowest in (getattr(solution, "min", solution.state) for solution in solutions):
            if any(lowest[k] < -1e-9 * max(map(abs, lowest.values())) for k in amounts):
                yield f"a negative amount at {name} = {value:g}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", default=[""])
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", bk.BifkitWarning)
    roadrunner.Logger.disableLogging()
    with Path(__file__).with_suffix(".csv").open() as table:
        cases = [(row["model"], row["parameter"]) for row in csv.DictReader(table)]
    seconds, verdicts = [], []
    for identifier, name in cases:
        if not any(part in identifier for part in arguments.names):
            continue
        path, began = arguments.folder / f"{identifier}.xml", time.process_time()
        model = bk.load_model(path)
        diagram = bk.bifurcation_diagram(model, {name: [f * model.parameters[name] for f in RANGE]})
        seconds.append(time.process_time() - began)
        verdicts.append([*faults_in(path, diagram, name), *["slow"] * (seconds[-1] > MOST_SECONDS)])
        print(f"{identifier}: {seconds[-1]:.1f} s", *verdicts[-1], sep="; ", flush=True)
    silent = sum(any("silence" in fault for fault in faults) for faults in verdicts)
    print(
        f"{verdicts.count([])} of {len(verdicts)} clean, {silent} with a silent miss; "
        f"median {statistics.median(seconds):.1f} s, longest {max(seconds):.1f} s"
    )


if __name__ == "__main__":
    main()
