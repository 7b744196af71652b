"""Telling a progress function how a search stands."""

import math
from collections.abc import Callable

from hkdask._base import clock
from hkdask._base.text import format_gap, format_rounded
from hkdask._bounded.stages.sweep import Sweep
from hkdask._model.options import SEARCHING
from hkdask._model.result import Outcome

_SECONDS = 0.1  # between two reports


class Reporter:
    """The share done is that of the first gap, unless the full sweep may follow and start again from 0."""

    def __init__(self, progress: Callable[[str, float], None], is_last_method: bool) -> None:
        self._progress = progress
        self._is_last_method = is_last_method
        self._reported = -math.inf
        self._first_gap = 0.0
        self._done = 0.0

    @property
    def is_due(self) -> bool:
        return clock.now() - self._reported >= _SECONDS

    def report(self, sweep: Sweep | None, outcome: Outcome | None) -> None:
        self._reported = clock.now()
        where = "root" if sweep is None else f"stage {sweep.stage}/{sweep.bound.stages}"
        if outcome is None:
            self._progress(f"{SEARCHING}{where}, no tour yet", 0.0)
            return
        lower = outcome.cost if outcome.lower_bound is None else outcome.lower_bound
        self._first_gap = self._first_gap or outcome.cost - lower
        if self._is_last_method and self._first_gap:
            self._done = max(self._done, 1 - (outcome.cost - lower) / self._first_gap)
        text = f"{where}, best {format_rounded(outcome.cost)}, gap {format_gap(outcome.cost, lower)}"
        self._progress(SEARCHING + text, self._done)
