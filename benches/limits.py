"""Measures refusals and growth. Usage: python3 benches/limits.py GRAPHCAL [WORD ...]

A model past a limit must be refused within a second and under 1 GB. A large model must run, and
four times its size may take at most eight times as long. Words select the models by name.
"""

import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

MAX_SECONDS = 1.0
MAX_MEGABYTES = 1000
MAX_GROWTH = 8.0
# Shorter times are mostly noise.
LEAST_SECONDS = 0.05
# A run that uses more processor time than this is stopped.
STOP_SECONDS = int(os.environ.get("STOP_SECONDS", "30"))
COMMANDS = ["check", "run", "run --jit", "sample -n 64 --threads 1"]
REAL = "Dimensionless"
X = f"param x: {REAL}(min: 1.0, max: 2.0) = 1.5;\n"
DAG = f"dag d {{ param x: {REAL}; pub node y: {REAL} = @x * 0.5; }}\n"

# The entry file's text, or the text of each module of the package `p`.
Model = str | dict[str, str]


def each(count: int, line: Callable[[int], str], between: str = "\n") -> str:
    return between.join(map(line, range(count)))


def y(expr: str) -> str:
    return f"\n{X}node y: {REAL} = {expr};\n"


def dags(count: int, body: Callable[[int], str]) -> str:
    head = f"param x: {REAL};"
    last = f"\ndag d{count} {{ {head} pub node y: {REAL} = @x * 1.5; }}"
    return each(count, lambda i: f"dag d{i} {{ {head} {body(i + 1)} }}") + last + y("@d0(x: @x).y")


def imports(count: int) -> Model:
    files = {f"m{i}": f"import p.m{i + 1} as m; pub const node k: {REAL} = @m.k + 1.0;" for i in range(count)}
    return files | {f"m{count}": f"pub const node k: {REAL} = 1.0;", "main": "import p.m0 as m;" + y("@m.k * @x")}


def records(count: int, fields: str) -> str:
    types = each(count, lambda i: f"type T{i + 1} {{ {fields.replace('_', f'T{i}')} }}")
    return f"type T0 {{ v: Int }}\n{types}\nparam t: T{count};"


def chain(count: int, order: int) -> str:
    nodes = [f"node n{i + 1}: {REAL} = @n{i} * 0.5 + @x;" for i in range(count)]
    return f"node n0: {REAL} = @x;\n" + "\n".join(nodes[::order]) + y(f"@n{count}")


def steps(count: int, kind: str, step: Callable[[int], str], first: str = "@x") -> str:
    rest = each(count, lambda i: f"{kind} n{i + 1}: {REAL} = {step(i)};")
    return f"{kind} n0: {REAL} = {first};\n{rest}" + y(f"@n{count} * @x")


def labels(count: int) -> str:
    return f"index I = {{ {each(count, lambda i: f'L{i}', ', ')} }};\n"


