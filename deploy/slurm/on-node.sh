#!/bin/bash
# Run a Dask scheduler or worker on this node's address, which is known only once it is on the node.
set -euo pipefail

if [[ -n ${HKDASK_INTERFACE:-} ]]; then
    address=(--interface "$HKDASK_INTERFACE")
else
    # A node's name may be known to SLURM alone.
    host=$(scontrol show node "$SLURMD_NODENAME" 2>/dev/null | sed -n 's/.*NodeAddr=\([^ ]*\).*/\1/p') || true
    address=(--host "${host:-$SLURMD_NODENAME}")
fi
# On a slice of a GPU, dask-cuda would take its limit from the whole card.
if [[ ${2:-} == cuda ]]; then
    ask='from hkdask._dask.machine import device_memory; print(device_memory())'
    if limit=$(python -c "$ask" 2>/dev/null); then set -- "$@" --device-memory-limit "$limit"; fi
fi
# Dask's HTTP ports have no TLS and no login, and open even with --no-dashboard.
exec "$@" "${address[@]}" --protocol tls --dashboard-address 127.0.0.1:0
