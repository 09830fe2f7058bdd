#!/usr/bin/env bash
# Samples one matrix on several MPI ranks, and ends with one merged answer.
#
#   scripts/mpirun.sh RANKS MATRIX RUN_FOLDER [flags of `permest estimate`]
#
# Every server must see MATRIX and RUN_FOLDER. The same command again goes on from the run files.
# The ranks go to the servers in turn, unbound. MPIRUN_FLAGS adds flags for mpirun, such as a host
# file. PERMEST and MPIRUN name the programs.
set -euo pipefail

if (($# < 3)); then
    echo "usage: $0 RANKS MATRIX RUN_FOLDER [flags of \`permest estimate\`]" >&2
    exit 2
fi
ranks=$1 matrix=$2 folder=$3
shift 3
permest=${PERMEST:-permest} mpirun=${MPIRUN:-mpirun} flags=${MPIRUN_FLAGS:-}
if ! command -v "$mpirun" >/dev/null; then
    echo "cannot find $mpirun; load an MPI, or name its launcher in MPIRUN" >&2
    exit 127
fi

# Adds the flags $1, unless MPIRUN_FLAGS matches $2 and so has settled the matter: a launcher may
# refuse to be told twice.
add_default() {
    [[ " ${MPIRUN_FLAGS:-} " =~ $2 ]] || flags="$1 $flags"
}

case $("$mpirun" --version 2>&1) in
*"Open MPI"* | *OpenRTE*)
    # Left alone, it fills one server before the next, and binds a rank to a core or a socket.
    add_default "--map-by node" ' --?(map-by|N |n?per(node|socket)|ppr|by(node|slot|core)|rankfile|rf )|rmaps_.*policy'
    add_default "--bind-to none" ' --?(bind-to|cpus-per-|cpu-(set|list)|rankfile|rf )|:(PE|pe)[=-]|:file=|binding_policy'
    ;;
*HYDRA* | *"Intel(R) MPI"*)
    # Left alone, it fills one server before the next, and binds nothing.
    add_default "-ppn 1" ' --?(ppn|perhost|g?rr)[ =]'
    ;;
*)
    [[ -n $flags ]] || echo "warning: $mpirun is neither Open MPI nor MPICH;" \
        "set MPIRUN_FLAGS so that it puts one unbound rank on each server" >&2
    ;;
esac
# The count is part of the array because an empty one is an error to bash before 4.4.
read -ra placement <<<"-n $ranks $flags"
# A rank that this script inherited would hide the one that another launcher sets.
unset OMPI_COMM_WORLD_RANK PMI_RANK PMIX_RANK

mkdir -p "$folder"
status=0
"$mpirun" "${placement[@]}" \
    "$permest" estimate "$matrix" --checkpoint "$folder/shard-{shard}.run" --resume "$@" >&2 || status=$?
if ((status != 0)); then
    echo "mpirun failed with status $status;" \
        "\`$permest merge $folder/shard-*.run --matrix $matrix $*\` reports what was saved" >&2
    exit "$status"
fi
"$permest" merge "$folder"/shard-*.run --matrix "$matrix" "$@"
