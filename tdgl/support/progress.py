"""Progress and time left: a bar in a terminal or a notebook, and a line now and then in a log."""

import functools
import multiprocessing
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import TracebackType
from typing import Any, TypeVar

from tqdm import tqdm

from tdgl.support.parallel import launcher_rank

SECONDS_TO_FIRST_LINE, SECONDS_BETWEEN_LINES = 10, 20
COMPILING = "tdgl: compiling kernels for this kind of problem; later runs will reuse them"

Call = TypeVar("Call", bound=Callable)
_report: ContextVar[Callable[[float], None] | None] = ContextVar("report", default=None)
_unsaid: ContextVar[list[str] | None] = ContextVar("unsaid", default=None)


class Progress:
    """Shows the share that is done, by the clock, so that long parts of the work show life too."""

    def __init__(self, label: str, shown: bool = True, done: float = 0) -> None:
        self._label, self._shown, self._done, self._done_before = label, shown, done, done
        self._start = self._began = time.monotonic()
        self._bar, self._first, self._ended = None, True, threading.Event()
        self._next_line = self._start + min(SECONDS_TO_FIRST_LINE, SECONDS_BETWEEN_LINES)
        self._clock = threading.Thread(target=self._keep_showing, daemon=True)
        watched = sys.stderr.isatty() or "ipykernel" in sys.modules
        if shown and watched and multiprocessing.parent_process() is None:
            from tqdm.auto import tqdm as bar

            layout = "{l_bar}{bar}| {elapsed}{postfix}"
            self._bar = bar(
                desc=label, total=1000, initial=int(1000 * done), bar_format=layout, leave=False
            )

    def update(self, done: float) -> None:
        if self._first:  # The first step includes the set-up, which would distort the time left.
            self._first, self._done_before, self._start = False, done, time.monotonic()
        self._done = min(max(done, self._done), 1)
        if self._shown and self._bar is None and time.monotonic() > self._next_line:
            self._show()

    @contextmanager
    def part(self, start: float, end: float) -> Iterator[None]:
        """Count what the work within gives to `report` as the way between these two shares."""
        token = _report.set(lambda done: self.update(start + done * (end - start)))
        try:
            yield
        finally:
            _report.reset(token)

    def _keep_showing(self) -> None:
        while not self._ended.wait(0.2):
            if self._bar is not None or time.monotonic() > self._next_line:
                self._show()

    def _show(self) -> None:
        now, done = time.monotonic(), self._done
        estimate = f"{tqdm.format_interval(now - self._began)} so far"
        if done > self._done_before:
            left = (now - self._start) * (1 - done) / (done - self._done_before)
            estimate = f"{tqdm.format_interval(left)} left"
        if self._bar is None:
            self._next_line = now + SECONDS_BETWEEN_LINES
            print(f"{self._label}: {done:.0%}, {estimate}", file=sys.stderr)
        else:
            self._bar.n = int(1000 * done)
            self._bar.set_postfix_str(estimate if done > self._done_before else "")

    def __enter__(self) -> "Progress":
        if self._shown:
            self._clock.start()
        return self

    def __exit__(self, kind: type | None, error: object, traceback: TracebackType | None) -> None:
        self._ended.set()
        if self._shown:
            self._clock.join()
        if self._bar is not None:
            self._bar.close()


def report(done: float) -> None:
    """Give the share of the work that is done to the innermost `part`, if there is one."""
    if receiver := _report.get():
        receiver(min(max(done, 0), 1))


@contextmanager
def within(start: float, end: float) -> Iterator[None]:
    """Count what the work within reports as the way between two shares of the innermost part."""
    outer = _report.get()
    token = _report.set(outer and (lambda done: outer(start + done * (end - start))))
    try:
        yield
    finally:
        _report.reset(token)


def announcing(call: Call) -> Call:
    """Let a public call say once that it is compiling, unless it is given progress=False."""

    @functools.wraps(call)
    def announced(*arguments: Any, **keywords: Any) -> Any:
        is_shown, outer = keywords.get("progress", True) and not launcher_rank(), _unsaid.get()
        token = _unsaid.set([] if not is_shown else [COMPILING] if outer is None else outer)
        try:
            return call(*arguments, **keywords)
        finally:
            _unsaid.reset(token)

    return announced  # type: ignore[return-value]


def compiling() -> None:
    """Say that kernels are being compiled, if a call that shows its progress has not said so."""
    if unsaid := _unsaid.get():
        tqdm.write(unsaid.pop(), file=sys.stderr)
