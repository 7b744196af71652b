"""Progress on standard error: a bar on a terminal, plain lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from hkdask._base.sizes import format_seconds
from hkdask._cli.output import note

_QUIET_SECONDS = 30  # the longest that a log goes without a line, if tasks are finishing


class _Lines:
    def __init__(self) -> None:
        self._stage, self._printed = "", 0.0
        self._first: tuple[float, float] | None = None

    def __call__(self, stage: str, done: float) -> None:
        now = time.monotonic()
        if self._first and done <= max(self._first[1], 0.001):  # only start-up so far, or a fresh start
            self._first = None
        began, done_before = self._first = self._first or (now, done)
        if stage == self._stage and now - self._printed < _QUIET_SECONDS:
            return
        self._stage, self._printed = stage, now
        line = f"{stage}: {done:.0%} done"
        if done - done_before > 0.05 and done < 1:
            line += f", about {format_seconds((now - began) * (1 - done) / (done - done_before))} left"
        note(line)


@contextmanager
def progress_display() -> Iterator[Callable[[str, float], None]]:
    if not sys.stderr.isatty():
        yield _Lines()
        return
    from tqdm import tqdm

    bar = None

    def show(stage: str, done: float) -> None:
        nonlocal bar
        if bar is None:
            layout = "{desc:<12}{percentage:3.0f}% |{bar}| {elapsed} gone, {remaining} left"
            bar = tqdm(desc=stage, total=1.0, initial=done, bar_format=layout, leave=False, miniters=0)
        bar.set_description_str(stage, refresh=False)
        bar.update(min(done, 1 - 1e-9) - bar.n)

    try:
        yield show
    finally:
        if bar is not None:
            bar.close()
