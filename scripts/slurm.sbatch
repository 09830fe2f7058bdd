#!/usr/bin/env bash
# Samples one matrix with one process on each server, and ends with one merged answer.
#
#   sbatch --nodes 4 --time 8:00:00 scripts/slurm.sbatch MATRIX RUN_FOLDER [flags of `permest estimate`]
#
# Every server must see MATRIX and RUN_FOLDER. A requeued job, or the same command again, goes on from
# the run files. Shortly before the time limit the tasks are told to save, so that the merge still
# happens. PERMEST names the binary.
#
#SBATCH --job-name=permest
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=TERM@90
set -euo pipefail

if (($# < 2)); then
    echo "usage: sbatch [its flags] slurm.sbatch MATRIX RUN_FOLDER [flags of \`permest estimate\`]" >&2
    exit 2
fi
matrix=$1 folder=$2
shift 2
permest=${PERMEST:-permest}

# One task. srun returns its tasks' highest status, so an orderly end on SIGTERM, 143, must become 0
# here or it would hide another task's failure.
task() {
    local pid status
    # Tasks that share a server divide its CPUs. Only here is SLURM_CPUS_ON_NODE this server's count.
    if [[ -z $SLURM_CPUS_PER_TASK && ${SLURM_NTASKS_PER_NODE:-1} -gt 1 && ! " $* " =~ \ (--threads[\ =]|-j) ]]; then
        set -- "$@" --threads $((SLURM_CPUS_ON_NODE / SLURM_NTASKS_PER_NODE))
    fi
    "$@" &
    pid=$!
    # Slurm may signal only this shell.
    trap 'kill -TERM $pid 2>/dev/null' TERM INT
    # A `wait` that a signal cuts short can lose the status, so it comes only after the end.
    while kill -0 $pid; do sleep 0.5; done 2>/dev/null
    trap '' TERM INT
    wait $pid
    status=$?
    return $((status == 143 ? 0 : status))
}

# Servers may differ, so a task takes all that the job has on its own, unless sbatch was given a count.
# Some versions of srun do not inherit that count.
cpus=(--whole --cpu-bind=none)
[[ -z ${SLURM_CPUS_PER_TASK:-} ]] || cpus=(--cpus-per-task="$SLURM_CPUS_PER_TASK")
# sbatch passes on the MPI rank of whoever called it, and every task would take that for its own.
unset OMPI_COMM_WORLD_RANK PMI_RANK PMIX_RANK

mkdir -p "$folder"
status=0
# The other servers have no copy of this script, so the function travels as text.
srun "${cpus[@]}" --kill-on-bad-exit=0 --output="$folder/task-%J-%t.log" \
    bash -c "$(declare -f task); task \"\$@\"" task \
    "$permest" estimate "$matrix" --checkpoint "$folder/shard-{shard}.run" --resume "$@" || status=$?
if ((status != 0)); then
    echo "srun failed with status $status; see $folder/task-*.log." \
        "\`$permest merge $folder/shard-*.run --matrix $matrix $*\` reports what was saved" >&2
    exit "$status"
fi
"$permest" merge "$folder"/shard-*.run --matrix "$matrix" "$@"
