#!/usr/bin/env python3
"""Builds what a colleague without Rust needs for this kind of machine: a wheel and a stand-alone archive.

The wheel holds the Python package and the `graphcal` command. The archive holds the command, the
manual and the examples, and needs no Python.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
# What the archive holds beside the command, with the licences of all that is built into it.
CONTENTS = ["README.md", "LICENSE-*", "docs", "examples", "crates/report/vendor/LICENSE-*", "*/joe_kuo/LICENSE"]


def output(*command: str) -> str:
    return subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout


def wheel(folder: Path) -> Path:
    options = "--config-settings=build-args=--compatibility pypi"
    output(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", options, "--wheel-dir", str(folder), ".")
    return next(folder.glob("*.whl"))


def archive(folder: Path) -> Path:
    # With the Python package selected too, each dependency has the features that the wheel built.
    build = "cargo build --locked --message-format json-render-diagnostics -p gcl-python -p graphcal-jit --bin graphcal"
    messages = map(json.loads, output(*build.split(), "--release").splitlines())
    binary = next(it["executable"] for it in messages if it.get("executable"))
    name = f"{'-'.join(output(binary, '--version').split())}-{output('rustc', '--print', 'host-tuple').strip()}"
    (folder / name).mkdir()
    shutil.copy(binary, folder / name)
    for file in output("git", "ls-files", "-z", *CONTENTS).split("\0")[:-1]:
        (folder / name / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / file, folder / name / file)
    return Path(shutil.make_archive(str(folder / name), "zip" if os.name == "nt" else "gztar", folder, name))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=ROOT / "target/dist", help="the folder; target/dist by default")
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    for build in (wheel, archive):
        with tempfile.TemporaryDirectory(dir=args.out) as folder:
            try:
                built = build(Path(folder).resolve())
            except (OSError, subprocess.CalledProcessError) as error:
                sys.exit(f"error: the {build.__name__} was not built: {error}")
            print(built.replace(args.out / built.name))


if __name__ == "__main__":
    main()
