"""Running the worker, so that no crash, hang or print of PyDSTool's reaches the user's process."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from bifkit.errors import ComputationError, InputError

# Characters of the worker's last line that a message quotes.
_LONGEST_ERROR = 300

Run = dict[str, Any]


class Crash(ComputationError):
    """The worker ended before it had done its tasks."""


def check_installed() -> None:
    if find_spec("PyDSTool") is None:
        raise InputError(
            "The cross-check needs PyDSTool. Install bifkit's crosscheck extra, or run: "
            "pip install pydstool==0.91.0 swig"
        )


@dataclass
class Peer:
    """All its runs together may take `timeout` seconds."""

    timeout: float
    _spent: float = field(default=0.0, init=False)

    def run(self, tasks: Sequence[dict[str, Any]]) -> dict[str, list[Run]]:
        """For each task's label, a run in each direction."""
        runs: dict[str, list[Run]] = defaultdict(list)
        if not tasks:
            return runs
        with tempfile.TemporaryDirectory(prefix="bifkit-", ignore_cleanup_errors=True) as name:
            folder = Path(name)
            (folder / "tasks.json").write_text(json.dumps(tasks))
            status = self._wait_for(folder)
            if status or not (folder / "done").exists():
                raise Crash(f"PyDSTool stopped {_cause(status, folder / 'errors.txt')}")
            for line in (folder / "results.jsonl").read_text().splitlines():
                run = json.loads(line)
                runs[run["label"]].append(run)
        return runs

    def _wait_for(self, folder: Path) -> int:
        # The worker must find the same packages, however this process came by them.
        path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
        began = time.monotonic()
        with (folder / "errors.txt").open("wb") as errors:
            worker = subprocess.Popen(
                [sys.executable, "-W", "ignore", "-m", "bifkit.validation.pydstool.worker"],
                cwd=folder,
                env={**os.environ, "PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=errors,
                start_new_session=True,
            )
        try:
            return worker.wait(max(self.timeout - self._spent, 0.0))
        except subprocess.TimeoutExpired:
            raise ComputationError(
                f"PyDSTool did not finish in {self.timeout:g} seconds and was stopped. Raise the "
                "timeout, narrow the range, or leave out the cycles."
            ) from None
        finally:
            self._spent += time.monotonic() - began
            _stop(worker)


def _stop(worker: subprocess.Popen[bytes]) -> None:
    """With the compiler that it may have started."""
    if worker.poll() is None:
        if hasattr(os, "killpg"):
            with suppress(ProcessLookupError):
                os.killpg(worker.pid, signal.SIGKILL)
        worker.kill()
        worker.wait()


def _cause(status: int, errors: Path) -> str:
    if status < 0:
        return f"on a signal ({signal.strsignal(-status)})."
    if lines := errors.read_text(errors="replace").strip().splitlines():
        return f"with an error: {lines[-1][:_LONGEST_ERROR]}"
    return f"early, with status {status}."
