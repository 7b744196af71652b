#!/bin/bash
# Run a Dask scheduler or worker on this node's address, which is known only once it is on the node.
set -euo pipefail

address=(--host "$SLURMD_NODENAME")
if [[ -n ${HKDASK_INTERFACE:-} ]]; then
    address=(--interface "$HKDASK_INTERFACE")
fi
# Dask's HTTP ports have no TLS and no login, and open even with --no-dashboard.
exec "$@" "${address[@]}" --protocol tls --dashboard-address 127.0.0.1:0
