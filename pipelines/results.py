"""The CSV file of an experiment."""

import csv
import functools
import io
import math
import platform
from collections import defaultdict
from importlib import metadata
from pathlib import Path
from typing import Any

import psutil

import hkdask
from pipelines.config import CASE_FIELDS

Row = dict[str, str]

COLUMNS = [
    *CASE_FIELDS,
    *("family", "status", "cost", "seconds", "least_seconds", "most_seconds", "stage_seconds"),
    *("peak_bytes", "moved_bytes", "stored_bytes", "table_bytes", "saved_percent", "relaxations", "trees"),
    *("planned_seconds", "planned_bytes", "planned_moved_bytes", "note", "scheduler", "hardware", "versions"),
]
_PACKAGES = (
    "numpy",
    "numba",
    "dask",
    "distributed",
    "zarr",
    "python-tsp",
    "held-karp",
    "ortools",
    "didppy",
    "dask-cuda",
)


@functools.cache
def _environment() -> Row:
    from llvmlite.binding import get_host_cpu_name

    from hkdask._base.jit import vector_bits

    cpu = (
        f"{platform.machine()} {get_host_cpu_name()}, {psutil.cpu_count()} cores, {vector_bits()}-bit vectors"
    )
    found = [f"{name} {each.version}" for name in _PACKAGES for each in metadata.distributions(name=name)]
    return {
        "hardware": f"{cpu}, {psutil.virtual_memory().total / 2**30:.0f} GiB",
        "versions": ", ".join(
            [f"hkdask {hkdask.__version__}", f"python {platform.python_version()}", *found]
        ),
    }


def key_of(row: Row) -> tuple[str, ...]:
    return tuple(row[name] for name in CASE_FIELDS)


def read_rows(path: Path) -> list[Row]:
    """The latest row for each case. A line that an interruption cut short is dropped from the file."""
    data = path.read_bytes() if path.exists() else b""
    whole = data[: data.rfind(b"\n") + 1]
    reader = csv.DictReader(io.StringIO(whole.decode(errors="replace")))
    if whole and reader.fieldnames != COLUMNS:
        raise hkdask.InputError(f"{path} does not hold this runner's results. Choose another --out.")
    if whole != data:
        path.write_bytes(whole)
    return list({(key_of(row), row["scheduler"]): row for row in reader}.values())


def append_row(path: Path, columns: dict[str, Any]) -> Row:
    row = {name: str((columns | _environment()).get(name, "")) for name in COLUMNS}
    with path.open("a", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, COLUMNS)
        if not file.tell():
            writer.writeheader()
        writer.writerow(row)
    return row


def disagreements(rows: list[Row]) -> list[str]:
    """The instances for which methods gave different optima."""
    groups = defaultdict(list)
    for row in rows:
        if row["cost"]:
            count = row["count"] if row["method"] == "solve-many" else "1"
            groups[row["instance"], row["n"], row["seed"], count].append(row)
    return [
        f"{instance}, n = {n}, seed {seed}: " + ", ".join(f"{row['method']} {row['cost']}" for row in group)
        for (instance, n, seed, _), group in groups.items()
        if not all(math.isclose(float(row["cost"]), float(group[0]["cost"]), rel_tol=1e-12) for row in group)
    ]
