"""The subcommands."""

import click

from hkdask._cli import flags
from hkdask._cli.backend import Backend
from hkdask._cli.output import note, print_plan, print_result
from hkdask._cli.progress import progress_display
from hkdask._core.problem import Problem
from hkdask._formats import read
from hkdask._instance import random_instance
from hkdask._options import Options
from hkdask._solver import plan_problem, solve_problem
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


@hkdask.command()
@click.argument("file", required=False)
@flags.random_flags
@flags.backend_flags
@flags.json_flag
def solve(file: str | None, random: int | None, seed: int | None, backend: Backend, as_json: bool) -> None:
    """Solve the problem in FILE."""
    problem = _problem(file, random, seed)
    with progress_display() as progress, backend.started(problem, Options(progress=progress)) as options:
        result = solve_problem(problem, options)
    print_result(result, as_json)


@hkdask.command()
@click.argument("file", required=False)
@flags.random_flags
@flags.backend_flags
@flags.json_flag
def plan(file: str | None, random: int | None, seed: int | None, backend: Backend, as_json: bool) -> None:
    """Show the memory, disk and time that solving would take."""
    print_plan(plan_problem(_problem(file, random, seed), Options(), backend.resources(real=False)), as_json)
