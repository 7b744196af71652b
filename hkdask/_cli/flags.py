"""Options that several commands share."""

import functools
from collections.abc import Callable
from dataclasses import fields
from typing import Any

import click

from hkdask._cli.backend import Backend

Command = Callable[..., Any]
_COUNT = click.IntRange(min=1)


def _together(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    return lambda command: functools.reduce(lambda done, wrap: wrap(done), reversed(decorators), command)


def _gathered(kind: Any, name: str) -> Callable[[Command], Command]:
    """Pass the options named like the fields of a dataclass as one argument."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def wrapper(**arguments: Any) -> Any:
            group = kind(**{field.name: arguments.pop(field.name) for field in fields(kind)})
            return command(**arguments, **{name: group})

        return wrapper

    return decorate


json_flag = click.option("--json", "as_json", is_flag=True, help="Print one JSON object a line.")

random_flags = _together(
    click.option("--random", type=_COUNT, metavar="N", help="N cities with symmetric weights of 1 to 1023."),
    click.option("--seed", type=click.IntRange(min=0), metavar="S", help="The seed for --random. Default 0."),
)

store_flags = _together(
    click.option(
        "--store", metavar="PATH_OR_URL", help="Keep the table in Zarr: checkpoints, and little memory."
    ),
    click.option("--no-prev", is_flag=True, help="Keep no prev table in the store, which saves disk."),
)

backend_flags = _together(
    click.option(
        "--workers", type=_COUNT, metavar="N", help="Use N worker processes, not threads in this one."
    ),
    click.option("--threads", type=_COUNT, metavar="N", help="Threads in each worker. Default: all cores."),
    click.option("--memory-limit", metavar="SIZE", help="Memory for each worker, such as 4GB."),
    _gathered(Backend, "backend"),
)
