#!/usr/bin/env bash
# Builds the native module into the package's sources, for use with PYTHONPATH=crates/python/python.
#
#     crates/python/develop.sh [--release]
#
# The workspace with its examples gives each dependency the features that it has in the tests, so
# their build is reused.
set -euo pipefail
cd "$(dirname "$0")/../.."
case "$*" in
    "") profile=debug ;;
    --release) profile=release ;;
    *) echo "usage: $0 [--release]" >&2; exit 2 ;;
esac

"${CARGO:-cargo}" build --workspace --lib --examples "$@"

# A process that has the old file loaded would crash if it were overwritten in place.
module=crates/python/python/graphcal_jit/_native.abi3.so
[[ $OSTYPE == darwin* ]] && suffix=dylib || suffix=so
cp "${CARGO_TARGET_DIR:-target}/$profile/lib_native.$suffix" "$module.$$"
mv "$module.$$" "$module"
