"""The things that can be timed, each behind one interface."""

import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import hkdask
from hkdask._base import clock
from hkdask._base.errors import GaveUp
from hkdask._bounded.solver import BoundedRun
from hkdask._dask.choice import Workers, choose_executor
from hkdask._full.planner import plan_problem
from hkdask._full.table.blocks import layer_cells
from hkdask._full.table.cells import encode
from hkdask._full.table.footprint import crossing_bytes
from hkdask._model.options import Options
from hkdask._model.problem import Problem
from hkdask._solve.one import solve_problem
from hkdask._store.folders import folder_at
from pipelines import baselines, peers, rule_peers
from pipelines.config import Case
from pipelines.instances import make_instance
from pipelines.no_join import no_join


class Setting(NamedTuple):
    case: Case
    instance: hkdask.Instance
    options: Options
    scratch: Path


# One run of a method: its columns of the results. It gives "seconds" only if it has to keep its own time.
Trial = Callable[[], dict[str, Any]]


class Unsuited(Exception):
    """The method cannot take this case, which is no fault."""


def _checked(weights: np.ndarray, cost: float, tour: list[int]) -> dict[str, Any]:
    length = sum(weights[leg] for leg in pairwise([*tour, tour[0]]))
    if sorted(tour) != list(range(len(weights))) or not np.isclose(length, cost, rtol=1e-9):
        raise RuntimeError(f"the tour {tour} does not cost {cost}")
    return {"cost": cost}


def _hkdask(setting: Setting) -> Trial:
    problem, options = Problem(setting.instance), setting.options

    def trial() -> dict[str, Any]:
        began: dict[str, float] = {}
        stored, looking = [0], 0.0

        def progress(stage: str, _done: float) -> None:
            nonlocal looking
            if stage not in began:
                began[stage] = (now := time.perf_counter()) - looking
                if options.store is not None:  # it is at its largest now, just before the commit
                    stored.append(folder_at(options.store).used_bytes())
                    looking += time.perf_counter() - now

        result = solve_problem(problem, replace(options, progress=progress))
        ends = [*began.values(), time.perf_counter() - looking]
        stages = {
            name: round(end - start, 6) for name, (start, end) in zip(began, pairwise(ends), strict=True)
        }
        if options.store is not None:
            shutil.rmtree(options.store)
        seconds = result.seconds - looking
        return {
            "cost": result.cost,
            "seconds": seconds,
            "stage_seconds": json.dumps(stages),
            "stored_bytes": max(stored),
        }

    return trial


def _bounded(setting: Setting) -> Trial:
    problem = Problem.asked(setting.instance, None, None, None)
    options = replace(setting.options, method="bounded", most_rounds=setting.case.rounds or None)

    def trial() -> dict[str, Any]:
        started = clock.now()
        run = BoundedRun(problem, options, Workers(options))
        run.run()
        if not run.is_settled:
            raise GaveUp("no proof within its memory")
        if (outcome := run.outcome()) is None:
            raise Unsuited("there is no tour")
        cost, seconds = problem.answer(outcome.tour, outcome.cost)[2], clock.now() - started
        if options.store is not None:
            shutil.rmtree(options.store)
        return {"cost": cost, "seconds": seconds, "trees": run.trees}

    return trial


def planned_columns(setting: Setting) -> dict[str, Any]:
    """What hkdask's plan expects, to set beside the measurements."""
    options = setting.options
    plan = plan_problem(Problem(setting.instance), options, choose_executor(options).resources())
    schedule = plan._schedule
    stages = range(1, schedule.join + 1)
    return {
        "planned_seconds": plan.seconds,
        "planned_bytes": plan.memory_bytes,
        "planned_moved_bytes": crossing_bytes(schedule) if options.store is None else 0,
        "table_bytes": schedule.sides * sum(map(schedule.layer_bytes, stages[:-1])),
        "relaxations": sum(map(schedule.work, stages)),
    }


def _solve_many(setting: Setting) -> Trial:
    case, options = setting.case, setting.options
    instances = [make_instance(case.instance, case.n, case.seed + at) for at in range(case.count)]
    keywords: dict[str, Any] = {
        "method": "full",
        "client": options.client,
        "threads": options.threads,
        "device": options.device,
    }
    return lambda: {"cost": sum(result.cost for result in hkdask.solve_many(instances, **keywords))}


