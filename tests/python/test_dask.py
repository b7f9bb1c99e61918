"""Sampling on a real cluster of worker processes, against the single run."""

import os
import runpy
import signal
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import pytest
from distributed import Client, LocalCluster

import graphcal_jit
from graphcal_jit import _dask

SOURCE = """
param x: Dimensionless(min: -0.01, max: 1.0) = 0.5;
param load: Mass(min: 1.0 kg, max: 2.0 kg) = 1.5 kg;
node root: Dimensionless = sqrt(@x);
node total: Mass = @load * @x;
assert light = @total < 1.9 kg;
"""
ENDLESS = 10**15


@pytest.fixture(scope="module")
def cluster() -> Iterator[Any]:
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, processes=True, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as workers,
        Client(workers) as client,
    ):
        yield client


@pytest.fixture
def client(cluster: Any) -> Iterator[Any]:
    """Every test must leave the cluster idle and empty."""
    cluster.wait_for_workers(2)
    yield cluster
    wait_until(lambda: not any(cluster.run(lambda dask_worker: len(dask_worker.state.tasks)).values()))


@pytest.fixture
def model(tmp_path: Path) -> graphcal_jit.Model:
    path = tmp_path / "m.gcl"
    path.write_text(SOURCE)
    model = graphcal_jit.load(path)
    path.unlink()
    return model


def figures(result: Any) -> dict[str, Any]:
    return {key: value for key, value in result.to_dict().items() if key not in ("timing", "engine")}


def wait_until(condition: Callable[[], Any]) -> Any:
    deadline = time.monotonic() + 60
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return value


def busy(client: Any) -> list[str]:
    """The workers that are running a shard now."""
    keys = client.run(lambda dask_worker: [str(task.key) for task in dask_worker.state.executing])
    return [worker for worker, running in keys.items() if any("graphcal-shard" in key for key in running)]


@pytest.mark.parametrize(
    ("shards", "options"),
    [
        (None, {}),
        (1, {"seed": 3}),
        (37, {"method": "lhs"}),
        (5, {"method": "sobol", "sensitivity": True}),
    ],
)
def test_equals_the_single_run(client: Any, model: Any, shards: int | None, options: dict[str, Any]) -> None:
    single = figures(model.sample(150_000, **options))
    assert single["errors"] and single["assertions"]["light"]["failed"]
    assert figures(model.sample(150_000, client=client, shards=shards, **options)) == single


def test_a_worker_compiles_once(client: Any, model: Any) -> None:
    def compilations() -> dict[str, int]:
        return dict(client.run(lambda: _dask._compile.cache_info().misses))

    before = compilations()
    model.sample(100_000, seed=77, client=client, shards=20)
    assert max(count - before[worker] for worker, count in compilations().items()) == 1


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_a_worker_is_killed_midway(client: Any, model: Any) -> None:
    samples, pids = 4_000_000, client.run(os.getpid)
    with ThreadPoolExecutor(1) as pool:
        run = pool.submit(model.sample, samples, client=client, shards=64)
        victim = wait_until(lambda: busy(client))[0]
        # Frozen, the worker cannot finish what the scheduler then sees it hold.
        os.kill(pids[victim], signal.SIGSTOP)
        try:
            held = client.processing()[victim]
            assert any("graphcal-shard" in str(key) for key in held) and not run.done()
        finally:
            os.kill(pids[victim], signal.SIGKILL)
        result = run.result(timeout=120)
    assert victim not in client.nthreads()
    assert figures(result) == figures(model.sample(samples))


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_ctrl_c_stops_the_shards_that_are_running(client: Any, model: Any) -> None:
    def interrupt() -> None:
        try:
            wait_until(lambda: len(busy(client)) == 2)
            # Far fewer tasks exist than the run has shards.
            assert client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)) < 20
        finally:
            os.kill(os.getpid(), signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with ThreadPoolExecutor(1) as pool:
            with pytest.raises(KeyboardInterrupt):
                watcher = pool.submit(interrupt)
                model.sample(ENDLESS, client=client, shards=100)
            watcher.result()
    finally:
        signal.signal(signal.SIGINT, previous)
    wait_until(lambda: not busy(client))


def test_ctrl_c_keeps_the_first_shards(client: Any, model: Any) -> None:
    def stop_at_once(done: int) -> None:
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as stop:
        model.sample(2**30, client=client, shards=2**18, progress=stop_at_once)
    found = stop.value.partial  # type: ignore[attr-defined]
    assert found.to_dict()["partial"] and found.samples in range(4096, 2**30, 4096)
    # A short run keeps every value, so only its quantiles may differ from those of a long one's bins.
    for name, whole in model.sample(found.samples).outputs.items():
        part = found.outputs[name]
        assert (part.count, part.mean, part.sd, part.max) == (whole.count, whole.mean, whole.sd, whole.max)
        assert all(abs(part.quantiles[p] - it) <= part.quantile_errors[p] for p, it in whole.quantiles.items())


def test_another_version_is_named(client: Any, model: Any, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr("graphcal_jit._native.__version__", "99.0")
    with pytest.raises(graphcal_jit.GraphcalError, match=r"worker tcp://127.* but the client has 99\.0"):
        model.sample(1000, client=client)
    # A worker that joins after the first check refuses its first shard, which ends the run.
    monkeypatch.setattr(_dask, "_check_workers", lambda client: None)
    with pytest.raises(graphcal_jit.GraphcalError, match=r"but the client has 99\.0"):
        model.sample(ENDLESS, client=client)


def test_bad_requests_are_refused(client: Any, model: Any) -> None:
    with pytest.raises(graphcal_jit.GraphcalError, match="tolerance"):
        model.sample(1000, client=client, tolerance=0.1)
    with pytest.raises(graphcal_jit.GraphcalError, match="shards"):
        model.sample(1000, client=client, shards=0)
    with pytest.raises(TypeError, match="Client"):
        model.sample(1000, client="a scheduler")


def test_the_rare_failure_example_finds_the_exact_rate(client: Any) -> None:
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples/python/rare_failure.py"))
    assert example["exact_rate"](example["STRESS"]) == pytest.approx(1e-8, rel=0.01, abs=0)
    low, high = example["study"](client, 1_000_000, 325.0)
    assert low < example["exact_rate"](325.0) < high < 1.2 * low
