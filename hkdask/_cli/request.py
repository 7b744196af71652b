"""The flags that say what to solve, and where to put the answer."""

from dataclasses import dataclass
from pathlib import Path

import click

from hkdask._base.errors import InputError
from hkdask._cli.output import note
from hkdask._formats import read_with_guesses
from hkdask._formats.common.choices import Choices
from hkdask._formats.writers import check_output, tour_file
from hkdask._model.instance import Instance, random_instance
from hkdask._model.options import Options
from hkdask._model.problem import Problem
from hkdask._plot import check_plot, expect_plot, save_plot
from hkdask._solve.result import Result


@dataclass(frozen=True)
class Request:
    files: tuple[str, ...]
    random: int | None
    seed: int | None
    open_path: bool
    start: str | None
    end: str | None
    revisit: bool
    before: tuple[tuple[str, str], ...]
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
            one_off=True,
            method=self.method,
            time_limit=self.time_limit,
            store=self.store,
            prev=not self.no_prev,
        )

    def problem(self, file: str | None, reading: Choices) -> Problem:
        """The problem in a file, or else the random one. Says how it was read."""
        guesses: list[str] = []
        if file is None:
            instance = random_instance(self.random or 0, self.seed or 0)
        else:
            instance, guesses = read_with_guesses(file, reading)
        source = instance.name if file is None else "<stdin>" if file == "-" else file
        note("\nWarning: ".join([f"{source}: {instance._reading}", *guesses]))
        try:
            if self.before:
                own = [(instance.labels[first], instance.labels[second]) for first, second in instance.before]
                instance = instance._with(before=[*own, *self.before])
            return Problem.asked(
                instance, False if self.open_path else None, self.start, self.end, self.revisit
            )
        except InputError as error:
            raise InputError(f"{source}: {error}") from None


@dataclass(frozen=True)
class Outputs:
    """Files to write. All that can be checked is checked before the solve."""

    out: tuple[Path, ...]
    tour: Path | None
    plot: Path | None
    report: Path | None

    @property
    def paths(self) -> list[Path]:
        return [
            path for path in (*dict.fromkeys(self.out), self.tour, self.plot, self.report) if path is not None
        ]

    def check(self, inputs: tuple[str, ...], store: str | None) -> None:
        if self.paths and len(inputs) > 1:
            raise click.UsageError("--out, --tour, --plot and --report take one FILE.")
        taken = [Path(name).resolve() for name in inputs]
        for path in self.paths:
            if path.resolve() in taken or (store and path.resolve().is_relative_to(Path(store).resolve())):
                raise click.UsageError(f"{path} would overwrite an input, the store or another output.")
            taken.append(path.resolve())
        if self.plot is not None:
            check_plot(self.plot)
            expect_plot()
        self.check_for(None)

    def check_for(self, instance: Instance | None) -> None:
        for path in self.out:
            check_output(instance, path)

    def write(self, instance: Instance, result: Result) -> None:
        for path in self.out:
            result.write(path)
        if self.tour is not None:
            self.tour.write_text(tour_file(instance, result), encoding="utf-8")
        if self.plot is not None:
            save_plot(instance, result, self.plot)