def _command(setting: Setting) -> Trial:
    """The whole command, from the interpreter's start to its exit. A first one finds no compiled kernel."""
    file, cache = setting.scratch / "matrix.npy", setting.scratch / "numba"
    np.save(file, setting.instance.weights)
    command = [
        sys.executable,
        "-m",
        "hkdask",
        "solve",
        str(file),
        "--method=full",
        "--json",
        f"--threads={setting.case.threads}",
    ]
    environment = os.environ | (
        {"NUMBA_CACHE_DIR": str(cache)} if setting.case.method == "first-command" else {}
    )

    def trial() -> dict[str, Any]:
        shutil.rmtree(cache, ignore_errors=True)
        done = subprocess.run(command, env=environment, capture_output=True, check=True)
        return {"cost": json.loads(done.stdout)["cost"]}

    return trial


def _plain_io(setting: Setting) -> Trial:
    """A store's bytes with no store: each layer is written, synced, read once and deleted, as one file."""
    cells, buffer = encode(setting.instance.weights), memoryview(bytearray(os.urandom(1 << 24)))

    def write(path: Path, size: int) -> None:
        with path.open("wb") as file:
            for done in range(0, size, len(buffer)):
                file.write(buffer[: size - done])
            file.flush()
            os.fsync(file.fileno())

    def trial() -> dict[str, Any]:
        (folder := setting.scratch / "plain").mkdir()
        started = time.perf_counter()
        for layer in range(1, cells.n // 2 + 1):
            count = cells.sides * layer_cells(cells.n - 1, layer)
            write(folder / f"costs{layer}", count * cells.dtype.itemsize)
            write(folder / f"prev{layer}", count * (setting.case.store == "prev"))
            (folder / f"costs{layer - 1}").unlink(missing_ok=True)
            with (folder / f"costs{layer}").open("rb", 0) as file:
                while file.readinto(buffer):
                    pass
        seconds = time.perf_counter() - started
        shutil.rmtree(folder)
        return {"seconds": seconds}

    return trial


def _c_program(setting: Setting) -> Trial:
    """paper.c, the yardstick for every ratio. It keeps its own time, which leaves out reading the matrix."""
    weights, program = setting.instance.weights, setting.scratch / "paper"
    flags = "-O3", "-march=native", "-fopenmp"
    try:
        baselines.require_suited(weights)
        source = Path(__file__).with_name("paper.c")
        subprocess.run(
            [os.environ.get("CC", "cc"), *flags, source, "-o", program], check=True, capture_output=True
        )
    except (OSError, subprocess.CalledProcessError, ValueError) as error:
        raise Unsuited(f"paper.c needs a C compiler with OpenMP, and the paper's weights: {error}") from error
    text = " ".join(map(str, [len(weights), *weights.ravel()]))
    environment = os.environ | {"OMP_NUM_THREADS": str(setting.case.threads)}

    def trial() -> dict[str, Any]:
        command = [str(program), setting.case.method.removesuffix("-c")]
        done = subprocess.run(
            command, input=text, env=environment, capture_output=True, text=True, check=True
        )
        cost, seconds, *tour = done.stdout.split()
        return _checked(weights, int(cost), list(map(int, tour))) | {"seconds": float(seconds)}

    return trial


def _function(solver: Callable[[np.ndarray, int], tuple[float, list[int]]]) -> Callable[[Setting], Trial]:
    def prepare(setting: Setting) -> Trial:
        weights = setting.instance.weights

        def trial() -> dict[str, Any]:
            started = time.perf_counter()
            try:
                found = solver(weights, setting.case.threads)
            except (ImportError, ValueError) as error:
                raise Unsuited(str(error)) from error
            return {"seconds": time.perf_counter() - started} | _checked(weights, *found)

        return trial

    return prepare


def _rule_peer(solver: Callable[[Problem, int], list[int]], setting: Setting) -> Trial:
    problem = Problem.asked(setting.instance, None, None, None)

    def trial() -> dict[str, Any]:
        try:
            return {"cost": rule_peers.checked_cost(problem, solver(problem, setting.case.threads))}
        except (ImportError, ValueError) as error:
            raise Unsuited(str(error)) from error

    return trial


def _cp_sat(setting: Setting) -> Trial:
    if setting.instance._has_rules:
        return _rule_peer(rule_peers.cp_sat, setting)
    return _function(peers.cp_sat)(setting)


METHODS: dict[str, Callable[[Setting], Trial]] = {
    "hkdask": _hkdask,
    "bounded": _bounded,
    "no-join": lambda setting: lambda: {"cost": no_join(setting.instance, setting.options)},
    "solve-many": _solve_many,
    "command": _command,
    "first-command": _command,
    "plain-io": _plain_io,
    "m0": _function(baselines.m0),
    "m1": _function(baselines.m1),
    "m2": _function(baselines.m2),
    "m0-c": _c_program,
    "m2-c": _c_program,
    "python-tsp": _function(peers.python_tsp),
    "held-karp": _function(peers.held_karp),
    "cp-sat": _cp_sat,
    "didp": partial(_rule_peer, rule_peers.didp),
}
