"""Independent tasks, spread over the cores. A task that fails does not end the others."""

import os
import pickle
import time
import warnings
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from functools import partial
from typing import Any, NamedTuple

import loky

from tdgl.errors import InputError, ResolutionWarning, TDGLError
from tdgl.runs.parcels import packed
from tdgl.support.parallel import follow, is_launched, launcher_rank

Task = Callable[[Any], Any]
# Workers take some seconds to start, so quick tasks get none unless they would take this long.
WORTH_WORKERS = 20
_IS_WORKER: list[bool] = []


class Outcome(NamedTuple):
    """What a task returned, or else the error that it raised."""

    key: Any
    value: Any = None
    error: BaseException | None = None


def outcomes(
    tasks: Mapping[Any, Callable[[], Any]], jobs: int | None, may_be_quick: bool = False
) -> Generator[Outcome, None, None]:
    """Yield each task's outcome as it finishes. Under MPI all ranks share each task.

    If they `may_be_quick`, the first one is timed here, to see whether workers would pay.
    """
    left = dict(tasks)
    count = 1 if _IS_WORKER or is_launched() else jobs or loky.cpu_count()
    if may_be_quick and not jobs and left:
        start, first = time.monotonic(), next(iter(left))
        yield _attempted(first, left.pop(first))
        count = count if (time.monotonic() - start) * len(left) > WORTH_WORKERS else 1
    if min(count, len(left)) > 1:
        if packed(next(iter(left.values()))):
            yield from _in_workers(left, min(count, len(left)))
            return
        warnings.warn(
            "the work stays on one core, since it holds a result or UFL data, which cannot be "
            "sent to another process",
            RuntimeWarning,
            stacklevel=2,
        )
    for key, task in left.items():
        yield _attempted(key, task)


def completed(
    problem: Any, tasks: Mapping[int, Task], jobs: int | None, may_be_quick: bool = False
) -> Generator:
    """Yield the key and the result of each task on a problem, as it finishes.

    Those that fail are left out with a warning. If all of them fail, their error is raised.
    """
    failures, bound = {}, {key: partial(task, problem) for key, task in tasks.items()}
    with closing(outcomes(bound, jobs, may_be_quick)) as each:
        for key, value, error in each:
            if isinstance(error, InputError) or not isinstance(error, TDGLError | None):
                raise error
            if error:
                failures[key] = error
            else:
                yield key, value
    report_failures(failures, len(tasks))


def report_failures(failures: Mapping[Any, BaseException], count: int) -> None:
    """Warn of the tasks that failed, or raise the first one's error if all `count` did."""
    for key, error in list(failures.items())[:1]:
        if len(failures) == count:
            raise error
        if not launcher_rank():
            message = f"{len(failures)} of {count} points failed. At {key}: {error}"
            warnings.warn(message, ResolutionWarning, stacklevel=4)


def _attempted(key: Any, task: Callable[[], Any]) -> Outcome:
    try:
        return Outcome(key, task())
    except Exception as error:
        return Outcome(key, error=error)


def _in_workers(
    tasks: Mapping[Any, Callable[[], Any]], count: int
) -> Generator[Outcome, None, None]:
    """Each worker is a pool of its own, so that one that is killed takes a single task with it."""
    waiting, running = iter(tasks.items()), dict[Future, tuple]()
    new_pool = partial(loky.ProcessPoolExecutor, 1, initializer=_start, initargs=(os.getpid(),))
    pools = [new_pool() for _ in range(count)]

    def feed(k: int) -> None:
        for key, task in waiting:
            running[pools[k].submit(_work, packed(task))] = key, k
            return

    try:
        for k in range(count):
            feed(k)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                (key, k), error = running.pop(future), future.exception()
                if isinstance(error, BrokenProcessPool):
                    pools[k].shutdown(kill_workers=True)
                    pools[k] = new_pool()
                    error = TDGLError("a worker was killed, perhaps for lack of memory; try jobs=1")
                value, caught = (None, []) if error else future.result()
                feed(k)
                yield Outcome(key, value, error)
                for warning in caught:
                    warnings.warn(warning, stacklevel=2)
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=True)


def _start(parent: int) -> None:
    _IS_WORKER.append(True)
    follow(parent)


def _work(task: bytes) -> tuple[Any, list]:
    with warnings.catch_warnings(record=True) as caught:
        return pickle.loads(task)(), [each.message for each in caught]
