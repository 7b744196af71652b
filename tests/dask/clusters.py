"""Clusters made by Dask's own commands, on loopback."""

import json
import os
import subprocess
import sys
import time

from distributed import Client

LOOPBACK = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]


class Cluster:
    def __init__(self, folder, tls=(), security=None):
        self.folder, self.file, self.workers = folder, folder / "scheduler.json", []
        self._common = [*LOOPBACK, "--scheduler-file", self.file, *tls, "--protocol", "tls" if tls else "tcp"]
        self._security = security

    def __enter__(self):
        self.scheduler = self._dask("scheduler", "--port", "0")
        try:
            self.client = Client(self._address(), security=self._security, set_as_default=False)
        except BaseException:
            self.scheduler.kill()
            raise
        return self

    def __exit__(self, *_):
        self.client.close()
        for process in *self.workers, self.scheduler:
            process.kill()
            process.wait()

    def _address(self):
        for _ in range(1200):
            try:
                self.address = json.loads(self.file.read_text())["address"]
                return self.address
            except (OSError, ValueError):
                time.sleep(0.05)
        raise TimeoutError("the scheduler did not start")

    def _dask(self, *arguments, **environment):
        command = [sys.executable, "-m", "dask", *arguments, *self._common]
        with (self.folder / "log").open("a") as log:
            return subprocess.Popen(command, cwd=self.folder, env=os.environ | environment, stderr=log)

    def add_workers(self, count, wait=True, **environment):
        flags = "--no-nanny", "--nthreads", "1", "--memory-limit", "6GB", "--local-directory", self.folder
        self.workers += [self._dask("worker", *flags, **environment) for _ in range(count)]
        if wait:
            self.client.wait_for_workers(sum(worker.poll() is None for worker in self.workers), timeout=120)

    def kill_worker(self):
        worker = next(worker for worker in self.workers if worker.poll() is None)
        worker.kill()
        worker.wait()
