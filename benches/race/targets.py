#!/usr/bin/env python3
"""Measure the speed targets that lie outside the race, each as two times taken in one run.

Run it with a Python that has numpy, openturns and SALib, on a quiet machine. Each time is the best of
the rounds, in which the two sides take turns. Fails if a result is wrong or a target is missed.
"""

import argparse
import json
import math
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

from common import MODELS, ROOT, machine, timed, write_whole

NORMALS = """
#[vary(normal(mean: 0.0, sd: 1.0))]
param x: Dimensionless[32] = for i: range(32) { 0.0 };
node total: Dimensionless = sum(@x);
"""
# Added to `link`, this fails below the middle of the range of elevations.
HALF_FAILING = "node reserve: Dimensionless = @margin * sqrt((@elevation - 46.5 deg) / 1.0 deg);\n"
# The exact first-order indices of the Ishigami function, then the total ones.
ISHIGAMI = [0.3139, 0.4424, 0.0, 0.5576, 0.4424, 0.2437]


class Row(NamedTuple):
    what: str
    against: str
    unit: str
    ours: float
    theirs: float
    # The most that `ours` may be, as a factor on `theirs` or as an amount above it.
    factor: float = 1
    excess: float = 0

    def record(self) -> dict[str, Any]:
        return self._asdict() | {
            "result": f"{self.ours - self.theirs:+.1f} {self.unit}"
            if self.excess
            else f"{self.ours / self.theirs:.3g}×",
            "target": f"+{self.excess:g} {self.unit}" if self.excess else f"{self.factor:.3g}×",
            "met": self.ours <= self.theirs * self.factor + self.excess,
        }


@dataclass
class Bench:
    graphcal: str
    rounds: int
    scale: float
    scratch: Path

    def samples(self, full: int) -> int:
        """A power of two, as Sobol points want."""
        return int(2 ** max(12, round(math.log2(full * self.scale))))

    def model(self, name: str, source: str) -> Path:
        path = self.scratch / f"{name}.gcl"
        path.write_text(source)
        return path

    def sample(self, model: Path, samples: int, *options: str, exit_code: int = 0) -> tuple[float, Any]:
        return timed(self.graphcal, "sample", model, "-n", samples, "--format=json", *options, exit_code=exit_code)

    def best(self, ours: Callable[[], float], theirs: Callable[[], float], repeat: int = 1) -> tuple[float, float]:
        pairs = [(ours(), theirs()) for _ in range(self.rounds * repeat)]
        return min(a for a, _ in pairs), min(b for _, b in pairs)


def require(holds: bool, fault: str) -> None:
    if not holds:
        sys.exit(f"wrong result: {fault}")


