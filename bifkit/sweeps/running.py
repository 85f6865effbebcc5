"""Running the members of a sweep on local processes or on the user's executor."""

from collections import deque
from collections.abc import Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, as_completed, wait
from typing import Any

from bifkit.errors import InputError
from bifkit.sweeps.member import Member, Task, failed

# Parameter sets by their place in the sweep.
Sets = Mapping[int, Mapping[str, float]]
Finishing = Generator[tuple[int, Member], None, None]

_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_KILLED = "Its worker process died twice. It may need more memory than there is."


def as_executor(executor: Any) -> Executor:
    if isinstance(executor, Executor):
        return executor
    if hasattr(executor, "get_executor"):
        # A Dask client. It would otherwise take equal calls for one, and reuse an old result.
        return executor.get_executor(pure=False)
    raise InputError(f"Expected a concurrent.futures executor or a Dask client, not {executor!r}.")


def on_executor(task: Task, sets: Sets, executor: Executor) -> Finishing:
    """Members as they finish. If the executor breaks, the rest run on local processes."""
    left, futures = dict(sets), {}
    try:
        for index, values in sets.items():
            futures[executor.submit(task, values)] = index
        for future in as_completed(futures):
            if not isinstance(future.exception(), BrokenExecutor):
                index = futures[future]
                yield index, _outcome(future, left.pop(index))
    except BrokenExecutor:
        pass
    finally:
        for future in futures:
            future.cancel()
    yield from on_processes(task, left, None)


def on_processes(task: Task, sets: Sets, workers: int | None) -> Finishing:
    """Members as they finish. Those under way when a worker dies are each run again, alone."""
    from loky import cpu_count

    waiting = deque(sets)
    while waiting:
        interrupted: list[int] = []
        count = min(workers or cpu_count(), len(waiting))
        yield from _until_broken(task, sets, waiting, count, interrupted)
        for index in interrupted:
            again: list[int] = []
            yield from _until_broken(task, sets, deque([index]), 1, again)
            if again:
                yield index, failed(sets[index], _KILLED)


def _until_broken(
    task: Task, sets: Sets, waiting: deque[int], workers: int, interrupted: list[int]
) -> Finishing:
    # loky's workers need no `if __name__ == "__main__"` in the user's script, and take lambdas.
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(workers, env=_ONE_THREAD)
    running: dict[Future[Member], int] = {}
    try:
        while running or (waiting and not interrupted):
            while waiting and not interrupted and len(running) < workers:
                index = waiting.popleft()
                try:
                    running[pool.submit(task, sets[index])] = index
                except BrokenExecutor:
                    interrupted.append(index)
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                index = running.pop(future)
                if isinstance(future.exception(), BrokenExecutor):
                    interrupted.append(index)
                else:
                    yield index, _outcome(future, sets[index])
    finally:
        pool.shutdown(wait=not running, kill_workers=bool(running))


def _outcome(future: Future[Member], parameters: Mapping[str, float]) -> Member:
    error = future.exception()
    return future.result() if error is None else failed(parameters, error)
