"""`Model.sample(study=...)`."""

import json
import os
import pickle
import subprocess
from pathlib import Path
from typing import Any

import pytest

import graphcal_jit as gc

MODEL = """
param a: Length = 0.0 m;
param b: Length = 0.0 m;
param gain: Dimensionless = 1.0;
node y: Length = @gain * (@a + @b);
node z: Length = @a;
"""
STUDY = """
model = "../m.gcl"
samples = 2e3
seed = 16
method = "lhs"
output = ["y"]
quantiles = [0.1, 0.9]
sensitivity = true
max-fail-rate = "1%"
set = { gain = 2.0 }
correlate = { "a,b" = 0.5 }

[vary]
a = 'empirical(file: "a.csv", column: "a")'
b = "normal(mean: 0.0 m, sd: 1.0 m)"
"""


@pytest.fixture
def study(tmp_path: Path) -> Path:
    (tmp_path / "m.gcl").write_text(MODEL)
    (tmp_path / "in").mkdir()
    (tmp_path / "in/a.csv").write_text("a [m]\n1.0\n3.0\n")
    (tmp_path / "in/s.toml").write_text(STUDY)
    return tmp_path / "in/s.toml"


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ([], {}),
        (["-n", "100000", "--seed", "0", "--method", "random"], {"samples": 100_000, "seed": 0, "method": "random"}),
        (["--no-sensitivity", "--quantiles", "none"], {"sensitivity": False, "quantiles": None}),
        (["--all-outputs", "--max-fail-rate", "0"], {"outputs": "all", "max_fail_rate": 0}),
        (["--set", "b=5.0 m", "--set", "gain=3.0"], {"params": {"b": 5.0, "gain": 3.0}}),
        (["--correlate", "b,a=-0.5"], {"correlate": {("b", "a"): -0.5}}),
        (["--vary", "a ~ normal(mean: @a, sd: 2.0 m)"], {"vary": {"a": "normal(mean: @a, sd: 2.0 m)"}}),
    ],
)
def test_keywords_win_as_flags_do(root: Path, study: Path, flags: list[str], keywords: dict[str, Any]) -> None:
    binary = os.environ.get("GRAPHCAL", root / "target/debug/graphcal")
    command = [str(binary), "sample", "--study", str(study), "--format", "json", *flags]
    done = subprocess.run(command, capture_output=True, timeout=60)
    expected, summary = json.loads(done.stdout), gc.loads(MODEL).sample(study=study, **keywords)
    found = summary.to_dict()
    for key in ("samples", "seed", "method", "gate", "sensitivity"):
        assert found.get(key) == expected.get(key)
    for figures in expected["outputs"].values():
        del figures["min_replay"], figures["max_replay"]
    assert found["outputs"] == expected["outputs"]
    assert summary.ok == (done.returncode == 0)


def test_files_are_beside_the_study_and_a_pickle_needs_none(study: Path) -> None:
    study.write_text('out = "draws.csv"\nreport = "page.html"\n' + STUDY.replace("sensitivity = true", ""))
    summary = gc.loads(MODEL).sample(study=str(study))
    assert len(study.with_name("draws.csv").read_text().splitlines()) == 2001
    assert "study=" in study.with_name("page.html").read_text()
    study.with_name("a.csv").unlink()
    study.unlink()
    copy = pickle.loads(pickle.dumps(summary))
    assert copy.replay(copy["y"].max_sample).to_dict()["node"]["y"]["si_value"] == summary["y"].max


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("\nmax-fail-rate = 2", "^in the study .*, line 2: `max-fail-rate`: expected a share"),
        ("shard = '1/2'", "`shard`"),
        ("replay = 0", "`replay`"),
    ],
)
def test_faults_name_the_key(study: Path, text: str, words: str) -> None:
    study.write_text(text)
    with pytest.raises(gc.InputError, match=words):
        gc.loads(MODEL).sample(study=study)


def test_other_faults(study: Path) -> None:
    with pytest.raises(gc.InputError, match="^`max_fail_rate` cannot be 2: expected a share"):
        gc.loads(MODEL).sample(study=study, max_fail_rate=2)
    with pytest.raises(gc.FileError, match="^cannot read"):
        gc.loads(MODEL).sample(study=study.with_name("gone.toml"))
    study.write_text("dialect = 'base'\n" + STUDY)
    with pytest.warns(UserWarning, match="`dialect`"):
        gc.loads(MODEL).sample(study=study)
