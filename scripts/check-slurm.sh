#!/bin/bash
# Runs a search as a job array, kills one task and preempts another, requeues both, and checks
# that the merged result is the one that a single machine finds.
#
#     scripts/with-slurm.sh scripts/check-slurm.sh PATH_TO_BEAMSMITH
set -euo pipefail

beamsmith=$(realpath "$1")
problem=$(realpath "$(dirname "$0")/../tests/runs/sparse.ron")
work=$(mktemp -d)
run=$work/$(printf '%s' "it's a \"run\" \$(touch oops) 100%a")
trap '[ $? = 0 ] || { squeue --states=all; tail -n 20 "$run"/*.log; } >&2; rm -rf "$work"' EXIT
cd "$work"

await() {
    until "$@"; do
        [ $SECONDS -lt 110 ] || { echo "gave up waiting for: $*" >&2; exit 1; }
        sleep 0.05
    done
}
has_recorded() { [ -f "$run/shard-$1/starts.jsonl" ] && [ "$(wc -l <"$run/shard-$1/starts.jsonl")" -gt 3 ]; }
has_ended() { [ -z "$(squeue --noheader --jobs="$1")" ]; }
is_quiet() { [ -z "$(squeue --noheader)" ]; }
timeless() { grep -v '"seconds":' "$1"; }

search=(--starts 300 --seed 7)
# shellcheck disable=SC2016
name='a "name" \ with $HOME # and more'
jobs=(slurm "$problem" "${search[@]}" --shards 3 --out "$run" -p main --time 5 --job-name "$name")
"$beamsmith" "${jobs[@]}" >/dev/null
# Saving into a pipe that nobody reads blocks, so these two cannot finish before they are stopped.
mkdir "$run"/shard-{1,2}
mkfifo "$run"/shard-{1,2}/elements.csv
"$beamsmith" "${jobs[@]}" --force --submit | tee submitted
array=$(sed -n 's/^Submitted job array \([0-9]*\) .*/\1/p' submitted)
[ "$(squeue --noheader --jobs="${array}_1" --format=%j)" = "$name" ]

await has_recorded 2
scancel --batch --signal=KILL "${array}_2"
await has_recorded 1
await has_ended "${array}_2"
rm "$run"/shard-{1,2}/elements.csv
scontrol requeue "${array}_2" "${array}_1"
await is_quiet

grep 'resuming; finished starts on record: [1-9]' "$run/shard-2.log"
grep -E 'resuming|already complete' "$run/shard-1.log"
"$beamsmith" solve "$problem" "${search[@]}" --json >alone.json
diff <(timeless alone.json) <(timeless "$run/result.json")

# Slurm itself opens the logs, unless the folder's name has a % or a backslash as that one does.
run="$work/plain run"
"$beamsmith" slurm "$problem" --starts 4 --shards 2 --out "$run" --submit
await is_quiet
grep -c objective "$run"/{shard-1,shard-2,merge}.log
[ -s "$run/result.json" ]
[ -z "$(find . -name oops)" ]
echo "The merged result equals one machine's, after $SECONDS s."
