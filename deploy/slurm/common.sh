# shellcheck shell=bash
# What the CPU and GPU jobs share: one TLS cluster, one solve, and a requeue at the time limit.

here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
private='' scheduler_pid='' workers_pid='' solver_pid='' signalled=''

say() { echo "hkdask job: $*" >&2; }

running() { [[ -n $1 ]] && kill -0 "$1" 2>/dev/null; }

# Bounded, so that a hung process cannot use up the time that the requeue needs.
await() {
    local deadline=$((SECONDS + ${2:-30}))
    while running "$1" && ((SECONDS < deadline)); do sleep 0.1 || true; done
}

stop() {
    local pid=$1
    running "$pid" || return 0
    kill -TERM "$pid" 2>/dev/null || true
    await "$pid"
    if running "$pid"; then kill -KILL "$pid" 2>/dev/null || true; fi
}

# Through the scheduler, because SLURM reports a signal to them as an error.
dismiss_workers() {
    timeout 20 python - "$private/scheduler.json" 2>/dev/null <<'PYTHON'
import sys
from distributed import Client

with Client(scheduler_file=sys.argv[1]) as client:
    client.retire_workers(list(client.nthreads()), close_workers=True, remove=False)
PYTHON
}

# In this order, so that nothing sees its peer vanish and reports that as a fault.
clean_up() {
    stop "$solver_pid"
    if running "$workers_pid" && dismiss_workers; then await "$workers_pid" 10; fi
    # For those that never joined. srun answers TERM by killing its tasks; signalled themselves, they exit.
    if running "$workers_pid" && scancel --signal=TERM "$SLURM_JOB_ID" 2>/dev/null; then await "$workers_pid"; fi
    stop "$workers_pid"
    stop "$scheduler_pid"
    if [[ -n $private ]]; then rm -rf -- "$private" || true; fi
    private='' scheduler_pid='' workers_pid='' solver_pid=''
}

# Through the environment, which the scheduler, both kinds of worker and hkdask all read.
set_up_tls() {
    local role
    "$here/../make-certificate.sh" "$private"
    export DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION=True
    export DASK_DISTRIBUTED__COMM__TLS__CA_FILE=$private/cert.pem
    for role in SCHEDULER WORKER CLIENT; do
        export "DASK_DISTRIBUTED__COMM__TLS__${role}__CERT=$private/cert.pem"
        export "DASK_DISTRIBUTED__COMM__TLS__${role}__KEY=$private/key.pem"
    done
}

start_scheduler() {
    local deadline=$((SECONDS + 300))
    "$here/on-node.sh" dask scheduler --port 0 --scheduler-file "$private/scheduler.json" &
    scheduler_pid=$!
    # hkdask waits only a few seconds for this file, and imports from a shared file system can be slow.
    until [[ -s $private/scheduler.json || -n $signalled ]]; do
        if ! running "$scheduler_pid" || ((SECONDS > deadline)); then
            say "the scheduler did not start."
            exit 1
        fi
        sleep 0.2 || true
    done
}

requeue() {
    local count=${SLURM_RESTART_COUNT:-0}
    if ((count >= ${HKDASK_MAX_REQUEUES:-20})); then
        say "out of time, and already requeued $count times. Submit the job again to resume."
        return
    fi
    say "out of time: requeueing, to resume from the store."
    scontrol requeue "$SLURM_JOB_ID"
}

# run_job DEVICE WORKERS_PER_NODE STORE SOLVE_ARGUMENT...; the job defines the array `worker_command`.
run_job() {
    if (($# < 4)) || [[ $3 == -?* ]]; then
        say "usage: sbatch JOB STORE PROBLEM [options of hkdask solve]; a STORE of - is none"
        exit 2
    fi
    local device=$1 per_node=$2 store=$3 status=130
    shift 3
    if [[ $store != - ]]; then set -- --store "$store" "$@"; fi

    trap clean_up EXIT
    # Only USR1 requeues. TERM is scancel, or a pre-emption, which SLURM requeues by itself.
    trap 'signalled=${signalled:-time}' USR1
    trap 'signalled=cancel' TERM INT

    # Every node reads the key, so it cannot be in a node's own temporary folder.
    private=$(mktemp -d "$SLURM_SUBMIT_DIR/.hkdask-job-$SLURM_JOB_ID.XXXXXX")
    set_up_tls
    start_scheduler

    if [[ -z $signalled ]]; then
        # One task a node, unbound, because Dask shares out the cores and GPUs. Losing a node's
        # workers must not end the others.
        srun --ntasks="$SLURM_JOB_NUM_NODES" --ntasks-per-node=1 --cpu-bind=none --export=ALL \
            --kill-on-bad-exit=0 --wait=0 "$here/on-node.sh" "${worker_command[@]:?}" \
            --scheduler-file "$private/scheduler.json" --death-timeout 300 --no-dashboard &
        workers_pid=$!

        # `solve` carries on an existing store, so a requeued job runs the same command.
        hkdask solve --device "$device" --scheduler-file "$private/scheduler.json" \
            --min-workers $((SLURM_JOB_NUM_NODES * per_node)) "$@" &
        solver_pid=$!
        # Polled, because a signal that came just before a `wait` would not end it.
        while running "$solver_pid" && [[ -z $signalled ]]; do sleep 0.2 || true; done
        stop "$solver_pid"
        wait "$solver_pid" && status=0 || status=$?
    fi

    # Before the requeue, which kills this script.
    clean_up
    # Solved, refused and "no tour" are final, however late they come.
    if [[ $signalled == time && $status != [023] ]]; then
        if [[ $store == - ]]; then say "out of time, and with no store there is nothing to resume."; else requeue; fi
    fi
    exit "$status"
}
