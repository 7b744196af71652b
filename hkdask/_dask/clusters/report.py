"""Dask's dashboard and performance report, which both need Bokeh."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from distributed import Client
from distributed.metrics import time

from hkdask._base.errors import ResourceError


def _has_bokeh(client: Client) -> bool:
    return client.run_on_scheduler(find_spec, "bokeh") is not None


def dashboard_link(client: Client) -> str | None:
    served = "dashboard" in client.scheduler_info().get("services", ())
    return str(client.dashboard_link) if served and _has_bokeh(client) else None


@contextmanager
def performance_report(client: Client, path: Path) -> Iterator[None]:
    """Dask's own context manager works on the default client alone, and writes a report after a failure."""
    if not _has_bokeh(client):
        raise ResourceError(
            "A report needs Bokeh where the scheduler runs: install hkdask's extra `dashboard`."
        )
    start = time()
    samples = client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.monitor.count)
    client.get_task_stream(start=0, stop=0)  # starts the recording
    yield
    scheduler = client.scheduler
    assert scheduler is not None
    page = client.sync(scheduler.performance_report, start=start, last_count=samples, code="", mode="inline")
    path.write_text(page, encoding="utf-8")
