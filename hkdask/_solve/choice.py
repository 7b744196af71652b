"""Which method solves a problem."""

import math
import sys
from dataclasses import replace
from typing import NamedTuple

from hkdask._base.errors import InputError, ResourceError, StoreError
from hkdask._base.sizes import format_seconds
from hkdask._base.text import listed_briefly
from hkdask._dask.choice import Workers
from hkdask._dask.resources import Resources
from hkdask._full.plan import Plan, least_bytes
from hkdask._full.planner import plan_problem, runs_inline
from hkdask._full.refusal import HOPELESS_CITIES
from hkdask._model.cities import MAX_CITIES
from hkdask._model.options import Options
from hkdask._model.problem import Problem
from hkdask._store.folders import folder_at
from hkdask._store.record import record_of

GIVE_UP_SECONDS = 60.0
_TRIAL_SHARE = 0.1


class Choice(NamedTuple):
    """The bounded method goes first, and then the full sweep if that is still needed."""

    bounded_work: float  # in seconds, as the method counts them
    full: bool
    seconds: float  # the time limit
    plan: Plan | None = None  # the full sweep's, if `auto` has made it

    def __str__(self) -> str:
        if not self.bounded_work:
            return "the full sweep"
        if self.full:
            return f"the bounded method for about {format_seconds(self.bounded_work)}, then the full sweep"
        limit = f", for up to {format_seconds(self.seconds)}" if self.seconds < math.inf else ""
        return f"the bounded method{limit}"


def check_size(n: int) -> None:
    if n > MAX_CITIES:
        raise ResourceError(
            f"{n:,} cities are too many: hkdask solves up to {MAX_CITIES:,}.\n"
            "Use a branch-and-cut solver, such as Concorde."
        )


def seconds_allowed(options: Options) -> float:
    limit = options.time_limit
    return math.inf if limit is None or limit > sys.float_info.max else limit


def choose(problem: Problem, options: Options, workers: Workers) -> Choice:
    n = len(problem.matrix)
    limit = seconds_allowed(options)
    full, bounded = Choice(0, True, limit), Choice(math.inf, False, limit)
    check_size(problem.instance.n)
    method = _method(problem, options)
    if problem.instance._has_rules:
        _check_takes_rules(problem, options)
    if options.method == "bounded" and options.device != "cpu":
        raise InputError(
            "The bounded method has no GPU kernel: leave the device out, or choose the full sweep."
        )
    if method != "auto":
        return bounded if method == "bounded" else full
    alone = options.time_limit is None and options.store is None
    only_bounded = bounded._replace(seconds=GIVE_UP_SECONDS if alone else limit)
    if problem.instance._has_rules:
        return only_bounded
    if runs_inline(problem.matrix):
        return full
    named = workers.are_named or options.store is not None or options.device != "cpu"
    plan = None
    if n <= HOPELESS_CITIES and (named or workers.might_hold(least_bytes(n))):
        plan = plan_problem(problem, options, workers.resources())
    if plan is None or not plan.fits:
        return only_bounded
    trial = 0 if named else _TRIAL_SHARE * plan.seconds
    return Choice(trial, True, limit, plan) if trial + plan.seconds <= limit else bounded


def _check_takes_rules(problem: Problem, options: Options) -> None:
    instance = problem.instance
    kinds = {
        "time windows": instance.windows is not None,
        "service times": instance.service is not None,
        "precedence pairs (before)": bool(instance.before),
    }
    rules = listed_briefly([kind for kind, is_there in kinds.items() if is_there])
    if options.method == "full":
        raise InputError(f"The full sweep cannot take {rules}: leave the method out, or choose bounded.")
    if options.device != "cpu":
        raise InputError(
            f"The device {options.device} cannot take {rules}, since the bounded method has no GPU kernel: "
            "leave the device out."
        )


def _method(problem: Problem, options: Options) -> str:
    """A store goes on with the method that began it."""
    record = None if options.store is None else record_of(problem, folder := folder_at(options.store))
    if record is None or options.method == record.method:
        return options.method
    if options.method != "auto":
        raise StoreError(
            f"The store {folder.location} was begun with --method {record.method}. Resume it as it is, or "
            "choose another store."
        )
    return record.method


class _Supposed(Workers):
    """Workers that need not exist."""

    def __init__(self, options: Options, resources: Resources, named: bool) -> None:
        super().__init__(options)
        self._resources, self.are_named = resources, named

    def might_hold(self, size: int) -> bool:
        return True

    def resources(self) -> Resources:
        return self._resources


def plan_solve(problem: Problem, options: Options, resources: Resources | None, named: bool) -> Plan:
    """The full sweep's plan, whose report also says what `solve` will try."""
    resources = resources or Workers(options).resources()
    plan = plan_problem(problem, options, resources)
    try:
        choice = choose(problem, options, _Supposed(options, resources, named))
    except ResourceError as error:
        return replace(plan, reason=str(error))
    if choice.full and not plan.fits:
        return plan
    approach = f"`solve` will use {choice}."
    if problem.instance._has_rules:
        reason = "The full sweep cannot take a route's rules."
        return replace(plan, fits=False, reason=reason, _approach=approach, _has_rules=True)
    if choice.full and options.store is not None and plan.tasks:
        without = plan_problem(problem, replace(options, store=None), resources)
        if without.fits and 2 * without.seconds < plan.seconds:
            seconds = format_seconds(without.seconds)
            approach += f"\nThe store only slows this run: without one, it takes roughly {seconds}."
    return replace(plan, _approach=approach)
