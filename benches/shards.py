"""Measures what a shard costs, and works out 10^13 samples on 1,000 cores.

    python benches/shards.py    # with a release build of graphcal_jit, and dask.distributed

Times are CPU times, so a busy machine changes them little.
"""

import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from distributed import Client, LocalCluster

import graphcal_jit
from graphcal_jit import _dask, _native

EXAMPLES = Path(__file__).parents[1] / "examples"
CASES: list[tuple[str, str, dict[str, Any]]] = [
    ("`rare_failure`, no quantiles", "python/rare_failure.gcl", {"quantiles": []}),
    ("`transfer`, with quantiles", "transfer.gcl", {}),
]
SAMPLES, CORES = 10**13, 1000
SHARDS = _dask._default_count(SAMPLES, CORES)
# How many shards the costs of merging and scheduling are averaged over.
MANY = 200


def cpu(work: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def measure(path: Path, settings: dict[str, Any], client: Any) -> dict[str, str]:
    model = graphcal_jit.load(path)

    def study(samples: int) -> _native.Study:
        quantiles = [("quantiles", "none")] if settings.get("quantiles") == [] else []
        return _native.Study([*quantiles, ("samples", str(samples)), ("threads", "1")], None, False, [])

    sampler = model._native.sampler(study(SAMPLES))

    def shard(samples: int) -> bytes:
        count = SAMPLES // samples
        return sampler.run_shard(count // 3, count)

    stored = model._native.to_bytes()
    compiling = cpu(lambda: _native.Model.from_bytes(stored).sampler(study(SAMPLES)))
    fixed = cpu(lambda: shard(1024))
    per_sample = (cpu(lambda: shard(10**8)) - fixed) / 10**8

    small = model._native.sampler(study(MANY << 20))
    parts = [small.run_shard(k + 1, MANY) for k in range(MANY)]

    def merge() -> None:
        merger = _native.Merger()
        for k, part in enumerate(parts):
            merger.add(str(k), part)
        merger.finish()

    merging = cpu(merge) / MANY
    # The scheduler of a local cluster runs in this process, so its time is counted too.
    central = cpu(lambda: model.sample(MANY << 16, client=client, shards=MANY, **settings)) / MANY
    each = fixed + per_sample * SAMPLES / SHARDS
    rounds = math.ceil(SHARDS / CORES)
    return {
        "Loading and compiling, once for each worker": f"{compiling * 1e3:.1f} ms",
        "Fixed cost of a shard": f"{fixed * 1e3:.2f} ms",
        "Cost of a sample": f"{per_sample * 1e9:.2f} ns",
        "Size of a shard of 10^8 samples": f"{len(shard(10**8)) / 1e3:.1f} kB",
        "Merging a shard": f"{merging * 1e3:.3f} ms",
        "Client and scheduler for a shard, merging included": f"{central * 1e3:.1f} ms",
        f"One of {SHARDS:,} shards of 10^13 samples": f"{each:.1f} s",
        f"{rounds} rounds of them on {CORES:,} cores": f"{compiling + rounds * each:.0f} s",
        "Client and scheduler for all of them, meanwhile": f"{central * SHARDS:.0f} s",
    }


def main() -> None:
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
        columns = [measure(EXAMPLES / path, settings, client) for _, path, settings in CASES]
    print("| CPU time or size |", " | ".join(name for name, _, _ in CASES), "|")
    print("|---" * (len(CASES) + 1) + "|")
    for row in columns[0]:
        print(f"| {row} |", " | ".join(column[row] for column in columns), "|")


if __name__ == "__main__":
    main()
