"""Options that several commands share."""

import functools
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any

import click

from hkdask._cli.backend import Backend
from hkdask._cli.request import Outputs, Request
from hkdask._formats.common.choices import DECIMALS, LAYOUTS, NAMES, ROLES, Choices
from hkdask._model.cities import MAX_CITIES
from hkdask._model.options import DEVICES, METHODS, WAIT_SECONDS

Command = Callable[..., Any]
_COUNT = click.IntRange(min=1)
_EXISTING = click.Path(exists=True, dir_okay=False)


class OutputPath(click.Path):
    """A file to write at the end, tried now so that a long solve is not lost to a typing error."""

    def __init__(self) -> None:
        super().__init__(dir_okay=False, readable=False, writable=True, path_type=Path)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        path: Any = super().convert(value, param, ctx)
        try:
            if not path.exists():
                path.touch()
                path.unlink()
        except OSError as error:
            self.fail(f"cannot write {path}: {error.strerror}.", param, ctx)
        return path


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


def _as_columns(_context: click.Context, _option: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for text in given:
        role, _, heading = map(str.strip, text.partition("="))
        if not heading:
            raise click.BadParameter(f"expected ROLE=HEADING, such as latest=Deadline, not {text!r}.")
        if columns.setdefault(role.lower(), heading) != heading:
            raise click.BadParameter(f"the role {role} is given twice.")
    return columns


json_flag = click.option("--json", "as_json", is_flag=True, help="Print one JSON object a line.")

time_limit_flag = click.option(
    "--time-limit",
    type=float,
    metavar="SECONDS",
    help="Stop then, with the best route so far. inf: no limit.",
)

request_flags = _together(
    click.argument("files", nargs=-1, metavar="FILE..."),
    click.option("--random", type=_COUNT, metavar="N", help="N cities with symmetric weights of 1 to 1023."),
    click.option("--seed", type=click.IntRange(min=0), metavar="S", help="The seed for --random. Default 0."),
    click.option("--open", "open_path", is_flag=True, help="Find a path, which does not return."),
    click.option("--start", metavar="CITY", help="Begin here. CITY is a label, as printed."),
    click.option("--end", metavar="CITY", help="End here. Implies --open."),
    click.option("--revisit", is_flag=True, help="Let the route pass cities again, by the shortest ways."),
    click.option(
        "--method",
        type=click.Choice(METHODS),
        default="auto",
        help=f"full: every cell, in a known time. bounded: up to {MAX_CITIES:,} cities. Default auto.",
    ),
    time_limit_flag,
    click.option(
        "--store", metavar="PATH_OR_URL", help="Keep the table in Zarr: checkpoints, little memory."
    ),
    click.option("--no-prev", is_flag=True, help="Keep no prev table in the store, which saves disk."),
    click.option("--missing", metavar="VALUE", help='A weight that means "no edge", such as -1; or none.'),
    click.option("--layout", type=click.Choice(LAYOUTS), help="What a table holds, if that is unclear."),
    click.option("--names", type=click.Choice(NAMES), help="Which axis of a table names the cities."),
    click.option("--measure", metavar="KEY", help="Which matrix or column of weights, such as durations."),
    click.option("--directed/--undirected", default=None, help="Whether the edges of a list run one way."),
    click.option("--decimal", type=click.Choice(DECIMALS), help="The decimal mark, if that is unclear."),
    click.option("--encoding", metavar="NAME", help="The file's code page, such as cp1251."),
    click.option("--sheet", metavar="NAME", help="Which sheet of a workbook."),
    click.option("--speed", metavar="SPEED", help="Such as 30km/h or 25mph. It turns distances into times."),
    click.option("--stops", metavar="FILE", help="A table of windows, service times and pairs for a matrix."),
    click.option("--before", nargs=2, multiple=True, metavar="A B", help="A comes somewhere before B."),
    click.option(
        "--column",
        "columns",
        multiple=True,
        callback=_as_columns,
        metavar="ROLE=HEADING",
        help=f"What a column holds: {', '.join(ROLES)}.",
    ),
    click.option("--no-windows", is_flag=True, help="Leave the file's time windows out."),
    _gathered(Request, "request"),
    _gathered(Choices, "reading"),
)

output_flags = _together(
    click.option(
        "--out",
        type=OutputPath(),
        multiple=True,
        help="Write the route as .csv, .json, .geojson, .gpx or .tour. May be repeated.",
    ),
    click.option("--tour", type=OutputPath(), help="Write the route as a TSPLIB tour file."),
    click.option("--plot", type=OutputPath(), help="Draw the route, as .png or .svg."),
    click.option("--report", type=OutputPath(), help="Write Dask's performance report, as HTML."),
    _gathered(Outputs, "outputs"),
)

backend_flags = _together(
    click.option(
        "--workers", type=_COUNT, metavar="N", help="Use N worker processes, not threads in this one."
    ),
    click.option("--threads", type=_COUNT, metavar="N", help="Threads in each worker. Default: all cores."),
    click.option("--memory-limit", metavar="SIZE", help="Memory for each worker, such as 4GB."),
    click.option(
        "--device", type=click.Choice(DEVICES), default="cpu", help="Default cpu. Never a fallback."
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Use the running Dask cluster at this address."),
    click.option("--scheduler-file", metavar="PATH", help="Use the cluster that this file names."),
    click.option("--min-workers", type=_COUNT, default=1, metavar="N", help="Wait for N of its workers."),
    click.option(
        "--wait",
        type=click.FloatRange(0),
        default=WAIT_SECONDS,
        metavar="SECONDS",
        help=f"How long to wait for workers. Default {WAIT_SECONDS:g}.",
    ),
    click.option("--tls-ca-file", type=_EXISTING, help="The cluster's certificate authority."),
    click.option("--tls-cert", type=_EXISTING, help="This client's certificate."),
    click.option("--tls-key", type=_EXISTING, help="This client's private key."),
    _gathered(Backend, "backend"),
)
