"""Runs the command line, and gives its results as NumPy arrays in SI units. GRAPHCAL names the binary."""

import csv
import json
import os
import subprocess
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parents[2]
GRAPHCAL = Path(os.environ.get("GRAPHCAL", ROOT / "target/debug/graphcal")).resolve()

Array = NDArray[np.float64]
# The inputs and outputs of one evaluation. Elements are flat, in the order of their indexes; true is 1.
Point = dict[str, Array]


def graphcal(*arguments: str | Path) -> subprocess.CompletedProcess[str]:
    return subprocess.run([GRAPHCAL, *arguments], capture_output=True, text=True, timeout=120)


def defaults(model: Path, *options: str) -> dict[str, Any]:
    """The JSON of each param and node, at defaults that must meet every assertion."""
    done = graphcal("run", model, "--format", "json", *options)
    assert done.returncode == 0, done.stdout + done.stderr
    result = json.loads(done.stdout)
    return result["param"] | result["node"]


def numbers(value: Any, labels: list[str]) -> list[float]:
    """The elements of a JSON value, whose keys are sorted, in the order of `labels`."""
    if not isinstance(value, dict):
        return [float(value)]
    if "entries" not in value:
        return [value["si_value"]]
    entries = value["entries"]
    return [number for label in sorted(entries, key=labels.index) for number in numbers(entries[label], labels)]


def points(model: Path, outputs: list[str], count: int = 200) -> list[Point]:
    """The defaults on the interpreter and on the one-point code, then `count` rows of the batch code."""
    options = [word for name in outputs for word in ("--output", name)]
    done = graphcal("sample", model, "-n", str(count), "--out", "-", *options)
    assert done.returncode in (0, 1), done.stderr
    rows = list(csv.DictReader(done.stdout.splitlines()))
    assert len(rows) == count
    sampled = [point_of(row) for row in rows]

    heads = [head.split(" ")[0].replace("]", "").split("[") for head in rows[0]]
    at_defaults = []
    for values in (defaults(model), defaults(model, "--jit")):
        labels = {name: [it for head in heads if head[0] == name for it in head[1:]] for name in sampled[0]}
        at_defaults.append({name: np.array(numbers(values[name], labels[name])) for name in labels if name in values})
    return at_defaults + sampled


def point_of(row: dict[str, str]) -> Point:
    cells = defaultdict(list)
    for head, text in row.items():
        if head != "error":
            assert text, row["error"]
            cells[head.split(" ")[0].split("[")[0]].append(float({"true": "1", "false": "0"}.get(text, text)))
    return {name: np.array(values) for name, values in cells.items()}
