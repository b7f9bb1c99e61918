"""Measures data files, solvers and questions at their usual size and at ten times that.

Usage: python3 benches/growth.py GRAPHCAL [NAME ...]

Time and memory may grow twice as fast as the job does, and no faster. A job past its limit must be
refused within a second and under 1 GB.
"""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from limits import LEAST_SECONDS, MAX_MEGABYTES, MAX_SECONDS, REAL, Run, X, chain, each, report, timed

TIMES = 10
SLACK = 2.0
Files = dict[str, str]


class Job(NamedTuple):
    command: str
    files: Callable[[int], Files]
    usual: int
    # The work that the job needs grows with this power of its size.
    power: int = 1
    past_limit: int | None = None
    # The commands that write the rest of its input.
    before: Callable[[int], list[str]] = lambda _: []


def model(text: str) -> Files:
    return {"m.gcl": text}


def vector(n: int, kind: str = "(min: -5.0, max: 5.0)", law: str = "") -> str:
    return f"{law} param v: {REAL}{kind}[{n}] = for i: range({n}) {{ 1.0 }};\n"


def normals(n: int) -> str:
    return vector(n, "", "#[vary(normal(mean: 0.0, sd: 1.0))]")


def total(n: int, term: str) -> str:
    return f"sum(for i: range({n}) {{ {term} }})"


def rows(n: int) -> str:
    return "t,z\n" + each(n, lambda i: f"{i / n},{2 * (i / n) + 1 + 0.01 * (i % 7)}")


