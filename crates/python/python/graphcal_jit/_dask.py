"""Sampling on a `dask.distributed` cluster.

A shard is a pure function of the model, the options and its number, so Dask may run it anywhere and
again. The model travels as a task's result, not as scattered data, because the scheduler can make
that again when the workers that hold it die.

Dask cannot stop a running task. So an `Event` is set while the run lasts, and a long shard watches it.
"""

from __future__ import annotations

import pickle
import queue
import threading
import time
import uuid
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from . import _native
from ._errors import InputError

if TYPE_CHECKING:
    from ._model import Model

# Shards in flight for each worker thread. No more results than that ever wait to be merged.
_DEPTH = 4
# The range of a shard's samples, unless the caller says how many shards there are.
_FEWEST, _MOST = 1 << 16, 1 << 30
_POLL_SECONDS = 0.5
_RECOUNT_SECONDS = 5.0
# How often a running shard asks the scheduler whether its run has ended.
_ASK_SECONDS = 1.0

_compiling = threading.Lock()


def sample(
    model: Model,
    study: _native.Study,
    client: Any,
    shards: int | None,
    progress: Callable[[int], object] | None = None,
) -> _native.Report:
    """Runs the shards on `client` and merges them. Whatever ends the call also ends its tasks."""
    from distributed import Client, Event

    if not isinstance(client, Client):
        raise TypeError(f"client must be a dask.distributed.Client, not {type(client).__name__}")
    if client.asynchronous:
        raise InputError("sampling needs a blocking Client, not one made with asynchronous=True")
    # A task has one of its worker's threads, unless the caller asks for more.
    study = study.on_worker()
    native = model._native.with_data(study)
    # Bad options are refused here, before the cluster sees them.
    sampler = native.sampler(study)
    for warning in sampler.warnings():
        warnings.warn(warning, stacklevel=4)
    samples = sampler.shard_samples(1, 1)[1]
    _check_workers(client)
    slots, counted = _slots(client), time.monotonic()
    count = shards or _default_count(samples, len(slots))

    run = uuid.uuid4().hex
    job = client.submit(bytes, pickle.dumps((native.to_bytes(), study)), key=f"graphcal-model-{run}")
    merger = _native.Merger()
    pending: dict[int, Any] = {}
    finished: queue.SimpleQueue[int] = queue.SimpleQueue()
    # Shards are merged in order, so that those merged are always a shorter run.
    waiting: dict[int, bytes] = {}
    sent = merged = done = 0
    is_wanted = Event(f"graphcal-run-{run}", client)
    try:
        is_wanted.set()
        while sent < count or pending:
            if time.monotonic() - counted > _RECOUNT_SECONDS:
                slots, counted = _slots(client), time.monotonic()
            # A cluster that starts its workers on demand must see some work while it has none.
            numbers = range(sent + 1, min(count, merged + _DEPTH * max(1, len(slots))) + 1)
            if numbers:
                pending.update(zip(numbers, _submit(client, run, job, numbers, count, slots), strict=True))
                for number in numbers:
                    pending[number].add_done_callback(lambda future: finished.put(future.key[1]))
                sent = numbers[-1]
            ready = _drain(finished)
            if not ready and client.status != "running":
                raise ConnectionError(f"the Dask client is {client.status}, with {len(pending)} shards under way")
            waiting.update(zip(ready, client.gather([pending[it] for it in ready]), strict=True))
            for number in ready:
                pending.pop(number).release()
            while merged + 1 in waiting:
                merged += 1
                merger.add(f"{merged}/{count}", waiting.pop(merged))
                done = sampler.shard_samples(merged, count)[1]
            if progress is not None:
                progress(done)
        return merger.finish()
    except KeyboardInterrupt as stop:
        with suppress(InputError):
            vars(stop)["_found"] = merger.finish()
        raise
    finally:
        # A client that is gone has no tasks left, and must not hide why the run ended.
        with suppress(Exception):
            client.cancel([*pending.values(), job])
            is_wanted.clear()


def _slots(client: Any) -> list[str]:
    """The address of each thread's worker, with the workers taking turns."""
    turns = sorted((turn, worker) for worker, threads in client.nthreads().items() for turn in range(threads))
    return [worker for _, worker in turns]


def _submit(client: Any, run: str, job: Any, numbers: range, count: int, slots: list[str]) -> list[Any]:
    keys = [(f"graphcal-shard-{run}", number) for number in numbers]
    common = {"run": run, "count": count, "job": job, "version": _native.__version__}
    if count > _DEPTH * len(slots):
        return list(client.map(_run_shard, numbers, key=keys, **common))
    # Dask spreads many tasks evenly, but would leave a few on the worker that has the model.
    return [
        client.submit(_run_shard, k, key=key, workers=[slots[k % len(slots)]], allow_other_workers=True, **common)
        for k, key in zip(numbers, keys, strict=True)
    ]


def _default_count(samples: int, threads: int) -> int:
    """Enough shards to even out the threads' loads, and for a lost one to cost little."""
    return max(1, min(2 * _DEPTH * threads, samples // _FEWEST), -(-samples // _MOST))


def _drain(finished: queue.SimpleQueue[int]) -> list[int]:
    """The shards that have ended, in order, after a short wait for the first."""
    numbers = []
    with suppress(queue.Empty):
        numbers.append(finished.get(timeout=_POLL_SECONDS))
        while True:
            numbers.append(finished.get_nowait())
    return sorted(numbers)


def _check_workers(client: Any) -> None:
    # A local function is pickled by value, so it also runs where the package is missing.
    def installed() -> str | None:
        try:
            from graphcal_jit._native import __version__
        except ImportError:
            return None
        return __version__

    # A worker that dies meanwhile is the scheduler's concern.
    for worker, version in client.run(installed, on_error="ignore").items():
        _check_version(worker, version, _native.__version__)


def _check_version(worker: str, found: str | None, wanted: str) -> None:
    if found != wanted:
        has = "cannot import graphcal_jit" if found is None else f"has graphcal_jit {found}"
        raise InputError(
            f"the Dask worker {worker} {has}, but the client has {wanted}; "
            "install that version for the scheduler and every worker"
        )


@lru_cache(maxsize=4)
def _compile(job: bytes) -> _native.Sampler:
    model, study = pickle.loads(job)
    return _native.Model.from_bytes(model).sampler(study)


def _run_shard(number: int, *, run: str, count: int, job: bytes, version: str) -> bytes:
    from distributed import Event, Reschedule, get_worker

    # This worker may have joined after the others were checked.
    _check_version(get_worker().address, _native.__version__, version)
    asked = time.monotonic()

    # The shard is handed back instead of failing: a worker that has lost its scheduler cannot ask,
    # and the run may well go on without it.
    def stop_if_unwanted(_: int) -> None:
        nonlocal asked
        if time.monotonic() - asked < _ASK_SECONDS:
            return
        asked = time.monotonic()
        with suppress(Exception):
            if Event(f"graphcal-run-{run}").is_set():
                return
        raise Reschedule

    with _compiling:
        sampler = _compile(job)
    return sampler.run_shard(number, count, stop_if_unwanted)
