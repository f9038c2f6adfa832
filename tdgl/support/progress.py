"""Progress and time left: a bar in a terminal or a notebook, and a line now and then in a log."""

import multiprocessing
import sys
import time
from types import TracebackType

from tqdm import tqdm

SECONDS_BETWEEN_LINES = 20


class Progress:
    def __init__(self, label: str, shown: bool = True, done: float = 0) -> None:
        self._label, self._shown, self._done_before = label, shown, done
        self._start = self._last_line = time.monotonic()
        self._bar, self._first = None, True
        watched = sys.stderr.isatty() or "ipykernel" in sys.modules
        if shown and watched and multiprocessing.parent_process() is None:
            from tqdm.auto import tqdm as bar

            layout = "{l_bar}{bar}| {elapsed}, {remaining} left"
            self._bar = bar(
                desc=label, total=1000, initial=int(1000 * done), bar_format=layout, leave=False
            )

    def update(self, done: float) -> None:
        if self._first:  # The first step includes the set-up, which would distort the time left.
            self._first, self._done_before, self._start = False, done, time.monotonic()
        elif self._bar is not None:
            self._bar.update(min(int(1000 * done), 1000) - self._bar.n)
        elif self._shown and (now := time.monotonic()) > self._last_line + SECONDS_BETWEEN_LINES:
            self._last_line = now
            left = (now - self._start) * (1 - done) / max(done - self._done_before, 1e-9)
            print(f"{self._label}: {done:.0%}, {tqdm.format_interval(left)} left", file=sys.stderr)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, kind: type | None, error: object, traceback: TracebackType | None) -> None:
        if self._bar is not None:
            self._bar.close()
