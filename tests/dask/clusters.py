"""Clusters made by Dask's own commands, on loopback."""

import json
from contextlib import suppress

from distributed import Client

from tests.forks import Fork
from tests.helpers import PATIENCE, until

LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, folder, tls=(), security=None, dashboard=False):
        self.folder, self.file, self.workers = folder, folder / "scheduler.json", []
        self._common = [*LOOPBACK, "--scheduler-file", self.file, *tls, "--protocol", "tls" if tls else "tcp"]
        self._security = security
        self._dashboard = "--dashboard" if dashboard else "--no-dashboard"  # Bokeh is slow to import

    def __enter__(self):
        self.scheduler = self._dask("scheduler", "--port", "0", self._dashboard)
        try:
            until(self._read_address)
            self.client = Client(self.address, security=self._security, set_as_default=False)
        except BaseException:
            self.scheduler.kill()
            raise
        return self

    def __exit__(self, *_):
        self.client.close()
        for process in *self.workers, self.scheduler:
            process.kill()
            process.wait()

    def _read_address(self):
        assert self.scheduler.poll() is None, "the scheduler did not start"
        with suppress(OSError, ValueError):
            self.address = json.loads(self.file.read_text())["address"]
            return True
        return False

    def _dask(self, *arguments, **keywords):
        log = self.folder / "log"
        return Fork("dask", [*arguments, *self._common], stdout=log, stderr=log, cwd=self.folder, **keywords)

    def add_workers(self, count, wait=True, first_on_path=()):
        flags = "--no-nanny", "--nthreads", "1", "--memory-limit", "6GB", "--local-directory", self.folder
        self.workers += [
            self._dask("worker", "--no-dashboard", *flags, first_on_path=first_on_path) for _ in range(count)
        ]
        if wait:
            alive = sum(worker.poll() is None for worker in self.workers)
            self.client.wait_for_workers(alive, timeout=PATIENCE)

    def kill_worker(self):
        worker = next(worker for worker in self.workers if worker.poll() is None)
        worker.kill()
        worker.wait()
