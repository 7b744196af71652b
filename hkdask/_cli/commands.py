"""The subcommands."""

import shlex
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import click

from hkdask._cli import flags
from hkdask._cli.backend import Backend
from hkdask._cli.output import (
    FAILED,
    exit_status,
    note,
    print_checkup,
    print_plan,
    print_result,
    print_status,
)
from hkdask._cli.progress import progress_display
from hkdask._core.problem import Problem
from hkdask._errors import HkdaskError, StoreError
from hkdask._formats import read
from hkdask._instance import random_instance
from hkdask._options import Options
from hkdask._result import Result
from hkdask._solver import solve_problem
from hkdask._store.folders import failures_as, folder_at
from hkdask._store.record import read_record, require_record
from hkdask._version import __version__


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__)
def hkdask() -> None:
    """Find the provably shortest tour through some cities."""


def _problem(file: str | None, random: int | None, seed: int | None) -> Problem:
    if (file is None) == (random is None):
        raise click.UsageError("Give either a FILE or --random N.")
    if seed is not None and random is None:
        raise click.UsageError("--seed goes with --random.")
    instance = read(file) if file is not None else random_instance(random or 0, seed or 0)
    note(f"{file or instance.name}: {instance._reading}")
    return Problem(instance)


def _store_options(store: str | None, no_prev: bool) -> Options:
    if no_prev and store is None:
        raise click.UsageError("--no-prev goes with --store.")
    return Options(store=store, prev=not no_prev)


def _run(problem: Problem, options: Options, backend: Backend, report: Path | None) -> Result:
    with (
        _resume_hint(options, backend),
        progress_display() as progress,
        backend.started(problem, replace(options, progress=progress), report) as ready,
    ):
        return solve_problem(problem, ready)


@contextmanager
def _resume_hint(options: Options, backend: Backend) -> Iterator[None]:
    """Add the command that carries on to whatever stops a run with a store midway."""
    try:
        yield
    except (KeyboardInterrupt, HkdaskError) as stop:
        midway = isinstance(stop, KeyboardInterrupt) or exit_status(stop) == FAILED
        with suppress(HkdaskError):
            if midway and options.store is not None and read_record(folder := folder_at(options.store)):
                command = shlex.join(["hkdask", "resume", folder.location, *backend.flags()])
                stop.add_note(f"To carry on: {command}")
        raise


@hkdask.command()
@click.argument("file", required=False)
@flags.random_flags
@flags.store_flags
@flags.backend_flags
@flags.report_flag
@flags.json_flag
def solve(
    file: str | None,
    random: int | None,
    seed: int | None,
    store: str | None,
    no_prev: bool,
    backend: Backend,
    report: Path | None,
    as_json: bool,
) -> None:
    """Solve the problem in FILE."""
    print_result(_run(_problem(file, random, seed), _store_options(store, no_prev), backend, report), as_json)


@hkdask.command()
@click.argument("file", required=False)
@flags.random_flags
@flags.store_flags
@flags.backend_flags
@flags.json_flag
def plan(
    file: str | None,
    random: int | None,
    seed: int | None,
    store: str | None,
    no_prev: bool,
    backend: Backend,
    as_json: bool,
) -> None:
    """Show the memory, disk and time that solving would take."""
    problem, options = _problem(file, random, seed), _store_options(store, no_prev)
    print_plan(backend.plan(problem, options), as_json)


@hkdask.command()
@click.argument("store")
@flags.backend_flags
@flags.report_flag
@flags.json_flag
def resume(store: str, backend: Backend, report: Path | None, as_json: bool) -> None:
    """Carry on the run in STORE, or print its result."""
    print_result(
        _run(require_record(folder_at(store)).problem(), Options(store=store), backend, report), as_json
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
    from hkdask._engine.doctor import examine, examine_cluster

    if backend.is_remote or backend.workers or backend.device != "cpu":
        with backend.client() as client:
            reports = examine_cluster(client, sorted(client.nthreads()), backend.device)
    else:
        reports = {"this process": examine(backend.device)}
    for name, report in reports.items():
        print_checkup(name, report, as_json)
    return 0 if all(report["ok"] for report in reports.values()) else FAILED
