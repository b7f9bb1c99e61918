"""Sampling against the command line, the GIL and Ctrl-C."""

import json
import os
import pickle
import shlex
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest

import graphcal_jit as gc

# Each row takes ten thousand sines, so a run of many ends only if it is interrupted.
SLOW = """
param x: Dimensionless(min: 0.0, max: 1.0) = 0.5;
node y: Dimensionless = sum(for i: range(1000) { sum(for j: range(10) { sin(@x * to_float(i + j) * 1.0 rad) }) });
"""


def comparable(data: Any) -> Any:
    if isinstance(data, dict):
        return {key: comparable(it) for key, it in data.items() if key != "timing" and not key.endswith("replay")}
    return [comparable(it) for it in data] if isinstance(data, list) else data


@pytest.mark.parametrize(
    ("name", "arguments", "options"),
    [
        ("transfer", "--seed 3 --max-fail-rate 0.5", {"seed": 3, "max_fail_rate": 0.5}),
        ("transfer", "--method sobol --sensitivity", {"method": "sobol", "sensitivity": True}),
        ("transfer", "--quantiles none --all-outputs", {"quantiles": None, "outputs": "all"}),
        (
            "transfer",
            "--quantiles 0.1 --coverage 0.5 --output r1",
            {"quantiles": [0.1], "coverage": 0.5, "outputs": "r1"},
        ),
        ("transfer", "--tolerance 0.1 --set 'isp=310.0 s'", {"tolerance": 0.1, "params": {"isp": 310}}),
        (
            "transfer",
            "--vary 'isp ~ normal(mean: @isp, sd: 3.0 s)' --correlate isp,margin=0.5",
            {"vary": {"isp": "normal(mean: @isp, sd: 3.0 s)"}, "correlate": {("isp", "margin"): 0.5}},
        ),
        ("launch", "--method lhs --engine interpreter", {"method": "lhs", "engine": "interpreter"}),
    ],
)
def test_equals_the_command_line(root: Path, name: str, arguments: str, options: dict[str, Any]) -> None:
    path, binary = root / f"examples/{name}.gcl", os.environ.get("GRAPHCAL", root / "target/debug/graphcal")
    command = [str(binary), "sample", str(path), "-n", "2000", "--format", "json", *shlex.split(arguments)]
    done = subprocess.run(command, capture_output=True, timeout=60)
    summary = gc.load(path).sample(2e3, **options)
    assert comparable(summary.to_dict()) == comparable(json.loads(done.stdout))
    assert summary.ok == (done.returncode == 0)
    assert all(name in repr(summary) for name in summary.outputs)


def test_files_replay_and_pickling(transfer: gc.Model, tmp_path: Path) -> None:
    summary = transfer.sample(2000, out=tmp_path / "draws.csv", report=tmp_path / "page.html")
    draws = pd.read_csv(tmp_path / "draws.csv", dtype=str)["propellant [kg]"].map(float)
    copy = pickle.loads(pickle.dumps(summary))
    figures = copy["propellant"]
    assert (figures.max, figures.max_sample) == (draws.max(), draws.idxmax())
    assert sum(figures.histogram[1]) > 1900
    assert copy.replay(figures.max_sample).to_dict()["node"]["propellant"]["si_value"] == figures.max
    assert copy.to_frame().loc["propellant", "50%"] == figures.quantiles[0.5]
    assert copy.to_html() == (tmp_path / "page.html").read_text()
    assert sorted(it.name for it in tmp_path.iterdir()) == ["draws.csv", "page.html"]


def test_labels_and_errors(kinds: gc.Model) -> None:
    laws = {"parts": "uniform(min: 0, max: 1)", "shift": "choice(values: [Shift.Day, Shift.Night])"}
    summary = kinds.sample(1000, vary=laws)
    [error] = summary.errors
    assert error.node == "share" and error.count + summary["share"].count == 1000
    assert sum(summary["shift_out"].counts.values()) == 1000
    assert "integer division by zero" in repr(summary)


