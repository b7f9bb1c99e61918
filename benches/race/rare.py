#!/usr/bin/env python3
"""Estimate the rare failures of `tails.py`, and race OpenTURNS on them.

Times are processor seconds; ours are of the whole command. Fails if one of our estimates is wrong or
not vouched for, or if too few of our 95 % intervals cover the truth.
"""

import argparse
import json
import math
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from tails import Problem

PRECISION = 0.02


class Result(NamedTuple):
    rate: float
    error: float
    seconds: float
    covers: bool = False

    def is_right(self, truth: float) -> bool:
        """Within 4.5 of its own standard errors, which are no more than twice those asked for."""
        return self.error <= 2 * PRECISION and abs(self.rate - truth) <= 4.5 * self.error * self.rate


def ours(graphcal: str, model: Path, seed: int, truth: float) -> Result:
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command = [graphcal, "reliability", str(model), "--seed", str(seed), "--format", "json"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    if not done.stdout:
        sys.exit(f"{model.stem}: {done.stderr}")
    found = json.loads(done.stdout)["assertions"]["safe"]
    error = found["relative_error"] if found["vouched"] and found["fail_rate"] > 0 else math.inf
    return Result(found["fail_rate"], error, seconds, found["interval"][0] <= truth <= found["interval"][1])


def form_sampling(ot: Any, event: Any) -> Any:
    solver = ot.Cobyla()
    solver.setStartingPoint([0.0] * event.getAntecedent().getDimension())
    solver.setMaximumCallsNumber(20_000)
    form = ot.FORM(solver, event)
    form.run()
    sampling = ot.PostAnalyticalImportanceSampling(form.getResult())
    sampling.setBlockSize(10_000)
    sampling.setMaximumOuterSampling(100)
    sampling.setMaximumCoefficientOfVariation(PRECISION)
    return sampling


def subset_sampling(ot: Any, event: Any) -> Any:
    sampling = ot.SubsetSampling(event)
    sampling.setBlockSize(10_000)
    sampling.setMaximumOuterSampling(20)
    sampling.setMaximumTimeDuration(60)
    return sampling


def theirs(method: Callable[[Any, Any], Any], problem: "Problem") -> Result:
    import numpy as np
    import openturns as ot

    ot.Log.Show(ot.Log.NONE)
    ot.RandomGenerator.SetSeed(0)
    margin = ot.PythonFunction(
        problem.dimensions, 1, func_sample=lambda rows: problem.margin(np.asarray(rows).T).reshape(-1, 1)
    )
    vector = ot.CompositeRandomVector(margin, ot.RandomVector(ot.Normal(problem.dimensions)))
    start = time.process_time()
    try:
        sampling = method(ot, ot.ThresholdEvent(vector, ot.Less(), 0.0))
        sampling.run()
        result = sampling.getResult()
        rate, error = result.getProbabilityEstimate(), result.getCoefficientOfVariation()
    except (RuntimeError, TypeError):
        rate, error = 0.0, math.inf
    return Result(rate, error if rate > 0 else math.inf, time.process_time() - start)


def cell(results: list[Result], truth: float) -> str:
    worst = max(results, key=lambda it: (not it.is_right(truth), abs(it.rate - truth)))
    verdict = "right" if worst.is_right(truth) else "WRONG" if worst.error <= 2 * PRECISION else "vague"
    return f"{verdict} {worst.rate / truth:8.3g} {statistics.median(it.seconds for it in results):7.2f} s"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphcal")
    parser.add_argument("problems", nargs="*", help="by default, all")
    parser.add_argument("--seeds", type=int, default=25, help="our runs of each problem")
    parser.add_argument("--alone", action="store_true", help="leave OpenTURNS out")
    args = parser.parse_args()
    from tails import PROBLEMS

    peers = {} if args.alone else {"FORM and importance sampling": form_sampling, "subset sampling": subset_sampling}
    rows: dict[str, list[tuple[list[Result], float]]] = {name: [] for name in ["Graphcal", *peers]}
    print("The worst estimate over the truth, and the median time, for:", ", ".join(rows))
    with tempfile.TemporaryDirectory() as folder:
        for name in args.problems or PROBLEMS:
            problem, model = PROBLEMS[name], Path(folder, f"{name}.gcl")
            model.write_text(problem.source)
            truth = problem.probability
            rows["Graphcal"].append(([ours(args.graphcal, model, seed, truth) for seed in range(args.seeds)], truth))
            for peer, method in peers.items():
                rows[peer].append(([theirs(method, problem)], truth))
            print(f"{name:20}{truth:9.2e}", *(cell(*row[-1]) for row in rows.values()), sep="   ", flush=True)
    right = {name: sum(all(it.is_right(truth) for it in runs) for runs, truth in row) for name, row in rows.items()}
    for name, row in rows.items():
        median = statistics.median(it.seconds for runs, _ in row for it in runs)
        print(f"{name}: right on {right[name]} of {len(row)}, median {median:.2f} s")
    covers = [it.covers for runs, _ in rows["Graphcal"] for it in runs]
    print(f"{sum(covers)} of our {len(covers)} intervals cover the truth")
    is_honest = sum(covers) >= 0.95 * len(covers) - 3 * math.sqrt(0.0475 * len(covers))
    return int(right["Graphcal"] < len(rows["Graphcal"]) or not is_honest)


if __name__ == "__main__":
    sys.exit(main())
