"""Compares each command's results on two systems. Usage: same_bits.py GRAPHCAL RUNNER OTHER_GRAPHCAL

JSON holds each float's shortest exact text, so equal text means equal bits. Under Wine, the commands
that the other binary prints are also given to `cmd`. Under QEMU, it is refused `membarrier`.
"""

import ctypes
import json
import shlex
import struct
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[2]
SIZING = "examples/aircraft_sizing.gcl"
QUESTIONS = [
    f"optimize {SIZING} --minimize takeoff --free aspect_ratio --free wing_loading",
    f"seek {SIZING} --free range --target 'margin = 0.0 kg'",
    f"fit {SIZING} --data examples/data/glide.csv --match glide_ratio --free clean_drag --free span_efficiency",
    "budget --study examples/uq/gauge_block.toml -n 5000",
    "reliability --study examples/uq/axial_stressed_beam.toml",
    "compare examples/transfer.gcl examples/transfer.gcl --set 'isp=310.0 s' -n 5000",
    "prove examples/transfer.gcl",
    "prove examples/link_budget.gcl",
    "sample examples/pump.gcl -n 2048 --method sobol --sensitivity",
    "sample examples/launch.gcl -n 2048 --method lhs",
]
LAWS = [
    "loguniform(min: 0.1, max: 9.0)",
    "arcsine(min: 0.0, max: 1.0)",
    "lognormal(mean: 1.0, sd: 0.5)",
    "pert(min: 0.0, mode: 1.0, max: 3.0)",
    "student_t(location: 0.0, scale: 1.0, dof: 4.0)",
    "gev(location: 0.0, scale: 1.0, shape: 0.1)",
    "weibull(shape: 1.5, scale: 2.0)",
    "gamma(shape: 2.5, scale: 1.5)",
]


def commands() -> Iterator[str]:
    for folder in ("examples", "benches/models"):
        for model in sorted((ROOT / folder).glob("*.gcl")):
            yield f"run {folder}/{model.name} --jit"
            yield f"sample {folder}/{model.name} -n 1100"
    for study in sorted((ROOT / "examples/uq").glob("*.gcl")):
        yield f"sample --study examples/uq/{study.stem}.toml -n 4096"
    for law in LAWS:
        yield f"sample tests/fuzz/model.gcl --vary 'gain ~ {law}' -n 2048"
    yield from QUESTIONS


def comparable(data: Any) -> Any:
    """Without times and command lines, and with one spelling of paths."""
    if isinstance(data, dict):
        is_local = ("timing", "replay", "command")
        return {key: comparable(it) for key, it in data.items() if not key.endswith(is_local)}
    if isinstance(data, list):
        return [comparable(it) for it in data]
    return data.replace("\\", "/") if isinstance(data, str) else data


def result(program: list[str], command: str, folder: Path = ROOT) -> tuple[int, Any]:
    words = [*program, *shlex.split(command), "--format", "json"]
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True)
    if done.returncode not in (0, 1):
        sys.exit(f"{shlex.join(words)} exits with {done.returncode}:\n{done.stderr}")
    return done.returncode, json.loads(done.stdout, parse_float=str)


def replays_in_cmd(other: list[str]) -> bool:
    source = """
        param x: Length(min: 0.0 m, max: 2.0 m) = 1.0 m;
        param start: Datetime = datetime("2030-01-01T00:00:00Z");
        assert short = @x < 1.5 m;
    """
    command = """sample 'a & %OS% !b$.gcl' -n 100 --set 'start=datetime("2031-02-03T04:05:06Z")'"""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "a & %OS% !b$.gcl").write_text(source)
        (folder / "graphcal.exe").symlink_to(Path(other[1]).resolve())
        failed = result([other[0], "graphcal.exe"], command, folder)[1]["assertions"]["short"]
        (folder / "replay.bat").write_text(f"@{failed['replay']} --format json\r\n")
        done = subprocess.run([other[0], "cmd", "/c", "replay.bat"], cwd=folder, capture_output=True, text=True)
        expected = result(other, f"{command} --replay {failed['first_sample']}", folder)[1]
    return bool(done.stdout) and json.loads(done.stdout, parse_float=str) == expected


def forbid_membarrier() -> None:
    """Installs a seccomp filter that binds QEMU, and so the program that it runs."""
    load_number, jump_if_equal, answer, membarrier, refuse, allow = 0x20, 0x15, 0x06, 324, 0x50001, 0x7FFF0000
    steps = [(load_number, 0, 0, 0), (jump_if_equal, 0, 1, membarrier), (answer, 0, 0, refuse), (answer, 0, 0, allow)]
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in steps))
    prctl, no_new_privileges, set_seccomp, by_filter = ctypes.CDLL(None).prctl, 38, 22, 2
    prctl(no_new_privileges, 1, 0, 0, 0)
    prctl(set_seccomp, by_filter, struct.pack("HP", len(steps), ctypes.addressof(code)), 0, 0)


def names_a_refused_barrier(other: list[str]) -> bool:
    words = [*other, "sample", "examples/rod.gcl"]
    done = subprocess.run(words, cwd=ROOT, capture_output=True, text=True, preexec_fn=forbid_membarrier)
    return done.returncode == 2 and "membarrier" in done.stderr and "use the interpreter" in done.stderr


def main() -> int:
    here, other = [sys.argv[1]], sys.argv[2:]
    all_commands = list(commands())
    differing = [it for it in all_commands if comparable([*result(here, it)]) != comparable([*result(other, it)])]
    if other[0] == "wine" and not replays_in_cmd(other):
        differing.append("a replay command in cmd")
    if other[0] == "qemu-aarch64" and not names_a_refused_barrier(other):
        differing.append("a refused membarrier")
    print(f"{len(differing)} of {len(all_commands)} commands differ", *differing, sep="\n")
    return bool(differing)


if __name__ == "__main__":
    sys.exit(main())
