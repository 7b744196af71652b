"""Progress on standard error: a bar on a terminal, plain lines in a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from hkdask._base.sizes import format_seconds
from hkdask._model.options import SEARCHING

_QUIET_SECONDS = 30  # the longest that a log goes without a line, if tasks are finishing
_SEARCH_SECONDS = 2  # before a log's first line about a search


class _Display:
    def __init__(self) -> None:
        self._first: tuple[float, float] | None = None

    def _time_left(self, done: float) -> str:
        """Of a full sweep, once there is a basis for it."""
        now = time.monotonic()
        if self._first and done <= max(self._first[1], 0.001):  # only start-up so far, or a fresh start
            self._first = None
        began, done_before = self._first = self._first or (now, done)
        if done - done_before <= 0.05 or done >= 1:
            return ""
        return f", about {format_seconds((now - began) * (1 - done) / (done - done_before))} left"

    def close(self) -> None:
        """Leave nothing on a terminal."""


class _Lines(_Display):
    def __init__(self) -> None:
        super().__init__()
        self._stage, self._due = "", 0.0

    def __call__(self, stage: str, done: float) -> None:
        now = time.monotonic()
        if stage.startswith(SEARCHING):
            if self._stage != SEARCHING:
                self._stage, self._due = SEARCHING, now + _SEARCH_SECONDS
            stage, line = SEARCHING, stage
        else:
            line = f"{stage}: {done:.0%} done{self._time_left(done)}"
        if stage != self._stage or now >= self._due:
            self._stage, self._due = stage, now + _QUIET_SECONDS
            print(line, file=sys.stderr, flush=True)


class _Bar(_Display):
    _bar: Any = None

    def __call__(self, stage: str, done: float) -> None:
        if self._bar is None:
            from tqdm import tqdm  # its plain bar needs no widgets in a notebook

            self._bar = tqdm(total=1.0, bar_format="{desc}", leave=False, miniters=0, delay=0.2)
        if stage.startswith(SEARCHING):  # nobody knows how long a search will take
            self._bar.bar_format = "{desc}, {elapsed} gone"
        else:
            self._bar.bar_format = "{desc:<12}{percentage:3.0f}% |{bar}| {elapsed} gone" + self._time_left(
                done
            )
        self._bar.set_description_str(stage, refresh=False)
        self._bar.n = done
        self._bar.update(0)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()


def progress_display() -> _Lines | _Bar:
    return _Bar() if sys.stderr.isatty() or "ipykernel" in sys.modules else _Lines()


@contextmanager
def as_function(progress: Any) -> Iterator[Any]:
    """True stands for the command's own display."""
    if progress is True:
        with closing(progress_display()) as display:
            yield display
    else:
        yield None if progress is False else progress