def normal(bench: Bench) -> Iterator[Row]:
    """One thread each. Our time includes summing the draws and summarising the sum."""
    import numpy as np

    model, samples = bench.model("normals", NORMALS), bench.samples(2**20)
    generator, block = np.random.default_rng(0), np.empty(32 * 512)

    def ours() -> float:
        _, result = bench.sample(model, samples, "--quantiles=none", "--threads=1")
        sd = result["outputs"]["total"]["sd"]
        require(abs(sd / math.sqrt(32) - 1) < 5 / math.sqrt(samples), f"32 normal draws sum to an sd of {sd}")
        return float(result["timing"]["sample_s"]) / (32 * samples) * 1e9

    def theirs() -> float:
        start = time.perf_counter()
        for _ in range(samples // 512):
            generator.standard_normal(out=block)
        return (time.perf_counter() - start) / (32 * samples) * 1e9

    yield Row("A normal draw", "NumPy's standard_normal", "ns", *bench.best(ours, theirs), factor=1 / 3)


def quantiles(bench: Bench) -> Iterator[Row]:
    samples = bench.samples(2**24)

    def run(*options: str) -> float:
        seconds, _ = bench.sample(MODELS / "link.gcl", samples, "--output=slant", "--output=margin", *options)
        return seconds / samples * 1e9

    times = bench.best(run, lambda: run("--quantiles=none"))
    yield Row("A sample of link, default quantiles", "No quantiles", "ns", *times, factor=1.3)


def openturns_indices(ot: Any, samples: int) -> Sequence[float]:
    model = ot.SymbolicFunction(["x1", "x2", "x3"], ["sin(x1) + 7 * sin(x2)^2 + 0.1 * x3^4 * sin(x1)"])
    design = ot.SobolIndicesExperiment(ot.JointDistribution([ot.Uniform(-math.pi, math.pi)] * 3), samples).generate()
    study = ot.SaltelliSensitivityAlgorithm(design, model(design), samples)
    return [*study.getFirstOrderIndices(), *study.getTotalOrderIndices()]


def salib_indices(salib: Any, samples: int) -> Sequence[float]:
    import numpy as np

    def model(x: Any) -> Any:
        return np.sin(x[:, 0]) * (1 + 0.1 * (x[:, 2] ** 2) ** 2) + 7 * np.sin(x[:, 1]) ** 2

    study = salib.ProblemSpec({"names": ["x1", "x2", "x3"], "bounds": [[-math.pi, math.pi]] * 3})
    study.sample_sobol(samples, calc_second_order=False).evaluate(model).analyze_sobol(calc_second_order=False)
    return [*study.analysis["S1"], *study.analysis["ST"]]


def sobol(bench: Bench) -> Iterator[Row]:
    """Graphcal uses each peer's own design. A peer takes seconds, so it runs once after a warm-up."""
    samples, model = bench.samples(2**18), ROOT / "examples/uq/ishigami.gcl"

    def check(who: str, indices: Sequence[float]) -> None:
        errors = (abs(a - b) for a, b in zip(indices, ISHIGAMI, strict=True))
        require(all(error < 10 / math.sqrt(samples) for error in errors), f"the indices of {who} are {indices}")

    def ours(method: str) -> float:
        seconds, result = bench.sample(model, samples, "--sensitivity", "--quantiles=none", f"--method={method}")
        found = result["sensitivity"]["y"]
        check("Graphcal", [found[x][kind] for kind in ("first", "total") for x in ("x1", "x2", "x3")])
        return seconds

    for peer, module, study, method, factor in [
        ("OpenTURNS", "openturns", openturns_indices, "random", 0.1),
        ("SALib", "SALib", salib_indices, "sobol", 0.01),
    ]:
        library = import_module(module)
        study(library, 256)
        start = time.perf_counter()
        indices = study(library, samples)
        theirs = time.perf_counter() - start
        check(peer, indices)
        best = min(ours(method) for _ in range(bench.rounds))
        yield Row(f"Ishigami's indices, N = {samples:,}, {method}", peer, "ms", best * 1e3, theirs * 1e3, factor)


def failing(bench: Bench) -> Iterator[Row]:
    model, samples = bench.model("failing", (MODELS / "link.gcl").read_text() + HALF_FAILING), bench.samples(2**20)
    counts = set()

    def run(engine: str) -> float:
        seconds, result = bench.sample(model, samples, "--quantiles=none", f"--engine={engine}", exit_code=1)
        counts.add(result["bad_samples"])
        require(len(counts) == 1 and 0.45 < min(counts) / samples < 0.55, f"{counts} of {samples} samples failed")
        return seconds / samples * 1e9

    times = bench.best(lambda: run("jit"), lambda: run("interpreter"))
    yield Row("A sample of link, half failing", "The interpreter", "ns", *times)


def start_up(bench: Bench) -> Iterator[Row]:
    forms = [
        "sqrt({} * {} + 1.0)",
        "exp(-{} / {}) + 0.5",
        "ln(1.0 + {}) + {}",
        "if {0} < {1} {{ {0} }} else {{ {1} / 2.0 }}",
    ]
    lines = [f"param v{i}: Dimensionless = {i + 1}.5;" for i in range(8)]
    lines += [f"node v{i}: Dimensionless = {forms[i % 4].format(f'@v{i - 1}', f'@v{i - 7}')};" for i in range(8, 50)]
    model, results = bench.model("fifty", "\n".join(lines) + "\n"), []

    def run(*options: str) -> float:
        seconds, result = timed(bench.graphcal, "run", model, "--format=json", *options)
        results.append(result["node"])
        require(results[-1] == results[0], "the engines disagree on the 50-line model")
        return seconds * 1e3

    yield Row("run --jit on 50 lines", "run", "ms", *bench.best(lambda: run("--jit"), run, repeat=5), excess=10)


TARGETS = {target.__name__: target for target in (normal, quantiles, sobol, failing, start_up)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphcal", help="the binary")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", choices=TARGETS, nargs="+", action="extend", help="the targets to measure")
    parser.add_argument("--scale", type=float, default=1, help="a factor on the numbers of samples")
    parser.add_argument("--json", type=Path, metavar="FILE", help="save the table, for report.py")
    args = parser.parse_args()
    if args.rounds < 1 or not 0 < args.scale < math.inf:
        parser.error("--rounds and --scale must be positive")
    if args.json and not args.json.parent.is_dir():
        parser.error(f"--json: there is no folder {args.json.parent}")
    records = []
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(args.graphcal, args.rounds, args.scale, Path(scratch))
        for name in args.only or TARGETS:
            for row in TARGETS[name](bench):
                records.append(record := row.record())
                print(
                    f"{row.what:42}{row.ours:9.2f} {row.unit}  {row.against:24}{row.theirs:9.2f} {row.unit}"
                    f"{record['result']:>10}  {'within' if record['met'] else 'MISSES'} {record['target']}",
                    flush=True,
                )
    if args.json:
        saved = machine() | {"rounds": args.rounds, "scale": args.scale, "targets": records}
        write_whole(args.json, json.dumps(saved, indent=2) + "\n")
    sys.exit(not all(record["met"] for record in records))


if __name__ == "__main__":
    main()
