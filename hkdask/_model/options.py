"""How to solve, as opposed to what."""

import math
import operator
import os
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from hkdask._base.errors import InputError

DEVICES = "cpu", "cuda"
METHODS = "auto", "full", "bounded"
SEARCHING = "bounds: "  # how the bounded method's stages are named in its progress
WAIT_SECONDS = 300.0
_NARROWEST_CELL = np.dtype(np.uint16)


@dataclass(frozen=True)
class Options:
    """The arguments of `solve`, checked. Those after `deadline` are for tests and experiments."""

    client: Any = None
    device: str = "cpu"
    store: str | os.PathLike[str] | None = None
    prev: bool = True
    threads: int | None = None
    memory_limit: int | str | None = None
    progress: Callable[[str, float], None] | None = None
    method: str = "auto"
    time_limit: float | None = None
    wait: float = WAIT_SECONDS  # for a cluster that has no workers
    deadline: float = math.inf  # by `clock.now`, for any wait for the cluster
    most_workers: int | None = None  # of a client's cluster, to use
    one_off: bool = False  # the process ends after this, so loading kernels for a tiny problem cannot pay
    prefix_bits: int | None = None
    narrowest: np.dtype = _NARROWEST_CELL
    most_width: int | None = None
    good_tours: bool = True  # if not, the bounded method starts from the cities in their order
    cuts: bool = True
    most_rounds: int | None = None  # of strengthening the walks. With few, the layers get wide
    commit_share: float = 0.07  # of the bounded method's time

    def __post_init__(self) -> None:
        if self.device not in DEVICES:
            raise InputError(f"device must be 'cpu' or 'cuda', not {self.device!r}.")
        if self.method not in METHODS:
            raise InputError(f"method must be 'auto', 'full' or 'bounded', not {self.method!r}.")
        limit: Any = self.time_limit
        if limit is not None and (
            isinstance(limit, bool) or not isinstance(limit, Real) or not operator.gt(limit, 0)
        ):
            raise InputError(f"The time limit must be a positive number of seconds, or inf, not {limit!r}.")
        if self.client is not None:
            _check_client(self.client)
        if self.client is not None and (self.threads is not None or self.memory_limit is not None):
            raise InputError("A client's workers have their own threads and memory limit: leave those out.")
        if self.progress is not None and not callable(self.progress):
            raise InputError("progress must be a function that takes a stage's name and the share done.")
        as_count("threads", self.threads)
        as_bytes(self.memory_limit)


def _check_client(client: Any) -> None:
    from distributed import Client

    if not isinstance(client, Client):
        raise InputError(
            f"client must be a distributed.Client, not a {type(client).__name__}: use Client(...)."
        )
    if client.status != "running" or client.asynchronous:
        raise InputError("client must be a running, synchronous Dask client.")


def as_count(name: str, count: Any) -> int | None:
    if count is not None and (not isinstance(count, Integral) or int(count) < 1):
        raise InputError(f"{name} must be a whole number from 1, not {count!r}.")
    return None if count is None else int(count)


def as_bytes(limit: int | str | None) -> int | None:
    if limit is None:
        return None
    from dask.utils import parse_bytes

    try:
        size = int(parse_bytes(limit))
    except (ValueError, TypeError, AttributeError, OverflowError):
        size = 0
    if size < 1_000_000:
        raise InputError(f"The memory limit {limit!r} is not a size such as 4GB or 500MiB.")
    return size
