"""Jobs, and what a method asks of a way to run them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Protocol

from hkdask._dask.resources import Resources

Key = tuple[str, int]


@dataclass(frozen=True, eq=False)
class Held:
    """A value that stays on its worker for as long as this is kept. On a cluster, `value` is a future."""

    worker: str
    value: Any


@dataclass(eq=False)
class Job:
    """A task. Its function is called with the values of `held`, and then with the results of `needs`."""

    key: Key
    function: Callable[..., Any]
    stage: int
    worker: str = ""  # if none is named, the next one that is free
    work: int = 0
    needs: list[Key] = field(default_factory=list)
    held: list[Held] = field(default_factory=list)


class Executor(Protocol):
    name: str

    def resources(self) -> Resources: ...

    def workers(self) -> list[str]:
        """The names that jobs can be placed on, now."""

    def on_each_worker(self, function: Callable[[], Any]) -> dict[str, Any]: ...

    def run(self, stages: Iterable[list[Job]], finished: Callable[[Job], None], pinned: bool) -> list[Any]:
        """Run the jobs, earlier ones first, and return the results of the last stage's own jobs.

        A job needs only jobs of its own list or of the one before. Unless they are `pinned`, jobs may run on
        other workers than their own.
        """

    def hold(self, stages: list[list[Job]], finished: Callable[[Job], None]) -> list[Held]:
        """As `run` with pinned jobs, but the results stay where they are.

        This and the next two raise `TableLost` if a worker that they depend on has gone.
        """

    def put(self, value: Any, worker: str) -> Held: ...

    def fetch(self, values: list[Held]) -> list[Any]: ...

    def release(self) -> None:
        """Let go of all that is held."""