def grid(n: int) -> str:
    return f"a \\ b,{each(100, str, ',')}\n" + each(n // 100, lambda i: f"{i},{each(100, lambda j: str(i * j), ',')}")


def columns(file: str) -> str:
    return f'index R = rows("{file}"); param z: {REAL}[R] = column("{file}", "z"); node y: {REAL} = sum(@z);'


def line(n: int) -> Files:
    source = f"param a: {REAL} = 1.0; param t: {REAL} = 0.0; node z: {REAL} = exp(@a * @t);"
    return {"m.gcl": source, "d.csv": rows(n)}


def series(n: int) -> Files:
    terms = total(n, "@v[i] * cos(180.0 deg * to_float(i) * @t)")
    return {"m.gcl": f"{vector(n)}param t: {REAL} = 0.0; node z: {REAL} = {terms};", "d.csv": rows(2000)}


def decay(states: int, outputs: int) -> Files:
    axis = f"index T = linspace(0.0, 1.0, step: {1 / outputs:.6f});"
    rate = f"for i: range({states}) {{ -x[i] * @v[i] }}"
    return model(f"{vector(states)}{axis} node s: {REAL}[T, {states}] = integrate(T, @v, |x, t| {rate});")


def roots(n: int) -> Files:
    return model(X + each(n, lambda i: f"node r{i}: {REAL} = root(@r{i}^3 + @r{i} - @x - {i}.0, start: 1.0);"))


def system(n: int) -> Files:
    residuals = f"for i: range({n}) {{ @r[i]^3 + @r[i] + mean(@r) - @v[i] }}"
    return model(f"{vector(n)}node r: {REAL}[{n}] = root({residuals}, start: 1.0);")


def bowl(n: int) -> Files:
    height = total(n, "(@v[i] - sin(1.0 rad * to_float(i)))^2")
    return model(f"{vector(n)}node y: {REAL} = {height}; assert high = sum(@v) >= 3.0;")


def fence(n: int) -> Files:
    angle = f"to_float(k) * {1.5 / n} rad"
    inside = f"for k: range({n}) {{ @a * cos({angle}) + @b * sin({angle}) <= 1.0 }}"
    params = each(2, lambda i: f"param {'ab'[i]}: {REAL}(min: 0.0, max: 2.0) = 0.1;")
    return model(f"{params} node y: {REAL} = -@a - 2.0 * @b; assert inside = {inside};")


def targets(n: int) -> Files:
    params = each(n, lambda i: f"param p{i}: {REAL}(min: 0.0, max: 5.0) = 1.0;")
    nodes = each(n, lambda i: f"node q{i}: {REAL} = @p{i}^3 + 0.1 * @p{(i + 1) % n};")
    study = f"target = [{each(n, lambda i: repr(f'q{i} = 8.0'), ', ')}]"
    return {"m.gcl": params + nodes, "s.toml": study}


def tails(n: int) -> Files:
    return model(normals(4) + each(n, lambda i: f"assert a{i} = sum(@v) < {9 + i / n};"))


def revised(n: int) -> Files:
    return {"m.gcl": chain(n, 1), "new.gcl": chain(n, 1).replace("* 0.5", "* 0.51")}


def workbook(_: int) -> list[str]:
    return ["run m.gcl --cases d.csv --out d.xlsx"]


def shards(n: int) -> list[str]:
    return [f"sample m.gcl -n {n * 2048} --shard {k}/{n} --save {k}.shard" for k in range(1, n + 1)]


MAP = f'{X}node y: {REAL} = interp2(@x, @x, map("d.csv"), outside: clamp);'
MEASURED = f'#[vary(empirical(file: "d.csv", column: "z"))] {X}node y: {REAL} = @x;'
SUMMED = f"node y: {REAL} = sum(@v);"
JOBS = {
    "column": Job("run m.gcl --output y", lambda n: {"m.gcl": columns("d.csv"), "d.csv": rows(n)}, 200_000),
    "map": Job("run m.gcl", lambda n: {"m.gcl": MAP, "d.csv": grid(n)}, 100_000),
    "empirical": Job("sample m.gcl -n 1e4", lambda n: {"m.gcl": MEASURED, "d.csv": rows(n)}, 200_000),
    "workbook-out": Job("run m.gcl --jit --cases d.csv --out o.xlsx", line, 30_000),
    "workbook-in": Job(
        "run x.gcl --output y", lambda n: line(n) | {"x.gcl": columns("d.xlsx")}, 30_000, before=workbook
    ),
    "cases-report": Job("run m.gcl --jit --cases d.csv --out o.csv --report r.html", line, 100_000),
    "integrate-outputs": Job("sample m.gcl -n 64 --quantiles none", lambda n: decay(2, n), 1000),
    "integrate-states": Job("sample m.gcl -n 64 --quantiles none", lambda n: decay(n, 10), 200),
    "roots": Job("sample m.gcl -n 1024", roots, 50),
    "root-unknowns": Job("run m.gcl --jit", system, 50, 3, 1001),
    "optimize-free": Job("optimize m.gcl --minimize y", bowl, 20, 3, 1001),
    "optimize-constraints": Job("optimize m.gcl --minimize y", fence, 1000),
    "seek": Job("seek m.gcl --study s.toml", targets, 10, 3, 1001),
    "fit-rows": Job("fit m.gcl --data d.csv --match z --free a", line, 100_000),
    "fit-free": Job("fit m.gcl --data d.csv --match z --free v", series, 10, 2, 1001),
    "budget": Job("budget m.gcl -n 1e4", lambda n: model(normals(n) + SUMMED), 300),
    "reliability-inputs": Job(
        "reliability m.gcl", lambda n: model(f"{normals(n)}assert a = sum(@v) < {5 * n**0.5};"), 30, 1, 10_001
    ),
    "reliability-assertions": Job("reliability m.gcl", tails, 5),
    "compare": Job("compare m.gcl new.gcl -n 1e4", revised, 500),
    "run-report": Job("run m.gcl --report r.html", lambda n: model(chain(n, 1)), 1000),
    "merge": Job("merge .", lambda _: model(chain(50, 1)), 20, before=shards),
}


def measure(binary: str, job: Job, size: int) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        for name, text in job.files(size).items():
            Path(folder, name).write_text(text)
        for command in job.before(size):
            subprocess.run([binary, *command.split()], cwd=folder, check=True, capture_output=True)
        return timed([binary, *job.command.split()], Path(folder))


def check(binary: str, name: str, job: Job) -> bool:
    small, large = (measure(binary, job, size) for size in (job.usual, TIMES * job.usual))
    time, memory = large.seconds / max(small.seconds, LEAST_SECONDS), large.megabytes / small.megabytes
    is_answered = small.status == large.status == 0
    good = is_answered and time <= SLACK * TIMES**job.power and memory <= SLACK * TIMES ** min(job.power, 2)
    remark = f"x{time:.1f} time, x{memory:.1f} memory, x{TIMES**job.power} work"
    good = report(name, large, good, remark if is_answered else f"status {large.status} {large.message}")
    if job.past_limit is None:
        return good
    run = measure(binary, job, job.past_limit)
    is_named = run.status == 2 and str(job.past_limit - 1) in run.message.replace(",", "")
    is_quick = is_named and run.seconds < MAX_SECONDS and run.megabytes < MAX_MEGABYTES
    return report(f"{name} refused", run, is_quick, run.message or f"status {run.status}") and good


def main(binary: str, names: list[str]) -> int:
    return not all([check(str(Path(binary).resolve()), name, JOBS[name]) for name in names or JOBS])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], sys.argv[2:]) if len(sys.argv) > 1 and {*sys.argv[2:]} <= {*JOBS} else __doc__)
