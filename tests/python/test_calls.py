"""Loading, calling at one point, errors and pickling."""

import datetime as dt
import math
import pickle
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pint
import pytest

import graphcal_jit as gc


def test_describes_params_in_si(transfer: gc.Model, kinds: gc.Model) -> None:
    alt = transfer.params["parking_alt"]
    assert (alt.unit, alt.display_unit, alt.default, alt.min, alt.max) == ("m", "km", 250e3, 180e3, 320e3)
    assert (kinds.params["shift"].default, kinds.params["shift"].labels) == ("Day", ("Day", "Night"))
    assert transfer.assertions == ("fits_in_tanks",)
    assert "r1" in transfer.nodes and "r1" not in transfer.outputs


def test_every_way_to_give_a_quantity(kinds: gc.Model, units: Any) -> None:
    for heat in (293.15, "293.15 K", "20 °C", units.Quantity(20, "degC"), units.Quantity(np.float32(68), "degF")):
        assert kinds(heat=heat).heat_out == pytest.approx(293.15, rel=1e-14)
    for turn in (math.pi, "180 deg", 180 * units.deg, 0.5 * units.turn):
        assert kinds(turn=turn).turn_out == pytest.approx(math.pi, rel=1e-14)
    result = kinds(spin=60 * units.rpm, gain=50 * units.percent, heat=373.15)
    assert result.spin_out == pytest.approx(2 * math.pi)
    assert result.doubled == {"Day": 1.0, "Night": 2.0}
    assert result.to("heat_out", "degF") == pytest.approx(212, rel=1e-14)
    assert result.quantity("spin_out", units).m_as("rpm") == pytest.approx(60)


def test_other_kinds(kinds: gc.Model, units: Any) -> None:
    start = dt.datetime(2030, 1, 1, 2, tzinfo=dt.timezone(dt.timedelta(hours=2)))
    result = kinds(parts=2.0, on=False, shift="Night", start=start, wait=dt.timedelta(hours=1))
    assert (result.share, result.off, result.shift_out) == (6, True, "Night")
    assert result.end == np.datetime64("2030-01-01T01:00")
    assert not result.ok and result.assertions == {"few": False}
    assert kinds(start=dt.date(2500, 1, 1)).end == np.datetime64("2500-01-01T00:01")
    assert kinds(flow=[3, 4] * units.tonne).doubled == {"Day": 6000.0, "Night": 8000.0}
    assert kinds(flow={"Night": "5 kg"}).doubled == {"Day": 2.0, "Night": 10.0}
    assert kinds({"flow[Day]": 7})["doubled[Day]"] == 14.0
    assert kinds(cells=[[1, 2], [3, 4]]).cells_out["#1"] == {"#0": 3, "#1": 4}
    assert kinds(tank={"valves": 9}).tank_out == {"level": 2.0, "valves": 9}
    assert kinds(bar={"type": "Round", "diameter": 3}).bar_out == {"type": "Round", "diameter": 3.0}


@pytest.mark.parametrize(
    ("params", "words"),
    [
        ({"haet": 1}, "did you mean `heat`"),
        ({"flow": {"Nihgt": 1}}, "did you mean `Night`"),
        ({"flow": [1, 2, 3]}, "has 2 elements"),
        ({"flow": 1}, "several parts"),
        ({"flow": {"Day": 1}, "flow[Day]": 2}, "twice"),
        ({"heat": "3 m"}, "heat"),
        ({"heat": "300"}, "unit"),
        ({"heat": True}, "True"),
        ({"heat": None}, "None"),
        ({"heat": [1.0]}, "evaluate"),
        ({"parts": 2.5}, "whole"),
        ({"parts": 2**63}, "whole"),
        ({"shift": "Dusk"}, "Dusk"),
        ({"shift": 0}, "label"),
    ],
)
def test_refuses(kinds: gc.Model, params: dict[str, Any], words: str) -> None:
    with pytest.raises(gc.InputError, match=words):
        kinds(params)


@pytest.mark.parametrize(
    ("name", "unit"), [("spin", "Hz"), ("turn", ""), ("gain", "deg"), ("heat", "m"), ("parts", "m")]
)
def test_refuses_pint_of_another_dimension(kinds: gc.Model, units: Any, name: str, unit: str) -> None:
    with pytest.raises(gc.InputError, match=name):
        kinds({name: units.Quantity(1, unit)})


def test_a_failure_raises_or_is_kept(kinds: gc.Model) -> None:
    with pytest.raises(gc.EvaluationError, match="share: integer division by zero") as caught:
        kinds(parts=0)
    assert pickle.loads(pickle.dumps(caught.value)).failures[0].name == "share"
    assert "@parts = 0" in caught.value.__notes__[0]
    kept = pickle.loads(pickle.dumps(kinds.at({"parts": 0}, errors="keep")))
    assert "@parts = 0" in kept.failures[0].evidence
    assert (kept.share, kept.heat_out, kept.ok, kept.few) == (None, 300.0, False, None)
    with pytest.raises(gc.EvaluationError, match="finite"):
        kinds(heat=math.nan)
    with pytest.raises(AttributeError, match="did you mean `share`"):
        _ = kept.shar


