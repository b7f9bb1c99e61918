#!/usr/bin/env python3
"""Print, as Markdown, our figures for the problems in this folder beside those of expected.toml.

Exits with 1 if any figure is further from the expected one than its allowance.
"""

import argparse
import json
import math
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).parent
METHODS = ("random", "lhs", "sobol")
SAMPLES = 2**22
BASE_SAMPLES = 2**19
INDEX_ALLOWANCE = 0.015
# As shares of the output's sd. The ends of a shortest interval converge slowly, because sliding
# the interval hardly changes its width.
ALLOWANCES = {"mean": 0.004, "sd": 0.005, "quantile": 0.02, "shortest": 0.05}


def sample(graphcal: str, problem: str, method: str, samples: int, *extra: str) -> Any:
    """Run a problem's study. Exit code 1 only means that an assertion failed in some samples."""
    command = [graphcal, "sample", "--study", str(FOLDER / f"{problem}.toml"), "--format", "json"]
    command += ["--method", method, "-n", str(samples), *extra]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode not in (0, 1):
        sys.exit(f"{problem}: {done.stderr.strip()}")
    return json.loads(done.stdout)


def run(graphcal: str, problem: str, method: str, figures: list[list[str]]) -> Any:
    """The result of a problem, with Sobol indices from a second run if any are expected."""
    result = sample(graphcal, problem, method, SAMPLES)
    if any(figure.startswith("total ") for _, figure, _, _ in figures):
        result["sensitivity"] = sample(graphcal, problem, method, BASE_SAMPLES, "--sensitivity")["sensitivity"]
    return result


def measure(result: Any, name: str, figure: str, scale: float) -> tuple[float, float]:
    """Our value of a figure, and how far from it the expected value may be."""
    kind, _, detail = figure.partition(" ")
    if kind == "fail":
        rate = result["assertions"][name]["fail_rate"]
        return rate, 5 * math.sqrt(rate / SAMPLES)
    if kind in ("first", "total"):
        return result["sensitivity"][name][detail][kind], INDEX_ALLOWANCE
    output = result["outputs"][name]
    if kind == "quantile":
        value = output["quantiles"][detail]
    elif kind == "shortest":
        value = output["shortest_interval"][("low", "high").index(detail)]
    else:
        value = output[kind]
    return value / scale, ALLOWANCES[kind] * output["sd"] / scale


def table(graphcal: str, problem: str, entry: dict[str, Any]) -> int:
    """Print the section of one problem, and return how many figures disagree."""
    results = [run(graphcal, problem, method, entry["figures"]) for method in METHODS]
    unit = f" Outputs are in units of {entry['unit']}." if entry["unit"] else ""
    print(f"## {entry['title']}\n\n{entry['source']}{unit}\n")
    print("| Of | Figure | Expected | Origin | " + " | ".join(f"`{method}`" for method in METHODS) + " |")
    print("|---|---|--:|---|" + "--:|" * len(METHODS))
    misses = 0
    for name, figure, expected, origin in entry["figures"]:
        rounding = 0.5 * 10.0 ** -len(expected.partition(".")[2]) if origin == "printed" else 0.0
        cells = [f"`{name}`", figure, expected, origin if origin == "printed" else f"computed: {origin}"]
        for result in results:
            value, allowance = measure(result, name, figure, entry["scale"])
            agrees = abs(value - float(expected)) <= allowance + rounding
            misses += not agrees
            text = f"{value:z.4f}" if figure.startswith(("first", "total")) else f"{value:#.6g}"
            cells.append(text if agrees else f"**{text} (off)**")
        print("| " + " | ".join(cells) + " |")
    print()
    return misses


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphcal", help="the path of the graphcal program")
    graphcal = parser.parse_args().graphcal
    problems = tomllib.loads((FOLDER / "expected.toml").read_text(encoding="utf-8"))
    misses = sum(table(graphcal, problem, entry) for problem, entry in problems.items())
    if misses:
        sys.exit(f"{misses} figures disagree")


if __name__ == "__main__":
    main()
