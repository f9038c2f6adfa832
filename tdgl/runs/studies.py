"""Takes a function through a list of points, on all cores, and keeps each finished one."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from types import SimpleNamespace
from typing import Any

from tdgl.errors import InputError
from tdgl.runs import signals, workers
from tdgl.storage.folder import Output
from tdgl.storage.points import PointStore, Rows, key_of
from tdgl.support.fingerprints import fingerprint
from tdgl.support.parallel import is_launched, on_first_rank
from tdgl.support.progress import Progress
from tdgl.support.writing import write_text

Point = Mapping[str, Any]


class Study:
    """The `rows` of each finished point, and the `failures` of others, both by the point's number.

    function: returns a point's rows.
    work: the values that decide those rows. A folder that holds other work is refused.
    """

    def __init__(
        self, function: Callable[[Point], Rows], points: Sequence[Point], work: Any
    ) -> None:
        self._function, self.points, self._work = function, points, work
        self.rows: dict[int, Rows] = {}
        self.failures: dict[int, BaseException] = {}
        self._store: Any = None
        self._is_stored = False
        self._comm: Any = SimpleNamespace(size=1, rank=0)
        if is_launched():
            from firedrake import COMM_WORLD

            self._comm = COMM_WORLD

    @contextmanager
    def stored_in(self, output: Output | None, is_strict: bool = False) -> Iterator[None]:
        """Lock the output's folder, if there is one, and read the points that it holds.

        If it `is_strict`, they are kept only on request, and never those of other work.
        """
        self._is_stored = bool(output)
        with ExitStack() as stack:

            def opened(output: Output, mark: str) -> dict[int, Rows]:
                if len({*map(key_of, self.points)}) < len(self.points):
                    raise InputError("the grid has one point twice")
                store = PointStore(output, [*self.points[0]], mark, is_strict)
                self._store = stack.enter_context(closing(store))
                found = enumerate(map(store.read, self.points))
                return {k: rows for k, rows in found if rows is not None}

            if output:
                self.rows = self.once(partial(opened, output, fingerprint(self._work)))
                self.write(output.texts)
            yield

    def once(self, task: Callable[[], Any]) -> Any:
        return on_first_rank(self._comm, task)

    def write(self, texts: Mapping[str, str]) -> None:
        """Write files into the folder, if there is one."""
        for name, text in texts.items() if self._is_stored else ():
            self.once(lambda: write_text(self._store.path / name, text))  # noqa: B023

    def finishing(self, label: str, jobs: int | None, progress: bool) -> Iterator[None]:
        """Compute the points that are left, and yield after each one."""
        count, numbered = len(self.points), enumerate(self.points)
        tasks = {k: partial(self._function, point) for k, point in numbered if k not in self.rows}

        def saved() -> str:
            return f"{len(self.rows)} of {count} points are stored; {signals.HOW_TO_RESUME}"

        with (
            signals.ending_at_once(saved, wanted=self._is_stored),
            closing(workers.outcomes(tasks, jobs)) as outcomes,
            Progress(label, progress and not self._comm.rank, len(self.rows) / count) as bar,
        ):
            bar.update(len(self.rows) / count)
            for k, rows, error in outcomes:
                if error:
                    self.failures[k] = error
                else:
                    self._keep(k, rows)
                bar.update((len(self.rows) + len(self.failures)) / count)
                yield
        if self._is_stored:  # The work may have changed its own values, as a list of its calls.
            mark = fingerprint(self._work)
            self.once(lambda: self._store.accept(mark))
        named = {_described(self.points[k]): error for k, error in sorted(self.failures.items())}
        workers.report_failures(named, count)

    def _keep(self, k: int, rows: Rows) -> None:
        if self._is_stored:
            self.once(lambda: self._store.write(self.points[k], rows))
        self.rows[k] = rows


def _described(point: Point) -> str:
    return ", ".join(f"{name} = {value}" for name, value in point.items())
