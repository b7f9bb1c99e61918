#!/usr/bin/env python3
"""Sample models that solve equations, against the same methods in Numba and a loop over SciPy.

Each side has one thread. Our time includes drawing the inputs and summarising the output; the peers'
does not. Each time is the best of the rounds. Fails if a mean is wrong or a target is missed.
"""

import argparse
import math
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from common import ROOT, timed

Function = Callable[..., Any]


class Job(NamedTuple):
    model: Path
    output: str
    samples: int
    # The limits of each input, in SI units.
    bounds: list[tuple[float, float]]
    # Each gives the output for one row of inputs.
    numba: Function
    scipy: Function


def compiled(function: Function) -> Function:
    import numba

    result: Function = numba.njit(fastmath=True, error_model="numpy")(function)
    return result


def excess_mass(mass: float, share: float, wing: float, fuel: float, payload: float, cruise: float) -> float:
    parts = wing * (mass / 75) ** 0.76 * math.sqrt(mass / 1000) + 235 + mass * share * cruise / 0.7 * 0.95e-3
    return float(payload + parts + (0.16 + fuel) * mass - mass)


def aircraft_terms(row: Any) -> tuple[float, float, float, float, float]:
    """What does not depend on the mass."""
    payload, distance, cruise, aspect, drag = row[0], row[1], row[2], row[3], row[4]
    lift = 75 * 9.80665 / (0.48 * cruise**2)
    share = 9.80665 * (drag + lift**2 / (0.8 * math.pi * aspect)) / lift / 0.8
    return share, 4.2 * aspect**0.6, 1.2 * (1 - math.exp(-distance * 0.27 / 3.6e6 * share)), payload, cruise


def root() -> Job:
    from scipy.optimize import brentq

    residual, terms = compiled(excess_mass), compiled(aircraft_terms)

    def chandrupatla(row: Any) -> float:
        fixed = terms(row)
        a, b, share = row[0], 5000.0, 0.5
        fa, fb = residual(a, *fixed), residual(b, *fixed)
        while True:
            best = a if abs(fa) < abs(fb) else b
            least = abs(best) * 2.0**-52
            if fa == 0 or abs(b - a) <= 2 * least:
                return float(best)
            x = min(max(a + (b - a) * share, min(a, b) + least), max(a, b) - least)
            fx = residual(x, *fixed)
            if (fx < 0) == (fa < 0):
                c, fc = a, fa
            else:
                c, fc, b, fb = b, fb, a, fa
            a, fa, share = x, fx, 0.5
            xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
            if phi * phi < xi and (1 - phi) ** 2 < 1 - xi:
                share = fa / (fb - fa) * fc / (fb - fc) + (xi - 1) / xi * fa / (fc - fa) * fb / (fc - fb)

    def with_scipy(row: Any) -> float:
        return float(brentq(excess_mass, row[0], 5000, args=aircraft_terms(row), xtol=1e-300, rtol=2.0**-50))

    bounds = [(320, 400), (8e5, 1.8e6), (60, 75), (5, 11), (0.023, 0.03)]
    model = ROOT / "examples/aircraft_sizing.gcl"
    return Job(model, "takeoff", 2**22, bounds, compiled(chandrupatla), with_scipy)


def entry_rate(speed: float, path: float, height: float, row: Any) -> tuple[float, float, float]:
    radius = 6371e3 + height
    gravity = 3.986e14 / radius**2
    drag = 0.6125 * math.exp(-height / 7200) * speed**2 / row[0]
    turn = row[1] * drag + (speed**2 / radius - gravity) * math.cos(path)
    return -drag - gravity * math.sin(path), turn / speed, speed * math.sin(path)


