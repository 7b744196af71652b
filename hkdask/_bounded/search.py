"""The order of a search's steps.

Each round strengthens the relaxation, and then sweeps for the tours within a trial limit. That limit is a
step above the lower bound, so a poor incumbent costs little. If the sweep proves that no tour is within it,
the step doubles. If the sweep overflows its width, the next is wider.

Every choice here depends on counts alone, and not on the time or the workers.
"""

from collections.abc import Callable
from dataclasses import dataclass

from hkdask._bounded.bounds import Bounds, Reencoded
from hkdask._bounded.context import Context
from hkdask._bounded.relaxation import Relaxation
from hkdask._bounded.stages.runner import SweepLost
from hkdask._bounded.stages.sweep import Sweep, start_sweep

_FIRST_WIDTH = 16
_FIRST_OPEN_WIDTH = 1024  # of a sweep that has no trial limit
_FIRST_STEP = 0.004  # of the lower bound
_WIDER = 4
_POOR = 2  # an incumbent of so many times the trial limit is worth a beam
_LOCAL_SEARCH_SHARE = 0.1  # of a failed sweep's work, but less and less while it finds nothing
_TIE_WORK = 0.05  # a search tries at least this hard to close a negligible gap


class TooWide(Exception):
    """The widest sweep that there is room for has failed."""


@dataclass
class NextSweep:
    width: int = _FIRST_WIDTH
    step: int = 0  # its limit is this far above the lower bound
    is_beam: bool = False  # a beam keeps its limit when it drops states, and so is likelier to find a tour
    last_work: float = 0.0  # of the sweep before it


class Search:
    """`relax` makes a relaxation for the present costs, unless it closes the gap on the way."""

    def __init__(self, bounds: Bounds, relax: Callable[[], Relaxation | None], context: Context) -> None:
        self.bounds = bounds
        self.next_sweep = NextSweep()
        self.sweep: Sweep | None = None  # under way
        self._relax = relax
        self._runner = context.runner
        self._effort = context.effort
        self._changed = context.changed

    @property
    def lower(self) -> int:
        """With what the sweep under way has proved so far."""
        proved = self.bounds.lower if self.sweep is None else max(self.bounds.lower, self.sweep.lower)
        return min(proved, self.bounds.upper)

    def run(self) -> None:
        """Until the bounds are settled, unless `TimeUp` or `TooWide` is raised."""
        bounds = self.bounds
        while not bounds.is_settled:
            try:
                if self.sweep is not None:
                    self._resume(self.sweep)
                self._close_gap()
                if (floor := bounds.finer_floor) is not None:
                    bounds.encode_for(bounds.incumbent, floor)
            except Reencoded:
                pass
            self.next_sweep = NextSweep()

    def _resume(self, stored: Sweep) -> None:
        try:
            self._run_sweep(stored)
        except SweepLost:
            self.sweep = None

    def _close_gap(self) -> None:
        bounds = self.bounds
        relaxation = None if bounds.is_closed else self._relax()
        if relaxation is None:
            return
        share = _LOCAL_SEARCH_SHARE
        while not bounds.is_closed:
            relaxation.strengthen(self.next_sweep.last_work)
            if self.next_sweep.last_work and self._effort.work > _TIE_WORK:
                bounds.ignore_gap_if_negligible()
            if not bounds.is_closed:
                self._run_sweep(self._new_sweep(relaxation))
            if not bounds.is_closed:
                upper = bounds.upper
                relaxation.improve(share * self.next_sweep.last_work)
                share = _LOCAL_SEARCH_SHARE if bounds.upper < upper else 0.8 * share

    def _new_sweep(self, relaxation: Relaxation) -> Sweep:
        bounds = self.bounds
        following = self.next_sweep
        if not relaxation.wants_trial_limits:
            following.width = max(following.width, _FIRST_OPEN_WIDTH)
        following.step = max(following.step, int(_FIRST_STEP * bounds.lower), 1)
        is_near = bounds.limit - bounds.lower <= 3 * following.step // 2  # then a second sweep would not pay
        seeks_any_gain = not relaxation.wants_trial_limits or (
            following.is_beam and bounds.incumbent is not None
        )
        trial_limit = bounds.limit if is_near or seeks_any_gain else bounds.lower + following.step
        sweep = start_sweep(relaxation.bound(trial_limit, following.width), following.width)
        return sweep._replace(width=self._runner.width(sweep, sweep.width))

    def _run_sweep(self, sweep: Sweep) -> None:
        """Run a sweep to its end, and choose the next by how it went."""
        bounds = self.bounds
        limit = sweep.bound.limit
        upper = bounds.upper
        work = self._effort.work
        least_limit = limit if self.next_sweep.is_beam else bounds.lower  # any less proves nothing new

        self.sweep = sweep
        tour, lower, _ = self._runner.run(sweep, least_limit, self._advanced)
        self.sweep = None
        if tour is not None:
            bounds.offer(tour)
        bounds.prove(lower)
        self._changed()

        self.next_sweep.last_work = self._effort.work - work
        if bounds.lower <= min(limit, bounds.limit):
            self._widen(sweep, upper)
        else:
            self.next_sweep.step *= 2
            self.next_sweep.is_beam = False

    def _advanced(self, sweep: Sweep) -> None:
        self.sweep = sweep
        self._changed()

    def _widen(self, failed: Sweep, old_upper: int) -> None:
        """Where there is no room for that, beams go on for as long as they find better tours."""
        bounds = self.bounds
        following = self.next_sweep
        following.width = self._runner.width(failed, _WIDER * failed.width)
        if following.width > failed.width:
            is_poor = bounds.upper > _POOR * (bounds.lower + following.step)
            following.is_beam = bounds.incumbent is None or (is_poor and not following.is_beam)
        elif following.is_beam and following.step >= bounds.limit and bounds.upper == old_upper:
            bounds.ignore_gap_if_negligible()
            if not bounds.is_closed:
                raise TooWide
        else:
            following.step = bounds.limit
            following.is_beam = True
