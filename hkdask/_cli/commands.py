"""The subcommands."""

import os
import shlex
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from functools import partial

import click

from hkdask._base.errors import HkdaskError, ResourceError, StoreError
from hkdask._base.text import printable
from hkdask._cli import flags
from hkdask._cli.backend import Backend
from hkdask._cli.output import (
    FAILED,
    UNPROVED,
    exit_status,
    note,
    print_checkup,
    print_plan,
    print_result,
    print_status,
)
from hkdask._cli.request import Outputs, Request
from hkdask._formats.common.choices import Choices
from hkdask._model.options import Options
from hkdask._model.problem import Problem
from hkdask._solve.many import solve_each
from hkdask._solve.one import solve_problem
from hkdask._solve.progress import progress_display
from hkdask._solve.result import Result
from hkdask._store.folders import failures_as, folder_at
from hkdask._store.record import has_record, require_record
from hkdask._version import __version__


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__)
def hkdask() -> None:
    """Find the provably shortest tour through some cities."""


def _run(
    problem: Problem, options: Options, backend: Backend, outputs: Outputs, show: Callable[[Result], None]
) -> int:
    def deliver(result: Result) -> None:
        show(result)  # first, so that nothing that fails later can lose it
        outputs.write(problem.instance, result)

    outputs.check_for(problem.instance)
    options = replace(options, progress=(progress := progress_display()))
    with _resume_hint(options, backend), backend.workers_for(options, outputs.report) as workers:
        try:
            with closing(progress):
                result = solve_problem(problem, workers.options, workers)
        except (KeyboardInterrupt, Exception) as stop:
            if best := getattr(stop, "result", None):
                try:
                    deliver(best)
                except (HkdaskError, OSError) as error:  # such as the same full disk
                    stop.add_note(str(error))
            raise
        deliver(result)
    if not result.optimal and (hint := _how_to_resume(options, backend)):
        note(hint)
    return 0 if result.optimal else UNPROVED


def _run_many(request: Request, reading: Choices, backend: Backend, as_json: bool) -> int:
    """Solve what can be solved, and end with the status of the first file that failed."""
    problems: list[Problem | HkdaskError] = []
    for file in request.files:
        try:
            problems.append(request.problem(file, reading))
        except HkdaskError as error:
            problems.append(error)
    status = 0
    with backend.started_for_many(request.options) as options:
        for file, problem, outcome in zip(
            request.files, problems, solve_each(problems, options), strict=True
        ):
            if isinstance(outcome, HkdaskError):
                note(f"hkdask: {outcome}" if outcome is problem else f"hkdask: {file}: {outcome}")
                status = status or exit_status(outcome)
            if result := outcome if isinstance(outcome, Result) else getattr(outcome, "result", None):
                if not as_json:
                    click.echo(f"\n{printable(file)}")
                print_result(result, as_json, file)
                status = status or UNPROVED * (not result.optimal)
    return status


@contextmanager
def _resume_hint(options: Options, backend: Backend) -> Iterator[None]:
    """Add the command that carries on to whatever stops a run with a store midway."""
    try:
        yield
    except (KeyboardInterrupt, HkdaskError) as stop:
        midway = isinstance(stop, KeyboardInterrupt) or exit_status(stop) in (FAILED, UNPROVED)
        if midway and (hint := _how_to_resume(options, backend)):
            stop.add_note(hint)
        raise


def _how_to_resume(options: Options, backend: Backend) -> str:
    with suppress(HkdaskError):
        if options.store is not None and has_record(folder := folder_at(options.store)):
            if "SLURM_JOB_ID" in os.environ and backend.is_remote:  # whose scheduler ends with the job
                return "To carry on, run the job again with the same store."
            return "To carry on: " + shlex.join(["hkdask", "resume", folder.location, *backend.flags()])
    return ""


@hkdask.command()
@flags.request_flags
@flags.output_flags
@flags.backend_flags
@flags.json_flag
def solve(request: Request, reading: Choices, outputs: Outputs, backend: Backend, as_json: bool) -> int:
    """Solve the problem in each FILE: TSPLIB, a matrix, edges or points. "-" is standard input."""
    outputs.check(request.files, request.store)
    if len(request.files) > 1:
        return _run_many(request, reading, backend, as_json)
    (file,) = request.files or [None]
    show = partial(print_result, as_json=as_json, file=file)
    options = request.options
    return _run(request.problem(file, reading), options, backend, outputs, show)


@hkdask.command()
@flags.request_flags
@flags.backend_flags
@flags.json_flag
def plan(request: Request, reading: Choices, backend: Backend, as_json: bool) -> None:
    """Show the memory, disk and time that solving FILE would take."""
    for file in request.files or [None]:
        print_plan(backend.plan(request.problem(file, reading), request.options), as_json)


@hkdask.command()
@click.argument("store")
@flags.time_limit_flag
@flags.output_flags
@flags.backend_flags
@flags.json_flag
def resume(store: str, time_limit: float | None, outputs: Outputs, backend: Backend, as_json: bool) -> int:
    """Carry on the run in STORE, or print its result."""
    outputs.check((), store)
    problem = require_record(folder_at(store)).problem()
    return _run(
        problem,
        Options(store=store, time_limit=time_limit),
        backend,
        outputs,
        partial(print_result, as_json=as_json),
    )


@hkdask.command()
@click.argument("store")
@flags.json_flag
def status(store: str, as_json: bool) -> None:
    """Show how far the run in STORE has come."""
    folder = folder_at(store)
    with failures_as(StoreError, folder):
        print_status(require_record(folder), folder.used_bytes(), as_json)


@hkdask.command()
@flags.backend_flags
@flags.json_flag
def doctor(backend: Backend, as_json: bool) -> int:
    """Check the kernels here or on every worker, and show versions, vector width and GPUs."""
    from hkdask._cli.doctor import examine, examine_cluster

    if backend.wants_cluster:
        from hkdask._dask.survey import await_workers

        with backend.client() as client:
            reports = examine_cluster(
                client, await_workers(client, 1, backend.wait, ResourceError), backend.device
            )
    else:
        reports = {"this process": examine(backend.device)}
    for name, report in reports.items():
        print_checkup(name, report, as_json)
    return 0 if all(report["ok"] for report in reports.values()) else FAILED
