"""Reads every example of Debian's xppaut package, and compares trajectories with xppaut's own.

    apt-get install xppaut
    python scripts/xppaut_examples.py [--list]

Both programs start from the file's initial values. xppaut takes 20000 Runge-Kutta steps over a
short time, which keeps chaotic models comparable. A map takes 10 steps. A delay equation runs for
twice its longest delay, from a constant history. A file that uses t in a way that is not periodic
is compared with t held at 0.5 on both sides.
"""

import argparse
import re
import subprocess
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

import bifkit as bk

DURATION = 1.0
HELD_TIME = 0.5
STEPS = 20_000
ITERATIONS = 10
DELAYS = 2
TOLERANCE = 1e-5


def example_files() -> list[Path]:
    """The package installs some files twice."""
    listing = subprocess.run(["dpkg", "-L", "xppaut"], capture_output=True, text=True, check=True)
    paths = sorted(Path(line) for line in listing.stdout.split("\n") if line.endswith(".ode"))
    return sorted({path.read_bytes(): path for path in reversed(paths)}.values())


def duration_of(model: bk.Model) -> float:
    if model.delays:
        return DELAYS * max(map(model.evaluate, model.delays))
    return ITERATIONS if model.time == "discrete" else DURATION


def xppaut_final_state(path: Path, model: bk.Model, steps: int, *, hold_time: bool) -> np.ndarray:
    text = path.read_text("latin-1")
    text = re.split(r"(?im)^\s*d(?:one)?\s*$", text)[0]
    # Options, presets and `only` shape the run and not the equations.
    text = re.sub(r"(?im)^\s*(@|only\s|set\s).*$", "", re.sub(r"\\\s*\n", "", text))
    if hold_time:
        time = r"(?i)(?<![\w.])t(?![\w.]|\+1\)=)"
        text = f"par heldtime={HELD_TIME}\n" + re.sub(time, "heldtime", text)
    if model.time == "discrete":
        text += f"\n@ meth=discrete,total={ITERATIONS}"
    else:
        total = duration_of(model)
        text += f"\n@ meth=rungekutta,total={total},dt={total / steps},njmp={steps // 2}"
    if model.delays:
        history = "".join(f"{name}(0)={value}\n" for name, value in model.start.items())
        text += f"\n{history}@ delay={total}"
    text += "\n@ bound=1e30\ndone\n"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.ode").write_text(text, "latin-1")
        subprocess.run(
            ["xppaut", "model.ode", "-silent"], cwd=folder, capture_output=True, timeout=120
        )
        last = np.loadtxt(Path(folder, "output.dat"), ndmin=2)[-1]
    if abs(last[0] - duration_of(model)) > 1e-6:
        raise OSError("xppaut stopped early")
    return last[1 : len(model.states) + 1]


def comparison(path: Path, model: bk.Model, *, hold_time: bool) -> tuple[str, str]:
    try:
        theirs = xppaut_final_state(path, model, STEPS, hold_time=hold_time)
        if model.delays:
            # Its error is then of first order in the step, so it is extrapolated to none.
            theirs = 2 * xppaut_final_state(path, model, 2 * STEPS, hold_time=hold_time) - theirs
    except (OSError, IndexError):
        return "xppaut cannot integrate it", ""
    try:
        ours = np.array(list(bk.simulate(model, None, duration_of(model)).state.values()))
    except bk.BifkitError as error:
        return "bifkit cannot integrate it", str(error)
    gap = np.max(np.abs(ours - theirs) / np.maximum(np.abs(theirs), 1.0))
    return "agrees" if gap < TOLERANCE else "DIFFERS", f"{gap:.0e}"


def outcome(path: Path) -> tuple[str, str]:
    for values, how in (({}, "loads"), ({"t": HELD_TIME}, "loads with t held")):
        try:
            model = bk.load_model(path, values)
        except bk.InputError as error:
            reason = str(error).removeprefix(f"{path}: ").split("\n")[0]
            if not re.search("depends on the time|The forcing has the periods", reason):
                break
        else:
            how += " as a map" * (model.time == "discrete") + " as forced" * bool(
                model.forcing_period
            )
            how += " with angles" * bool(model.angles) + " with delays" * bool(model.delays)
            verdict, detail = comparison(path, model, hold_time=bool(values))
            return f"{how}, {verdict}", detail
    cause = re.sub(r"^Line \d+: |, and bifkit reads only.*| A comment begins.*", "", reason)
    return f"refused: {cause}", reason.split(":")[0]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("--list", action="store_true", help="print a line for each file")
    listing = parser.parse_args().list
    warnings.simplefilter("ignore")
    counts: Counter[str] = Counter()
    for path in example_files():
        kind, detail = outcome(path)
        counts[kind] += 1
        if listing:
            print(f"{path.name:24} {kind} ({detail})", flush=True)
    for kind, count in sorted(counts.items()):
        print(f"{count:4} {kind}")
    print(f"{counts.total():4} distinct files")
    return int(any("DIFFERS" in kind for kind in counts))


if __name__ == "__main__":
    raise SystemExit(main())
