#!/bin/bash
#SBATCH --job-name=hkdask-gpu
#SBATCH --nodes=2
#SBATCH --gpus-per-node=4
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@180
#SBATCH --requeue
#SBATCH --open-mode=append
#
# sbatch deploy/slurm/gpu.sbatch STORE PROBLEM [options of hkdask solve]
# A STORE of - is none, which is far quicker if the table fits the GPUs.
set -euo pipefail

# SLURM runs a copy of this file, so its own path does not lead to the checkout.
# shellcheck source-path=SCRIPTDIR source=common.sh
source "${HKDASK_DEPLOY:-$SLURM_SUBMIT_DIR/deploy}/slurm/common.sh"

# dask-cuda starts one worker for each GPU that it sees. --exclusive allots all of a node's GPUs, but srun
# hands on only those that were asked for, as in 4 or a100:4.
gpus=${SLURM_GPUS_PER_NODE:-${SLURM_GPUS_ON_NODE:?the job has no GPUs}}
worker_command=(dask cuda worker)
run_job cuda "${gpus##*:}" "$@"
