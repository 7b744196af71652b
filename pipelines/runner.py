"""Running an experiment's cases, each in a process of its own, and keeping each result at once."""

import logging
import multiprocessing
import signal
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from hkdask._base.sizes import format_seconds
from pipelines.computed import computed_rows
from pipelines.config import Case, Experiment
from pipelines.instances import FAMILIES
from pipelines.results import Row, append_row, key_of, read_rows

_log = logging.getLogger("pipelines")


def _child(*arguments: Any) -> None:
    from pipelines.measure import measure

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the runner ends this process
    measure(*arguments)


def _too_long(timeout: float) -> str:
    return f"over {timeout:g} s"


def _in_a_process(case: Case, scheduler: str | None, out: Path, timeout: float) -> dict[str, Any]:
    # A fork server has the libraries loaded, which saves a second a case, and no earlier case's state.
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["pipelines.preload"])
    ours, theirs = context.Pipe(duplex=False)
    with tempfile.TemporaryDirectory(prefix="scratch-", dir=out) as scratch, ours:
        process = context.Process(target=_child, args=(case, scheduler, Path(scratch).absolute(), theirs))
        with theirs:
            process.start()
        try:
            if not ours.poll(timeout):
                return {"status": "timeout", "note": _too_long(timeout)}
            return dict(ours.recv())
        except EOFError:
            return {"status": "failed", "note": "its process died, perhaps from a lack of memory"}
        finally:
            with suppress(psutil.NoSuchProcess):
                for descendant in psutil.Process(process.pid).children(recursive=True):
                    with suppress(psutil.NoSuchProcess):
                        descendant.kill()
            process.kill()
            process.join()


def _describe(case: Case) -> str:
    changed = (
        f"{k}={v}"
        for k, v in vars(case).items()
        if v != getattr(Case, k) and k not in ("method", "n", "repeats")
    )
    return " ".join([case.method, f"n={case.n}", *changed])


def run(experiment: Experiment, out: Path, scheduler: str | None) -> list[Row]:
    """The rows of all its cases. Those that an earlier run measured are not measured again."""
    path = out / f"{experiment.name}.csv"
    earlier = {(key_of(row), row["scheduler"]): row for row in read_rows(path)}
    rows = []

    def keep(columns: dict[str, Any]) -> None:
        row = {name: str(value) for name, value in columns.items()}
        known = earlier.get((key_of(row), row["scheduler"]), {})
        rows.append(known if row.items() <= known.items() else append_row(path, row))

    for number, case in enumerate(experiment.cases, 1):
        where = vars(case) | {"scheduler": scheduler if case.workers and scheduler else ""}
        where["family"] = case.instance if case.instance in FAMILIES else "file"
        known = earlier.get((case.key, where["scheduler"]))
        if (computed := computed_rows(case, experiment.assume)) is not None:
            for columns in computed:
                keep(where | columns)
        elif known and (known["status"] == "ok" or known["note"] == _too_long(experiment.timeout)):
            rows.append(known)
        else:
            columns = _in_a_process(case, scheduler, out, experiment.timeout)
            keep(where | columns)
            outcome = (
                format_seconds(columns["seconds"])
                if "seconds" in columns
                else "{status}, {note}".format(**columns)
            )
            _log.info(
                "%s %d/%d: %s: %s", experiment.name, number, len(experiment.cases), _describe(case), outcome
            )
    return rows
