"""Evaluates `transfer` over NumPy arrays, against the same formula in NumPy.

Each time is the best of several, and includes making the result. The model also checks its bounds.
"""

import argparse
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import graphcal_jit

Array = NDArray[np.float64]
TARGET = 3.0
RANGES = {
    "parking_alt": (180e3, 320e3),
    "target_alt": (35_000e3, 36_500e3),
    "plane_change": (0.1, 0.5),
    "isp": (300.0, 330.0),
    "dry_mass": (1100.0, 1400.0),
    "margin": (1.0, 1.05),
}


def formula(x: dict[str, Array]) -> Array:
    gm, r1, r2 = 3.986004418e14, 6378137.0 + x["parking_alt"], 6378137.0 + x["target_alt"]
    inverse_sma = 1 / ((r1 + r2) / 2)
    park, target = np.sqrt(gm / r1), np.sqrt(gm / r2)
    perigee, apogee = np.sqrt(gm * (2 / r1 - inverse_sma)), np.sqrt(gm * (2 / r2 - inverse_sma))
    burn2 = np.sqrt(apogee**2 + target**2 - 2 * apogee * target * np.cos(x["plane_change"]))
    delta_v = (perigee - park + burn2) * x["margin"]
    return x["dry_mass"] * (np.exp(delta_v / (x["isp"] * 9.80665)) - 1)


def best(work: Callable[[], object], repeats: int) -> tuple[float, float]:
    """The least elapsed time and the least CPU time, in seconds."""
    elapsed, cpu = [], []
    for _ in range(repeats):
        start, start_cpu = time.perf_counter(), time.process_time()
        work()
        elapsed.append(time.perf_counter() - start)
        cpu.append(time.process_time() - start_cpu)
    return min(elapsed), min(cpu)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=10**7)
    parser.add_argument("--repeats", type=int, default=5)
    args = parser.parse_args()

    model = graphcal_jit.load(Path(__file__).parent / "models" / "transfer.gcl")
    random = np.random.default_rng(0)
    arrays = {name: random.uniform(low, high, args.points) for name, (low, high) in RANGES.items()}
    strided = dict(zip(arrays, np.column_stack(list(arrays.values())).T, strict=True))
    expected = formula(arrays)
    for inputs in (arrays, strided):
        np.testing.assert_allclose(model.evaluate(inputs)["propellant"], expected, rtol=1e-13)

    contestants: dict[str, Callable[[], object]] = {
        "NumPy": partial(formula, arrays),
        "model, all cores": partial(model.evaluate, arrays),
        "model, one thread": partial(model.evaluate, arrays, threads=1),
        "model, columns of a matrix": partial(model.evaluate, strided),
    }
    times = {name: best(work, args.repeats) for name, work in contestants.items()}
    print(f"{f'{args.points:,} points':28}{'elapsed':>10}{'CPU':>10}{'speed':>8}")
    for name, (elapsed, cpu) in times.items():
        print(f"{name:28}{elapsed * 1e3:7.0f} ms{cpu * 1e3:7.0f} ms{times['NumPy'][0] / elapsed:7.1f}x")
    if times["NumPy"][0] < TARGET * times["model, all cores"][0]:
        sys.exit(f"error: the model is less than {TARGET:g} times faster than NumPy")


if __name__ == "__main__":
    main()