def test_new_defaults(kinds: gc.Model, units: Any) -> None:
    start = np.datetime64("2030-01-01T00:00:00.000000001")
    changed = kinds.with_params(heat=1e-7, spin=2 * units("rad/s"), turn="@gain * 2.0 rad", shift="Night", start=start)
    result = changed.with_params(parts=-3, on=False)(gain=2)
    assert (result.heat_out, result.spin_out, result.turn_out, result.share) == (1e-7, 2.0, 4.0, -4)
    assert (result.shift_out, result.off, result.end) == ("Night", True, start + np.timedelta64(60, "s"))
    assert kinds().heat_out == 300.0


def test_params_without_defaults() -> None:
    source = "index Gear = { Low, High };\nparam gear: Gear;\nparam x: Length;\nnode y: Length = 2.0 * @x;"
    assert gc.loads(source)(x=2, gear="Low").y == 4.0
    assert gc.loads(source, {"x": 3, "gear": "Gear.High"})().y == 6.0
    with pytest.raises(gc.GraphcalError, match="`x`"):
        gc.loads(source)(gear="Low")


def test_compile_errors_show_the_source_and_pickle(tmp_path: Path) -> None:
    with pytest.raises(gc.CompileError) as caught:
        gc.loads("\nnode gap: Length = 3.0 m + 2.0 s;", name="gap.gcl")
    error = pickle.loads(pickle.dumps(caught.value))
    [first] = error.diagnostics
    assert (first.code, first.file, first.line) == ("D001", "gap.gcl", 2)
    assert "3.0 m + 2.0 s" in str(error) and "3.0 m + 2.0 s" in first.excerpt
    with pytest.raises(gc.FileError, match="absent.gcl"):
        gc.load(tmp_path / "absent.gcl")


def test_a_pickle_needs_no_files_and_no_optional_package(root: Path, tmp_path: Path) -> None:
    folder = shutil.copytree(root / "examples/lift", tmp_path / "lift")
    model = gc.load(folder / "src/lift.gcl")
    stored, expected = pickle.dumps(model), model.run().to_dict()
    shutil.rmtree(folder)
    script = (
        "import pickle, sys; model = pickle.load(sys.stdin.buffer); repr(model()); repr(model.sample(100));"
        "assert not {'pandas', 'pint', 'distributed'} & set(sys.modules); print(model.run().to_dict())"
    )
    done = subprocess.run([sys.executable, "-c", script], input=stored, capture_output=True, timeout=60)
    assert len(model.sources) > 1
    assert done.stdout.decode().strip() == str(expected), done.stderr.decode()


def test_a_misspelt_output_gets_a_suggestion(transfer: gc.Model) -> None:
    for use in (transfer.evaluate, transfer.sample):
        with pytest.raises(gc.InputError, match="did you mean `delta_v`"):
            use(outputs=["r1", "deltav"])


def test_unusual_units_and_clocks() -> None:
    model = gc.loads("""
        base dim Money;
        base unit EUR: Money;
        param price: Money / Mass = 1.0 EUR/kg;
        param root: Length^(1/2) = 1.0 m^(1/2);
        param at: Datetime<TAI> = epoch("2031-01-01T00:00:00", TAI);
        node cost: Money = @price * 1.0 kg;
        node side: Length = @root * @root;
        node then: Datetime<TAI> = @at;
    """)
    units: Any = pint.UnitRegistry()
    with pytest.raises(gc.InputError, match="no base unit `EUR`"):
        model(price=1 / units.kg)
    units.define("EUR = [money]")
    result = model(price=2 * units.EUR / units.g, root=3 * units.km**0.5, at=dt.datetime(2030, 1, 1, tzinfo=dt.UTC))
    assert (result.cost, result.side) == pytest.approx((2000, 9000))
    assert result.then == np.datetime64("2030-01-01T00:00:37")
    changed = model.with_params(root=2, at=dt.date(2030, 1, 1))()
    assert (changed.side, changed.then) == (4.0, np.datetime64("2030-01-01"))


def test_degrees_and_levels_come_out_in_their_units(tmp_path: Path) -> None:
    import pandas as pd

    (tmp_path / "m.gcl").write_text(
        "param air: Temperature = -40.0 degC; param sent: Power = 30.0 dBm;"
        "node warm: Temperature = @air + 5.0 K -> degC; node power: Power = @sent -> dBm;"
    )
    model = gc.load(tmp_path / "m.gcl")
    assert (model().to("warm", "degC"), model().to("power", "dBW")) == (-35.0, 0.0)
    assert "-35 degC" in repr(model()) and "30 dBm" in repr(model())
    frame = model.evaluate(pd.DataFrame({"sent [dBm]": [-90.0, 3.5]}))
    assert (list(frame["power [dBm]"]), list(frame["warm [degC]"])) == ([-90.0, 3.5], [-35.0, -35.0])
