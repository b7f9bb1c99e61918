#!/usr/bin/env bash
# Shows, on a copy of FOLDER, that formatting is idempotent and changes no file's result.
# Usage: same_results.sh GRAPHCAL FOLDER [OPTION OF eval]...
set -euo pipefail
graphcal=$(realpath "$1")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cp -RL "$2" "$work/models"
shift 2
chmod -R u+w "$work"
cd "$work/models"
mapfile -t files < <(find . -name '*.gcl' | sort)

# Each file's output and exit code, and the codes of its errors, whose places may move.
results() {
    for file in "${files[@]}"; do
        echo "== $file"
        "$graphcal" eval "$file" --format json "$@" 2>"$work/errors" || echo "exit $?"
        grep -o 'graphcal::[A-Z0-9]*' "$work/errors" || true
    done
}

results "$@" >"$work/before"
changed=0 refused=0
for file in "${files[@]}"; do
    if said=$("$graphcal" format "$file" 2>"$work/errors"); then
        [[ -z $said ]] || changed=$((changed + 1))
        "$graphcal" format --check "$file"
    elif grep -q 'graphcal::P' "$work/errors" && ! "$graphcal" check "$file" &>/dev/null; then
        refused=$((refused + 1))
    else
        cat "$work/errors" >&2
        exit 1
    fi
done
results "$@" >"$work/after"
diff -u "$work/before" "$work/after"
grep -q '^{' "$work/after" || { echo "no file was evaluated" >&2; exit 1; }
echo "${#files[@]} files have the same results; $changed were reformatted, $refused do not parse"
