"""Arrays and data frames."""

import tracemalloc
from typing import Any

import numpy as np
import pandas as pd
import pytest

import graphcal_jit as gc


def test_broadcasts_and_equals_single_calls(transfer: gc.Model) -> None:
    isp, mass = np.linspace(300, 330, 8)[::-2, None], np.array([1100, 1250, 1400])
    grid = transfer.evaluate(isp=isp, dry_mass=mass, margin=1.01)
    assert grid.propellant.tolist() == [
        [transfer(isp=i, dry_mass=m, margin=1.01).propellant for m in mass] for i in isp[:, 0]
    ]
    assert (grid.ok == (grid.propellant <= 4400)).all()
    assert transfer.evaluate(isp=np.empty((0, 3))).propellant.shape == (0, 3)
    assert transfer.evaluate().propellant == transfer().propellant
    with pytest.raises(gc.InputError, match=r"`isp` \(2,\), `dry_mass` \(3,\)"):
        transfer.evaluate(isp=[300, 310], dry_mass=mass)


@pytest.mark.parametrize("dtype", ["<f8", ">f8", "f4", "i2", "u8", "O"])
def test_any_layout_and_dtype(kinds: gc.Model, dtype: str) -> None:
    values = np.arange(1, 7).reshape(2, 3).astype(dtype).T
    results = kinds.evaluate(heat=values, parts=values)
    assert results.heat_out.tolist() == [[1, 4], [2, 5], [3, 6]]
    assert results.share.tolist() == [[12, 3], [6, 2], [4, 2]]


def test_inputs_are_not_copied(transfer: gc.Model, units: Any) -> None:
    mass = units.Quantity(np.full(400_000, 1.2)[::2], "tonne")
    transfer.evaluate(dry_mass=mass[:2])
    tracemalloc.start()
    results = transfer.evaluate(dry_mass=mass)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.5 * results.propellant.nbytes
    assert results.propellant[-1] == transfer().propellant


def test_every_kind(kinds: gc.Model, units: Any) -> None:
    results = kinds.evaluate(
        heat=units.Quantity(np.array([0, 100]), "degC"),
        turn=[180 * units.deg, "0 deg"],
        on=np.array([True, False]),
        shift=np.array(["Night", "Day"]),
        start=np.array(["1969-12-31T23:00:00.5", "2030-01-01"], dtype="datetime64[ms]"),
        wait=np.array([1, 2], dtype="timedelta64[h]"),
        flow={"Day": [1.0, 2.0]},
    )
    assert results.heat_out == pytest.approx([273.15, 373.15])
    assert results.turn_out == pytest.approx([np.pi, 0])
    assert (results.off.tolist(), results.shift_out.tolist()) == ([False, True], ["Night", "Day"])
    assert (results.end == np.array(["1970-01-01T00:00:00.5", "2030-01-01T02"], dtype="datetime64[ms]")).all()
    assert results.doubled["Day"].tolist() == [2, 4]
    assert kinds.evaluate(start="2030-01-01", wait=[0, 1]).end[1] == np.datetime64("2030-01-01T00:00:01")
    assert "heat_out" in repr(results)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("heat", [1.0, np.nan]),
        ("heat", [1.0, None]),
        ("heat", [1.0, np.ma.masked]),
        ("heat", ["1 K", "1 m"]),
        ("heat", np.ma.array([1.0, 2.0], mask=[False, True])),
        ("heat", pd.Series([1.0, None], dtype="Float64")),
        ("parts", np.ma.array([4, 4], mask=[False, True])),
        ("parts", np.array([4, 4.5])),
        ("parts", np.array([4, np.nan])),
        ("parts", np.array([4, 2**63], dtype="u8")),
        ("on", np.array([1, 2])),
        ("on", pd.Series([True, None], dtype="boolean")),
        ("shift", ["Day", "Dusk"]),
        ("shift", pd.Series(["Day", None], dtype="category")),
        ("start", np.array(["2030-01-01", "NaT"], dtype="datetime64[D]")),
        ("start", pd.to_datetime(pd.Series(["2030-01-01", None]), utc=True)),
    ],
)
def test_a_bad_cell_fails_its_row(kinds: gc.Model, name: str, values: Any) -> None:
    with pytest.raises(gc.EvaluationError, match=f"1 of 2 rows failed.*\n  row 1: {name}: "):
        kinds.evaluate({name: values})
    kept = kinds.evaluate({name: values}, errors="keep")
    assert [(it.index, it.name) for it in kept.failures] == [((1,), name)]
    assert kept.ok.tolist() == [True, False]
    assert np.isnan(kept.spin_out).tolist() == [False, True] and kept.share.tolist() == [3, None]
    assert kept.to_frame().iloc[1].drop("error").isna().all()


def test_masks_survive_units(kinds: gc.Model, units: Any) -> None:
    for unit in ("mK", "degC"):
        heat = units.Quantity(np.ma.array([1.0, 2.0], mask=[True, False]), unit)
        assert kinds.evaluate(heat=heat, errors="keep").ok.tolist() == [False, True]


def test_data_frames(kinds: gc.Model) -> None:
    cases = pd.DataFrame({"Heat (°C)": [20, 30], "parts": [4, 0], "share": [7, 8]}, index=["a", "a"])
    options: dict[str, Any] = {"outputs": ["heat_out", "turn_out", "share"], "errors": "keep", "turn": "90 deg"}
    table = kinds.evaluate(cases, **options)
    assert list(table.columns[2:]) == ["input.share", "heat_out [K]", "turn_out [deg]", "share", "few", "error"]
    assert list(table.index) == ["a", "a"] and list(cases.columns) == ["Heat (°C)", "parts", "share"]
    assert table.iloc[0, 2:7].tolist() == [7, 293.15, 90.0, 3, True]
    assert table["share"].isna().tolist() == [False, True]
    assert table["error"].iloc[1] == "share: integer division by zero"
    pd.testing.assert_frame_equal(kinds.evaluate(table, **options), table)


@pytest.mark.parametrize(
    ("header", "words"),
    [("heat", "needs a unit"), ("haet [K]", "close to `heat`"), ("heat [m]", "m"), ("parts [m]", "no unit")],
)
def test_refuses_headers(kinds: gc.Model, header: str, words: str) -> None:
    for dtype in (float, object):
        with pytest.raises(gc.InputError, match=words):
            kinds.evaluate(pd.DataFrame({header: [1.0]}, dtype=dtype))


def test_refuses_series_that_are_not_aligned(kinds: gc.Model) -> None:
    heat = pd.Series([1.0, 2.0])
    with pytest.raises(gc.InputError, match="indexes"):
        kinds.evaluate(heat=heat, wait=heat[::-1])
