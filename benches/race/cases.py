#!/usr/bin/env python3
"""Send a CSV file of cases through `transfer`, against pandas and NumPy, and measure peak memory.

Run it with a Python that has numpy and pandas, on a quiet Linux machine with GNU time. Each time is the best of the
rounds, in which the two sides take turns. Graphcal's includes its start-up, compiling and syncing the
file; that of pandas leaves out its start-up. Fails if the results differ or a target is missed.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from importlib import import_module
from pathlib import Path

from common import MODELS, machine

BOUNDS = {
    "parking_alt [km]": (180, 320),
    "target_alt [km]": (35000, 36500),
    "plane_change [deg]": (5, 30),
    "isp [s]": (300, 330),
    "dry_mass [kg]": (1100, 1400),
    "margin": (1, 1.05),
}
RESULT = "propellant [kg]"
MAX_MEGABYTES = 200


def write_cases(path: Path, rows: int) -> None:
    random = import_module("numpy").random.default_rng(1)
    columns = {name: random.uniform(low, high, rows).round(6) for name, (low, high) in BOUNDS.items()}
    import_module("pandas").DataFrame(columns).to_csv(path, index=False)


def repeat(source: Path, target: Path, times: int) -> None:
    header, _, body = source.read_bytes().partition(b"\n")
    with target.open("wb") as file:
        file.write(header + b"\n")
        for _ in range(times):
            file.write(body)


def run_pandas(source: Path, target: Path) -> float:
    np, pd = import_module("numpy"), import_module("pandas")
    start = time.perf_counter()
    table = pd.read_csv(source)
    parking_alt, target_alt, plane_change, isp, dry_mass, margin = (table[name].to_numpy() for name in BOUNDS)
    gm, r1, r2 = 3.986004418e14, 6378137.0 + parking_alt * 1e3, 6378137.0 + target_alt * 1e3
    sma = (r1 + r2) / 2
    v_park, v_target = np.sqrt(gm / r1), np.sqrt(gm / r2)
    perigee, apogee = np.sqrt(gm * (2 / r1 - 1 / sma)), np.sqrt(gm * (2 / r2 - 1 / sma))
    burn2 = np.sqrt(apogee**2 + v_target**2 - 2 * apogee * v_target * np.cos(np.radians(plane_change)))
    delta_v = (perigee - v_park + burn2) * margin
    table[RESULT] = dry_mass * (np.exp(delta_v / (isp * 9.80665)) - 1)
    table.to_csv(target, index=False)
    return time.perf_counter() - start


def run_graphcal(binary: Path, source: Path, target: Path) -> tuple[float, float]:
    """The wall-clock seconds and the peak resident megabytes."""
    # A child of this process would start with the peak of pandas, so GNU time stands in between.
    command = ["time", "-f", "%M", binary, "run", MODELS / "transfer.gcl", "--jit", "--cases", source, "--out", target]
    start = time.perf_counter()
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True)
    seconds = time.perf_counter() - start
    if done.returncode != 0:
        sys.exit(f"graphcal: exit code {done.returncode}\n{done.stderr}")
    return seconds, int(done.stderr.split()[-1]) * 1024 / 1e6


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("graphcal", type=Path, help="a release build")
    parser.add_argument("--rows", type=int, default=10**6, help="rows to time; memory is measured on ten times as many")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    if options.rows < 1 or options.rounds < 1:
        parser.error("--rows and --rounds must be at least 1")
    if not shutil.which("time"):
        parser.error("GNU time is not installed")
    binary, rows = options.graphcal.resolve(), options.rows
    print("{cpu}, {simd}, {cores} cores".format(**machine()))
    with tempfile.TemporaryDirectory() as folder:
        cases, many, ours, theirs = (Path(folder, f"{name}.csv") for name in ("cases", "many", "ours", "theirs"))
        write_cases(cases, rows)
        times = [(run_graphcal(binary, cases, ours)[0], run_pandas(cases, theirs)) for _ in range(options.rounds)]
        our_time, their_time = (min(side) for side in zip(*times, strict=True))
        results = [import_module("pandas").read_csv(path, usecols=[RESULT])[RESULT] for path in (ours, theirs)]
        import_module("numpy.testing").assert_allclose(*results, rtol=1e-12)
        print(
            f"{rows:,} rows: Graphcal {our_time:.3f} s, pandas {their_time:.3f} s ({their_time / our_time:.1f} times)"
        )

        repeat(cases, many, 10)
        peaks = []
        for target in ours, ours.with_suffix(".parquet"):
            seconds, peak = run_graphcal(binary, many, target)
            target.unlink()
            peaks.append(peak)
            print(f"{10 * rows:,} rows to {target.suffix}: {seconds:.2f} s, peak {peak:.0f} MB")
    if our_time >= their_time or max(peaks) >= MAX_MEGABYTES:
        print(f"missed: the targets are to beat pandas and to stay under {MAX_MEGABYTES} MB", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