REFUSED: dict[str, Callable[[], Model]] = {
    "parentheses": lambda: y("(" * 100_000),
    "minus-signs": lambda: y("-" * 100_000 + "1.0"),
    "else-ifs": lambda: y("if @x > 1.0 { 1.0 } else { " * 10_000 + "1.0" + " }" * 10_000),
    "type-arguments": lambda: "param a: " + "B<" * 100_000,
    "file-size": lambda: "// padding\n" * 4_000_000 + y("1.0"),
    "long-name": lambda: y("@" + "a" * 10_000_000),
    "long-number": lambda: y("9" * 10_000_000),
    "syntax-errors": lambda: "node = ;\n" * 100_000,
    "name-errors": lambda: each(100_000, lambda i: f"node n{i}: Int = @m{i};"),
    "errors-in-line": lambda: " " * 10_000_000 + each(200, lambda i: f"node n{i}: Int = @m{i};", " "),
    "misspellings": lambda: each(30_000, lambda i: f"node the_mass_of_part_{i}: Int = @the_mas_of_part_{i};"),
    "cycles": lambda: each(50_000, lambda i: f"node n{i}: Int = @n{i};"),
    "range": lambda: y("sum(for i: range(10000000000) { 1.0 })"),
    "linspace": lambda: "index T = linspace(0.0 s, 1.0 s, step: 1e-300 s);",
    "nat-product": lambda: f"param a: Int[{each(40, lambda _: '4294967296', ' * ')}];",
    "value": lambda: "node a: Int[100000, 100000] = for i: range(100000), j: range(100000) { i };",
    "memory": lambda: each(40, lambda i: f"const node a{i}: Int[90000000] = for i: range(90000000) {{ i }};"),
    "nested-loops": lambda: y("sum(for i: range(1000000) { " * 3 + "@x" + " })" * 3),
    "loops-in-calls": lambda: dags(
        4, lambda i: f"pub node y: {REAL} = sum(for i: range(100000) {{ @d{i}(x: @x + to_float(i)).y }});"
    ),
    "calls": lambda: dags(40, lambda i: f"pub node y: {REAL} = @d{i}(x: @x).y + @d{i}(x: @x + 1.0).y;"),
    "call-depth": lambda: dags(5000, lambda i: f"pub node y: {REAL} = @d{i}(x: @x).y;"),
    "includes": lambda: dags(
        40, lambda i: f"include d{i}(x: @x) as a; include d{i}(x: 1.0) as b; pub node y: {REAL} = @a.y + @b.y;"
    ),
    "include-depth": lambda: dags(5000, lambda i: f"include d{i}(x: @x) as a; pub node y: {REAL} = @a.y;"),
    "doubling-records": lambda: records(40, "a: _, b: _"),
    "many-fields": lambda: records(25, "a: _, b: _").replace(
        "param t: T25;", "type O { No, Some(t: T25) } node o: O = No;"
    ),
    "deep-records": lambda: records(10_000, "a: _"),
    "doubling-generics": lambda: (
        "type P<A: Type, B: Type> { a: A, b: B }\ntype T0<A: Type> { a: A }\n"
        + each(40, lambda i: f"type T{i + 1}<A: Type> {{ a: T{i}<P<A, Int>>, b: T{i}<P<Int, A>> }}")
        + "\nparam t: T40<Int>;"
    ),
    "doubling-consts": lambda: (
        "type T0 { v: Int }\nconst node c0: T0 = T0 { v: 1 };\n"
        + each(15, lambda i: f"type T{i + 1} {{ a: T{i}, b: T{i} }}")
        + each(15, lambda i: f"const node c{i + 1}: T{i + 1} = T{i + 1} {{ a: @c{i}, b: @c{i} }};")
        + each(5000, lambda i: f"node n{i}: T15 = @c15;")
    ),
    "wide-types": lambda: (
        records(15, "a: _, b: _").replace("param t: T15;", "")
        + each(1000, lambda i: f"type W{i} {{ N{i}, S{i}(t: T15) }} node w{i}: W{i} = N{i};")
    ),
    "listed": lambda: "node a: Int[50000000] = for i: range(50000000) { i };",
    "doubling-dims": lambda: "dim D0 = Length;\n" + each(100, lambda i: f"dim D{i + 1} = D{i} * D{i};"),
    "exponent": lambda: "node a: Length = (2.0 m)^99999999999999999999;",
    "exponent-tower": lambda: "node a: Length = (2.0 m)^9^9^9^9;",
    "files": lambda: imports(12_000),
}

