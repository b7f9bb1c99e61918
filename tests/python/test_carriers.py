"""Numbers with the units of other libraries. Those that are not installed are skipped."""

from typing import Any

import numpy as np
import pandas as pd
import pytest

import graphcal_jit as gc


def assert_read(kinds: gc.Model, tonnes: Any, celsius: Any) -> None:
    """`tonnes` holds 3 and 4, and `celsius` 20 and 30."""
    for result in (kinds(flow=tonnes), kinds.with_params(flow=tonnes)(), kinds.evaluate(flow=tonnes)):
        assert result.doubled == pytest.approx({"Day": 6000, "Night": 8000})
    assert kinds.evaluate(heat=celsius, outputs="heat_out").heat_out == pytest.approx([293.15, 303.15], rel=1e-14)
    for name in ("wait", "gain", "parts"):
        with pytest.raises(gc.InputError, match=name):
            kinds.evaluate({name: tonnes})


def assert_quantities_read(kinds: gc.Model, make: Any, celsius: str) -> None:
    assert_read(kinds, make([3e6, 4e6], "g"), make(np.array([20, 30], dtype=np.float32), celsius))
    assert kinds(heat=make(20, celsius), flow=[make(1, "g"), 2]).doubled["Day"] == pytest.approx(0.002)
    assert kinds.with_params(turn=make(180, "degree"))().turn_out == pytest.approx(np.pi)
    for name, unit in (("spin", "Hz"), ("gain", "degree"), ("gain", "mol"), ("turn", "")):
        with pytest.raises(gc.InputError, match=name):
            kinds({name: make(1, unit)})


def test_unyt(kinds: gc.Model) -> None:
    unyt = pytest.importorskip("unyt")
    assert_quantities_read(kinds, lambda numbers, unit: numbers * unyt.Unit(unit), "degC")


def test_astropy(kinds: gc.Model) -> None:
    units, table = pytest.importorskip("astropy.units"), pytest.importorskip("astropy.table")
    assert_quantities_read(kinds, units.Quantity, "deg_C")
    assert_read(kinds, table.Table([table.Column([3, 4], unit="t")]), table.Column([20, 30], unit="deg_C"))
    masked = table.MaskedColumn([1, 2], unit="h", mask=[False, True])
    assert kinds.evaluate(wait=masked, errors="keep").ok.tolist() == [True, False]


def test_xarray(kinds: gc.Model, units: Any) -> None:
    array = pytest.importorskip("xarray").DataArray
    shifts = {"shift": ["Night", "Day"]}
    assert_read(kinds, array([4, 3] * units.tonne, shifts), array(units.Quantity([20, 30], "degC")))
    assert_read(kinds, array([4, 3], shifts, attrs={"units": "t"}), array([20, 30], attrs={"units": "degC"}))
    assert kinds(heat=array(20, attrs={"units": "degC"})).heat_out == 293.15


def test_pint_pandas(kinds: gc.Model) -> None:
    pytest.importorskip("pint_pandas")
    tonnes = pd.Series([4.0, 3.0], index=["Night", "Day"], dtype="pint[tonne]")
    assert_read(kinds, tonnes, pd.Series([20.0, 30.0], dtype="pint[degC]").array)


class Tagged(np.ndarray[Any, Any]):
    units: Any = None


def test_units_in_attributes(kinds: gc.Model) -> None:
    tonnes, celsius = pd.Series([3, 4]), np.array([20, 30]).view(Tagged)
    tonnes.attrs["units"], celsius.units = "t", "degC"
    assert_read(kinds, tonnes, celsius)
    with pytest.raises(gc.InputError, match="in a list would be lost"):
        kinds.evaluate(heat=[celsius, celsius])
    celsius.units = object()
    with pytest.raises(gc.InputError, match="unit would be lost"):
        kinds.evaluate(heat=celsius)
    with pytest.warns(UserWarning, match=r"reads the Series `wait \[h\]` in SI"):
        kinds.evaluate(wait=pd.Series([1.0], name="wait [h]"))


def test_sparse_series(kinds: gc.Model) -> None:
    parts = pd.Series(pd.arrays.SparseArray([3, np.nan, 4]))
    found = kinds.evaluate(parts=parts, gain=pd.Series([0, 0, 2], dtype="Sparse[int]"), errors="keep")
    assert (found.share.tolist(), found["doubled[Day]"][::2].tolist()) == ([4, None, 3], [0, 4])
    frame = pd.DataFrame({"heat [degC]": pd.Series([0.0, 20.0], dtype="Sparse[float]")})
    assert kinds.evaluate(frame)["heat_out [K]"].tolist() == [273.15, 293.15]


def test_a_difference_of_temperatures(kinds: gc.Model) -> None:
    result = kinds(heat=10)
    assert (result.to("heat_out", "delta_degC"), result.to("heat_out", "delta_degF")) == pytest.approx((10, 18))
