#!/usr/bin/env bash
# Installs the last commit outside the checkout, from a git URL and from its packaged crates, and
# samples an example with each binary. Needs Rust, a C compiler, git and Python 3.
#
#     tests/install.sh [--debug]
#
# --debug builds without optimisation, which is quicker. CARGO_TARGET_DIR keeps the build for reuse.
set -euo pipefail

case "$*" in
    "") ;;
    --debug) export RUSTFLAGS=-Copt-level=0 CFLAGS=-O0 ;;
    *) echo "usage: $0 [--debug]" >&2; exit 2 ;;
esac

fail() { echo "error: $*" >&2; exit 1; }

checkout=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "${CARGO_TARGET_DIR:=$work/target}"
CARGO_TARGET_DIR=$(cd "$CARGO_TARGET_DIR" && pwd)
export CARGO_TARGET_DIR
cd "$work"
git clone --quiet "$checkout" source
cp source/examples/transfer.gcl .

echo "== Packaging"
published=$(cargo metadata --manifest-path source/Cargo.toml --no-deps --format-version 1 | python3 -c '
import json, sys
for package in json.load(sys.stdin)["packages"]:
    if package["publish"] != []:
        print(package["name"], package["version"])')
selection=()
while read -r name _; do selection+=(--package "$name"); done <<<"$published"
cargo package --quiet --manifest-path source/Cargo.toml --locked --no-verify "${selection[@]}"

# The unpacked crates stand in for the registry's copies.
mkdir -p crates/.cargo
echo "[patch.crates-io]" >crates/.cargo/config.toml
while read -r name version; do
    crate=$work/crates/$name
    mkdir "$crate"
    tar -xzf "$CARGO_TARGET_DIR/package/$name-$version.crate" -m -C "$crate" --strip-components 1
    [[ $name == graphcal-jit ]] || echo "$name.path = '$crate'" >>crates/.cargo/config.toml
    for file in LICENSE-MIT LICENSE-APACHE; do
        cmp -s "source/$file" "$crate/$file" || fail "$name lacks $file"
    done
    grep -q '^description = ' "$crate/Cargo.toml" || fail "$name has no description"
    # An install compiles no tests, so it would miss what they include.
    while IFS=: read -r file included; do
        [[ -f $(dirname "$file")/${included#*\"} ]] || fail "$file includes a file that $name lacks"
    done < <(grep -rEo --include '*.rs' 'include_(str|bytes)!\("[^"]+' "$crate")
done <<<"$published"
# This points the packaged lock file at them, and keeps every other version.
(cd crates/graphcal-jit && cargo update --quiet --workspace)

echo "== Installing from git"
cargo install --quiet --locked --root from-git --git "file://$work/source" graphcal-jit
rm -rf source

echo "== Installing from the packages"
(cd crates/graphcal-jit && cargo install --quiet --locked --root "$work/from-packages" --path .)
rm -rf crates

# A report quotes the command's name, so both run under the same one. Some of the example's samples
# fail an assertion, which gives exit code 1.
for root in from-git from-packages; do
    PATH=$work/$root/bin graphcal sample transfer.gcl -n 10000 --format json >"$root.json" ||
        [[ $? == 1 ]] || fail "the binary $root cannot sample"
done
python3 -c '
import json
git, packages = (json.load(open(f"from-{root}.json")) for root in ("git", "packages"))
assert git["samples"] == 10000 and git["outputs"], "nothing was sampled"
assert git["outputs"] == packages["outputs"], "the binaries disagree"'
echo "Both binaries sample the example, with the same result."