def integrate() -> Job:
    import numpy as np
    from scipy.integrate import RK45, solve_ivp

    rate, end, tolerance = compiled(entry_rate), 120.0, 1e-8
    weights, errors = np.vstack([RK45.A @ np.eye(5, 6), RK45.B]), RK45.E

    def dormand_prince(row: Any) -> float:
        state, trial, rates = np.array([row[2], row[3], 120e3]), np.empty(3), np.empty((7, 3))
        rates[0, 0], rates[0, 1], rates[0, 2] = rate(state[0], state[1], state[2], row)
        elapsed, step, growth = 0.0, end / 1024, 10.0
        while elapsed < end:
            step = min(step, end - elapsed)
            for stage in range(1, 7):
                for at in range(3):
                    total = 0.0
                    for earlier in range(stage):
                        total += weights[stage, earlier] * rates[earlier, at]
                    trial[at] = state[at] + step * total
                rates[stage, 0], rates[stage, 1], rates[stage, 2] = rate(trial[0], trial[1], trial[2], row)
            ratio = 1e-6
            for at in range(3):
                total = 0.0
                for stage in range(7):
                    total += errors[stage] * rates[stage, at]
                ratio = max(ratio, abs(step * total) / (tolerance * max(abs(state[at]), abs(trial[at]))))
            if ratio <= 1:
                elapsed += step
                for at in range(3):
                    state[at], rates[0, at] = trial[at], rates[6, at]
            step *= min(max(0.9 * ratio**-0.2, 0.2), growth)
            growth = 10.0 if ratio <= 1 else 1.0
        return float(min(state[0], row[2]))

    def with_scipy(row: Any) -> float:
        def fun(_: float, x: Any) -> tuple[float, float, float]:
            return entry_rate(x[0], x[1], x[2], row)

        flight = solve_ivp(fun, (0, end), [row[2], row[3], 120e3], rtol=tolerance, atol=1e-15)
        return float(min(flight.y[0, -1], row[2]))

    bounds = [(250, 450), (0.1, 0.3), (7400, 7900), (-0.12, -0.05)]
    return Job(ROOT / "benches/models/entry.gcl", "least_speed", 2**18, bounds, compiled(dormand_prince), with_scipy)


JOBS = {job.__name__: job for job in (root, integrate)}


def measure(graphcal: str, job: Job, rounds: int) -> Iterator[tuple[str, float]]:
    """Nanoseconds for a sample, on each side."""
    import numpy as np

    low, high = np.transpose(job.bounds)
    rows = np.random.default_rng(0).uniform(low, high, (job.samples // 4, len(low)))
    one = job.numba

    @compiled
    def with_numba(rows: Any) -> Any:
        results = np.empty(len(rows))
        for at in range(len(rows)):
            results[at] = one(rows[at])
        return results

    expected, few = with_numba(rows), rows[: len(rows) // 256].tolist()
    options = ["--format=json", "--quantiles=none", "--threads=1", "--max-fail-rate=1", f"--output={job.output}"]
    best: dict[str, float] = {}
    for _ in range(rounds):
        _, ours = timed(graphcal, "sample", job.model, "-n", job.samples, *options)
        if abs(ours["outputs"][job.output]["mean"] - expected.mean()) > 6 * expected.std() / math.sqrt(len(rows)):
            sys.exit(f"wrong result: the mean of {job.output} is not that of Numba")
        start = time.perf_counter()
        with_numba(rows)
        middle = time.perf_counter()
        found = [job.scipy(row) for row in few]
        times = {
            "Graphcal": ours["timing"]["sample_s"] / job.samples,
            "Numba": (middle - start) / len(rows),
            "SciPy": (time.perf_counter() - middle) / len(few),
        }
        if not np.allclose(found, expected[: len(few)], rtol=1e-5):
            sys.exit(f"wrong result: Numba and SciPy differ on {job.output}")
        best = {side: min(seconds, best.get(side, math.inf)) for side, seconds in times.items()}
    yield from ((side, seconds * 1e9) for side, seconds in best.items())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphcal", help="the binary")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", choices=JOBS, nargs="+", action="extend", help="the jobs to measure")
    args = parser.parse_args()
    if args.rounds < 1:
        parser.error("--rounds must be positive")
    misses = 0
    for name in args.only or JOBS:
        ns = dict(measure(args.graphcal, JOBS[name](), args.rounds))
        print(f"{name:12}Graphcal {ns['Graphcal']:10.1f} ns")
        for peer, target in (("Numba", 2), ("SciPy", 100)):
            lead = ns[peer] / ns["Graphcal"]
            misses += lead < target
            print(
                f"{'':12}{peer:9}{ns[peer]:10.1f} ns {lead:8.1f}×  {'MISSES' if lead < target else 'meets'} {target}×"
            )
    sys.exit(misses > 0)


if __name__ == "__main__":
    main()