LARGE: dict[str, tuple[int, Callable[[int], Model]]] = {
    "chain": (100_000, lambda n: chain(n, 1)),
    "chain-reversed": (100_000, lambda n: chain(n, -1)),
    "sum": (10_000, lambda n: y(each(n, lambda i: f"@x * {i}.5", " + "))),
    "conjunction": (10_000, lambda n: y(f"if {each(n, lambda i: f'@x < {i}.5', ' && ')} {{ 1.0 }} else {{ @x }}")),
    "table": (
        100_000,
        lambda n: f"param t: {REAL}[{n}] = table[{n}] {{ {each(n, lambda i: f'{i}.5;')} }};" + y("sum(@t) * @x"),
    ),
    "table-labelled": (
        100_000,
        lambda n: (
            f"{labels(n)}param t: {REAL}[I] = table[I] {{ {each(n, lambda i: f'L{i}: {i}.5;')} }};" + y("sum(@t) * @x")
        ),
    ),
    "table-computed": (
        10_000,
        lambda n: f"node t: {REAL}[{n}] = table[{n}] {{ {each(n, lambda i: f'@x * {i}.5;')} }};" + y("sum(@t)"),
    ),
    "params": (
        10_000,
        lambda n: (
            each(n, lambda i: f"param p{i}: {REAL}(min: 0.0, max: 2.0) = 1.0;") + y(each(n, lambda i: f"@p{i}", " + "))
        ),
    ),
    "asserts": (10_000, lambda n: each(n, lambda i: f"assert a{i} = @x < {i + 2}.5;") + y("@x")),
    "match": (
        100_000,
        lambda n: labels(n) + y(f"sum(for i: I {{ @x * match i {{ {each(n, lambda i: f'I.L{i} => {i}.5,')} }} }})"),
    ),
    "elements": (4_000_000, lambda n: y(f"sum(for i: range({n}) {{ to_float(i) * @x }})")),
    "instances": (
        10_000,
        lambda n: DAG + each(n, lambda i: f"include d(x: @x + {i}.0) as i{i};") + y("@i0.y"),
    ),
    "import-chain": (4_000, imports),
    "long-line": (1_700_000, lambda n: y("1.0 + " * n + "@x")),
    "printed": (2_000_000, lambda n: f"node t: {REAL}[{n}] = for i: range({n}) {{ to_float(i) * @x }};" + y("sum(@t)")),
    "failing-chain": (50_000, lambda n: chain(n, 1).replace("= @x;", "= sqrt(1.6 - @x) / (@x - 1.5);", 1)),
    "consts": (20_000, lambda n: steps(n, "const node", lambda i: f"@n{i} + 1.0", "1.0")),
    "defaults": (20_000, lambda n: steps(n, "param", lambda i: f"@n{i} + 1.0")),
    "branches": (
        20_000,
        lambda n: steps(n, "node", lambda i: f"if @x > 1.{i} {{ sqrt(@n{i}) }} else {{ @n{i} / @x }}"),
    ),
    "loops": (8_000, lambda n: steps(n, "node", lambda i: f"mean(for i: range(20) {{ @n{i} + to_float(i) }})")),
    "many-calls": (20_000, lambda n: DAG + steps(n, "node", lambda i: f"@d(x: @n{i}).y")),
    "many-dags": (
        10_000,
        lambda n: (
            each(n, lambda i: DAG.replace("dag d", f"dag d{i}") + f"import p.main.d{i} as m{i};")
            + steps(n, "node", lambda i: f"@d{i}(x: @n{i}).y")
        ),
    ),
    "wide-dag": (
        10_000,
        lambda n: (
            f"dag d {{ {each(n, lambda i: f'param p{i}: {REAL}; pub node q{i}: {REAL} = @p{i};')} }}"
            + f"include d({each(n, lambda i: f'p{i}: @x', ', ')}).{{ {each(n, lambda i: f'q{i}', ', ')} }};"
            + y(f"@d({each(n, lambda i: f'p{i}: @q{i}', ', ')}).q0")
        ),
    ),
    "fields": (
        20_000,
        lambda n: (
            f"type T {{ {each(n, lambda i: f'f{i}: {REAL}', ', ')} }}"
            + f"node t: T = T {{ {each(n, lambda i: f'f{i}: @x', ', ')} }};"
            + y(each(n, lambda i: f"@t.f{i}", " + "))
        ),
    ),
    "constructors": (
        20_000,
        lambda n: (
            f"type T {{ {each(n, lambda i: f'C{i}', ', ')} }} node t: T = if @x > 1.5 {{ C0 }} else {{ C1 }};"
            + y(f"match @t {{ {each(n, lambda i: f'C{i} => {i}.5,')} }}")
        ),
    ),
    "types": (
        20_000,
        lambda n: (
            each(n, lambda i: f"index I{i} = {{ A }}; type T{i} {{ v: Int }} node n{i}: T{i} = T{i} {{ v: 1 }};")
            + y("@x")
        ),
    ),
    "units": (
        20_000,
        lambda n: (
            "unit u0: Length = 1.0 m;"
            + each(n, lambda i: f"unit u{i + 1}: Length = 1.0 u{i}; base dim B{i}; node n{i}: Length = 1.0 u{i};")
            + y("@x")
        ),
    ),
    "subscripts": (
        20_000,
        lambda n: (
            f"{labels(n)}node t: {REAL}[I] = {{ {each(n, lambda i: f'I.L{i}: @x', ', ')} }};"
            + y(each(n, lambda i: f"@t[I.L{i}]", " + "))
        ),
    ),
    "columns": (
        20_000,
        lambda n: (
            f"{labels(n)}param t: {REAL}[1, I] = table[1, I] {{ : {each(n, lambda i: f'L{i}', ', ')}; "
            + f"{each(n, lambda i: f'{i}.5', ', ')}; }};"
            + y("@t[0, I.L1] * @x")
        ),
    ),
    "units-in-sum": (20_000, lambda n: y(f"({each(n, lambda i: f'{i}.5 m/s * 2.0 s * @x', ' + ')}) / (1.0 m)")),
    "product": (20_000, lambda n: y(each(n, lambda _: "1.0 m / (1.0 m)", " * ") + " * @x")),
}


