#!/usr/bin/env bash
# Installs the last commit's Python package outside the checkout, from a wheel and from a git URL,
# each in a fresh virtual environment, and uses it and its command. The stand-alone archive must agree.
# Needs Rust, a C compiler, git and Python 3.11.
#
#     tests/install_python.sh [--debug]
#
# --debug builds without optimisation, which is quicker. CARGO_TARGET_DIR keeps the build for reuse.
set -euo pipefail

case "$*" in
    "") ;;
    --debug) export RUSTFLAGS=-Copt-level=0 CFLAGS=-O0 ;;
    *) echo "usage: $0 [--debug]" >&2; exit 2 ;;
esac

checkout=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "${CARGO_TARGET_DIR:=$work/target}"
CARGO_TARGET_DIR=$(cd "$CARGO_TARGET_DIR" && pwd)
export CARGO_TARGET_DIR PIP_DISABLE_PIP_VERSION_CHECK=1
unset PYTHONPATH
cd "$work"
git clone --quiet "$checkout" source
cp source/examples/transfer.gcl .

cat >use.py <<'END'
import json, pathlib, pickle, sys
import graphcal_jit, numpy

package = pathlib.Path(graphcal_jit.__file__).parent
assert package.is_relative_to(sys.prefix), f"{package} is not the installed package"
assert (package / "py.typed").exists() and (package / "_native.pyi").exists(), "the types are missing"
model = pickle.loads(pickle.dumps(graphcal_jit.load("transfer.gcl")))
masses = model.evaluate(isp=numpy.array([300.0, 320.0]))["propellant"]
assert masses[0] > masses[1] == model(isp="320.0 s")["propellant"], masses
summary = model.sample(10_000).to_dict()
assert summary["samples"] == 10_000 and summary["outputs"], "nothing was sampled"
print(json.dumps(summary["outputs"]))
END

echo "== Installing from a wheel"
python3 -m venv from-wheel
from-wheel/bin/python source/crates/cli/dist.py --out dist
from-wheel/bin/pip install --quiet dist/graphcal_jit-*-abi3-*.whl
from-wheel/bin/python use.py >from-wheel.json

echo "== Installing from git"
python3 -m venv from-git
from-git/bin/pip install --quiet "git+file://$work/source"
rm -rf source
from-git/bin/python use.py >from-git.json

cmp from-wheel.json from-git.json

echo "== Running the commands"
mkdir -p from-archive/bin
tar -xzf dist/graphcal-*.tar.gz -C from-archive/bin --strip-components 1
for root in from-wheel from-git from-archive; do
    # Some of the example's samples fail an assertion, which gives exit code 1.
    PATH=$work/$root/bin graphcal sample from-archive/bin/examples/transfer.gcl -n 10000 --out "$root.csv" >/dev/null || [[ $? == 1 ]]
    cmp from-wheel.csv "$root.csv"
done
echo "Both packages and all three commands sample the example, with the same result."
