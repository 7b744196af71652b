"""What the commands print, and the status that they end with."""

import json
import math
from typing import Any

import click

from hkdask._base.errors import GaveUp, HkdaskError, NoTourError, is_midway
from hkdask._base.sizes import format_bytes
from hkdask._base.text import format_gap, format_weight, printable, printable_lines
from hkdask._formats.writers.records import as_record
from hkdask._full.plan import Plan
from hkdask._model.itinerary import closing_lines, rows_of
from hkdask._solve.result import Result
from hkdask._store.record import Record

FAILED, REFUSED, NO_TOUR, UNPROVED, INTERRUPTED = 1, 2, 3, 4, 130


def exit_status(error: HkdaskError) -> int:
    if isinstance(error, NoTourError):
        return NO_TOUR
    if isinstance(error, GaveUp):
        return UNPROVED
    return FAILED if is_midway(error) else REFUSED


def note(message: str) -> None:
    click.echo(printable_lines(message), err=True)  # it may quote a file


def print_json(record: dict[str, Any]) -> None:
    click.echo(json.dumps(record, allow_nan=False))


def print_result(result: Result, as_json: bool, file: str | None = None) -> None:
    if as_json:
        print_json({**as_record(result._instance, result), "file": file})
        return
    rows = rows_of(result._instance, result)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for *cells, city in rows:
        click.echo("  ".join([*map(str.rjust, cells, widths), printable(city)]).rstrip())
    for line in closing_lines(result._instance, result):
        click.echo(line)


def print_plan(plan: Plan, as_json: bool) -> None:
    if not as_json:
        click.echo(plan)
        return
    record = {name: value for name, value in vars(plan).items() if not name.startswith("_")}
    print_json({**record, "seconds": plan.seconds if math.isfinite(plan.seconds) else None})


def print_status(record: Record, used_bytes: int, as_json: bool) -> None:
    best = record.result or record.search or {}
    status: dict[str, Any] = {
        "n": len(record.run["labels"]),
        "stages_done": record.stages_done,
        "stages": record.stages,
        "finished": record.result is not None,
        "cost": record.result and record.result["cost"],
        "prev": record.run["prev"],
        "disk_bytes": used_bytes,
        "method": record.method,
        "best_cost": best.get("cost"),
        "lower_bound": best.get("lower_bound", best.get("cost")),
    }
    if as_json:
        print_json(status)
        return
    outcome = "no tour exists" if status["cost"] is None else f"cost {format_weight(status['cost'])}"
    click.echo(f"Problem  {status['n']:,} cities")
    click.echo(f"Method   {record.method}")
    click.echo(
        f"Stages   {record.stages_done} of {record.stages} done{' in this sweep' * bool(record.search)}"
    )
    if record.search and best["cost"] is not None:
        cost, bound = best["cost"], best["lower_bound"]
        click.echo(
            f"Best     {format_weight(cost)}, bound {format_weight(bound)}, gap {format_gap(cost, bound)}"
        )
    click.echo(f"Disk     {format_bytes(used_bytes)}, {'with' if status['prev'] else 'without'} prev")
    click.echo(f"Finished {f'yes: {outcome}' if status['finished'] else 'no'}")


def print_checkup(name: str, report: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json({"name": name, **report})
        return
    click.echo(f"{name}: {'ok' if report['ok'] else 'FAILED: ' + report['fault']}")
    if "versions" in report:
        gpus = [f"{gpu['name']} ({format_bytes(gpu['memory'])})" for gpu in report["devices"]]
        click.echo(
            "  Versions " + ", ".join(f"{name} {number}" for name, number in report["versions"].items())
        )
        click.echo(f"  Vectors  {report['vector_bits']} bits")
        click.echo(f"  GPUs     {', '.join(gpus) or 'none'}")