class Run(NamedTuple):
    status: int
    seconds: float
    megabytes: float
    message: str


def write(model: Model, folder: Path) -> Path:
    (folder / "src/p").mkdir(parents=True)
    (folder / "graphcal.toml").write_text('[package]\nname = "p"\n')
    for name, text in ({"main": model} if isinstance(model, str) else model).items():
        (folder / f"src/p/{name}.gcl").write_text(text)
    return folder / "src/p/main.gcl"


def confine() -> None:
    resource.setrlimit(resource.RLIMIT_CPU, (STOP_SECONDS, STOP_SECONDS))
    resource.setrlimit(resource.RLIMIT_AS, (6 << 30, 6 << 30))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def measure(binary: str, command: str, entry: Path) -> Run:
    outputs = ["--output", "y"] if command.startswith("sample") else []
    return timed([binary, *command.split(), str(entry), *outputs])


def timed(words: list[str], folder: Path | None = None) -> Run:
    """Runs one command. The time is processor time, which other work on the machine changes least."""
    with tempfile.TemporaryFile("w+") as errors:
        child = subprocess.Popen(words, cwd=folder, stdout=subprocess.DEVNULL, stderr=errors, preexec_fn=confine)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        errors.seek(0)
        message = errors.readline().strip()[:120]
    return Run(child.returncode, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, message)


def report(name: str, run: Run, good: bool, remark: str) -> bool:
    print(f"{'ok  ' if good else 'FAIL'} {name:26} {run.seconds:6.2f} s {run.megabytes:5.0f} MB  {remark}", flush=True)
    return good


def refusal(binary: str, name: str, folder: Path) -> bool:
    run = measure(binary, "run", write(REFUSED[name](), folder))
    good = run.status == 2 and run.seconds < MAX_SECONDS and run.megabytes < MAX_MEGABYTES
    return report(name, run, good, run.message or f"status {run.status}")


def growth(binary: str, name: str, folder: Path) -> bool:
    size, model = LARGE[name]
    entries = [write(model(count), folder / str(count)) for count in (size // 4, size)]
    passing = {0, 1} if name.startswith("failing") else {0}
    results = []
    for command in COMMANDS:
        small, large = (measure(binary, command, entry) for entry in entries)
        ratio = large.seconds / max(small.seconds, LEAST_SECONDS)
        good = {small.status, large.status} <= passing and ratio <= MAX_GROWTH
        remark = f"x{ratio:.1f}" if large.status in passing else f"status {large.status} {large.message}"
        results.append(report(f"{name} {command.split(' -n')[0]}", large, good, remark))
    return all(results)


def main(binary: str, words: list[str]) -> int:
    results = []
    for group, names, test in (("refused", [*REFUSED], refusal), ("large", [*LARGE], growth)):
        for name in names:
            if not words or name in words or group in words:
                with tempfile.TemporaryDirectory() as folder:
                    results.append(test(binary, name, Path(folder)))
    return 0 if results and all(results) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1], sys.argv[2:]) if len(sys.argv) > 1 else __doc__)
