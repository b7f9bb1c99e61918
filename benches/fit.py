#!/usr/bin/env python3
"""Fit a million rows in memory, against SciPy's `curve_fit`. Fails if they differ, or the lead is below 5.

Both start from the same values, with their default options. Our time includes compiling.
"""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import curve_fit

import graphcal_jit

ROWS = 1_000_000
# The formula in Graphcal and in NumPy, the true values, and the start.
JOBS: dict[str, tuple[str, Callable[..., Any], list[float], list[float]]] = {
    "decay": ("@a * exp(-@x / @b) + @c", lambda x, a, b, c: a * np.exp(-x / b) + c, [2.5, 1.3, 0.5], [1, 1, 1]),
    "peak": (
        "@a * exp(-((@x - @b) / @c)^2) + @d + @e * @x",
        lambda x, a, b, c, d, e: a * np.exp(-(((x - b) / c) ** 2)) + d + e * x,
        [3, 2.2, 0.6, 0.4, 0.1],
        [2, 2, 1, 1, 0.2],
    ),
}


def best_of_three(work: Callable[[], Any]) -> tuple[float, Any]:
    times = []
    for _ in range(3):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def race(name: str) -> float:
    formula, function, truth, start = JOBS[name]
    rng, names = np.random.default_rng(0), list("abcde"[: len(start)])
    x = rng.uniform(0, 5, ROWS)
    y = function(x, *truth) + rng.normal(0, 0.1, ROWS)
    params = "".join(f"param {it}: Dimensionless = {float(value)};" for it, value in zip(names, start, strict=True))
    model = graphcal_jit.loads(f"{params} param x: Dimensionless; node y: Dimensionless = {formula};")
    ours, fit = best_of_three(lambda: model.fit({"x": x, "y": y}, match="y", free=names))
    theirs, (expected, _) = best_of_three(lambda: curve_fit(function, x, y, start))
    if not np.allclose([fit.params[it] for it in names], expected, rtol=1e-6):
        sys.exit(f"wrong result: the fits of {name} differ")
    print(f"{name:8}Graphcal {ours * 1e3:6.1f} ms   curve_fit {theirs * 1e3:6.1f} ms   {theirs / ours:.1f}×")
    return theirs / ours


if __name__ == "__main__":
    sys.exit(min(map(race, JOBS)) < 5)