@pytest.mark.parametrize(
    "options",
    [{"samples": 1.5}, {"seed": -1}, {"method": "sobel"}, {"vary": ["isp"]}, {"shards": 2}, {"report": "page.txt"}],
)
def test_refuses_options(transfer: gc.Model, options: dict[str, Any]) -> None:
    with pytest.raises(gc.InputError, match=next(iter(options))):
        transfer.sample(**options)


@pytest.mark.parametrize("work", ["model.sample(10**12)", "model.evaluate(x=many, engine='interpreter')"])
def test_another_thread_runs_and_ctrl_c_stops_the_work(work: str) -> None:
    # With this switch interval, the second thread runs only once the first gives up the GIL by itself.
    script = f"""
import os, signal, sys, threading, time
import numpy as np, graphcal_jit as gc
signal.signal(signal.SIGINT, signal.default_int_handler)
model, many = gc.loads({SLOW!r}), np.broadcast_to(np.array([0.5]), 10**7)
def interrupt():
    time.sleep(0.5)
    os.kill(os.getpid(), signal.SIGINT)
sys.setswitchinterval(1e3)
threading.Thread(target=interrupt).start()
try:
    {work}
except KeyboardInterrupt:
    print("stopped", model(x=0).y)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=60)
    assert done.stdout == "stopped 0.0\n", done.stderr


def stop_at_once(done: int) -> None:
    if done:
        raise KeyboardInterrupt


def test_ctrl_c_keeps_the_samples_so_far(transfer: gc.Model) -> None:
    with pytest.raises(KeyboardInterrupt) as stop:
        transfer.sample(10**13, max_fail_rate=0.9, progress=stop_at_once)
    found = stop.value.partial  # type: ignore[attr-defined]
    assert found.to_dict()["partial"] and not found.ok and "interrupted" in repr(found)
    assert 0 < found.samples < 10**13
    assert found["propellant"].mean == transfer.sample(found.samples)["propellant"].mean


def test_ctrl_c_keeps_a_question_s_answer_so_far(transfer: gc.Model) -> None:
    with pytest.raises(KeyboardInterrupt) as stop:
        transfer.compare(transfer, samples=10**13, progress=stop_at_once)
    found = stop.value.partial  # type: ignore[attr-defined]
    assert found.to_dict()["partial"] and not found


def test_the_package_holds_the_command() -> None:
    model = str(Path(__file__).parents[2] / "examples/transfer.gcl")
    code = "import sys, _graphcal_command as it; code = it.main(); assert 'numpy' not in sys.modules; sys.exit(code)"
    for start in (["-c", code], ["-m", "graphcal_jit"]):
        done = subprocess.run([sys.executable, *start, "sample", model, "-n", "1000"], capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (1, "") and "propellant" in done.stdout


def test_threads_share_a_model(transfer: gc.Model) -> None:
    found: dict[int, float] = {}

    def work(isp: int) -> None:
        found[isp] = transfer.evaluate(isp=np.full(5000, isp)).propellant[-1]

    threads = [threading.Thread(target=work, args=[isp]) for isp in range(300, 308)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert found == {isp: transfer(isp=isp).propellant for isp in range(300, 308)}


def test_a_summary_pickled_with_a_dict_of_options_still_replays(transfer: gc.Model) -> None:
    law = "normal(mean: 320.0 s, sd: 1.0 s)"
    summary = transfer.sample(500, seed=3, method="lhs", vary={"isp": law})
    state = summary.__getstate__()
    del state["_study"]
    state["_options"] = {"samples": 500, "seed": 3, "method": "lhs", "vary": [("isp", law)], "correlate": []}
    state["_options"] |= {"outputs": None, "sensitivity": False, "engine": "jit", "details": False}
    old = object.__new__(type(summary))
    old.__setstate__(state)
    assert old.replay(7).to_dict() == summary.replay(7).to_dict()
    assert repr(old) == repr(summary)
