"""Imported by the tests' fork server. hkdask is left out, so that each process imports it for itself."""

import gc

import distributed.cli.dask_scheduler
import distributed.cli.dask_worker
import distributed.versions
import numba
import zarr  # noqa: F401

distributed.versions.get_versions()  # every Dask process does this, and it imports pandas
numba.njit(lambda: 0)()  # Numba sets itself up on its first call
gc.freeze()  # else each process would walk all of the above, and so copy it
