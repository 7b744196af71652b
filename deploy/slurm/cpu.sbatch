#!/bin/bash
#SBATCH --job-name=hkdask-cpu
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@180
#SBATCH --requeue
#SBATCH --open-mode=append
#
# sbatch deploy/slurm/cpu.sbatch STORE PROBLEM [options of hkdask solve]
set -euo pipefail

# SLURM runs a copy of this file, so its own path does not lead to the checkout.
# shellcheck source-path=SCRIPTDIR source=common.sh
source "${HKDASK_DEPLOY:-$SLURM_SUBMIT_DIR/deploy}/slurm/common.sh"

workers=${HKDASK_WORKERS_PER_NODE:-1}
worker_command=(dask worker --nworkers "$workers")
run_job cpu "$workers" "$@"
