"""Imported by the fork server, so that every case's process starts with its libraries ready."""

import hkdask
import hkdask._bounded.solver
import hkdask._dask.cluster
import hkdask._full.stored.driver
import pipelines.measure  # noqa: F401

hkdask.solve([[0, 1, 2], [1, 0, 3], [2, 3, 0]], method="full")  # Numba sets itself up on its first call
