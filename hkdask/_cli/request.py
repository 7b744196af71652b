"""The flags that say what to solve, and where to put the answer."""

from dataclasses import dataclass
from pathlib import Path

import click

from hkdask._base.errors import InputError
from hkdask._base.text import format_weight, printable
from hkdask._cli.output import note
from hkdask._formats import read
from hkdask._formats.common.choices import Choices
from hkdask._model.instance import Instance, random_instance
from hkdask._model.options import Options
from hkdask._model.problem import Problem
from hkdask._model.result import Result
from hkdask._plot import check_plot, save_plot


@dataclass(frozen=True)
class Request:
    files: tuple[str, ...]
    random: int | None
    seed: int | None
    open_path: bool
    start: str | None
    end: str | None
    method: str
    time_limit: float | None
    store: str | None
    no_prev: bool

    def __post_init__(self) -> None:
        for wrong, message in (
            (bool(self.files) == (self.random is not None), "Give either a FILE or --random N."),
            (self.seed is not None and self.random is None, "--seed goes with --random."),
            (self.no_prev and self.store is None, "--no-prev goes with --store."),
            (len(self.files) > 1 and self.store is not None, "--store takes one FILE."),
            (self.files.count("-") > 1, "Standard input can be read only once."),
        ):
            if wrong:
                raise click.UsageError(message)

    @property
    def options(self) -> Options:
        return Options(
            method=self.method, time_limit=self.time_limit, store=self.store, prev=not self.no_prev
        )

    def problem(self, file: str | None, reading: Choices) -> Problem:
        """The problem in a file, or else the random one. Says how it was read."""
        instance = (
            random_instance(self.random or 0, self.seed or 0) if file is None else read(file, **vars(reading))
        )
        source = instance.name if file is None else "<stdin>" if file == "-" else file
        note(f"{source}: {instance._reading}")
        try:
            return Problem.asked(instance, False if self.open_path else None, self.start, self.end)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None


@dataclass(frozen=True)
class Outputs:
    """Files to write. All that can be checked is checked before the solve."""

    tour: Path | None
    plot: Path | None
    report: Path | None

    @property
    def paths(self) -> list[Path]:
        return [path for path in (self.tour, self.plot, self.report) if path is not None]

    def check(self, inputs: tuple[str, ...], store: str | None) -> None:
        if self.paths and len(inputs) > 1:
            raise click.UsageError("--tour, --plot and --report take one FILE.")
        taken = [Path(name).resolve() for name in inputs]
        for path in self.paths:
            if path.resolve() in taken or (store and path.resolve().is_relative_to(Path(store).resolve())):
                raise click.UsageError(f"{path} would overwrite an input, the store or another output.")
            taken.append(path.resolve())
        if self.plot is not None:
            check_plot(self.plot)

    def write(self, instance: Instance, result: Result) -> None:
        if self.tour is not None:
            self.tour.write_text(_tour_file(instance, result), encoding="utf-8")
        if self.plot is not None:
            save_plot(instance, result, self.plot)


def _tour_file(instance: Instance, result: Result) -> str:
    """TSPLIB numbers its nodes from 1, and has no way to mark a path but the comment."""
    kind = "tour" if result.closed else "open path"
    proof = "Optimal" if result.optimal else "Unproved"
    lines = [
        f"NAME : {printable(instance.name or 'hkdask')}.tour",
        f"COMMENT : {proof} {kind} of length {format_weight(result.cost)}",
        "TYPE : TOUR",
        f"DIMENSION : {result.n}",
        "TOUR_SECTION",
        *(str(city + 1) for city in result.tour),
        "-1",
        "EOF",
    ]
    return "\n".join(lines) + "\n"
