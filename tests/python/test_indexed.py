"""Arrays, Series and frames for indexed params, in every place that takes params."""

from typing import Any

import numpy as np
import pandas as pd
import pytest

import graphcal_jit as gc

SOURCE = """
index Hour = linspace(1.0 h, 3.0 h, step: 1.0 h);
index Room = { Hall, Lab };
type Tank { level: Length, valves: Int }
type Section { Square(side: Length), Round(diameter: Length) }
param gain: Dimensionless(min: 1.0, max: 2.0) = 1.0;
param way: Length(min: 0.0 m)[Hour] = for t: Hour { 1.0 m };
param map: Length[Hour, Room] = for t: Hour, r: Room { 0.0 m };
param tanks: Tank[Room] = for r: Room { Tank(level: 0.0 m, valves: 1) };
param used: Room[2] = for i: range(2) { Room.Hall };
param tied: Dimensionless[Room] = for r: Room { @gain };
param bar: Section = Square(side: 2.0 m);
node total: Length = @gain * sum(for t: Hour { @way[t] * t / 1.0 h });
node lab: Length = sum(for t: Hour { @map[t, Room.Lab] * t / 1.0 h });
node held: Length = @tanks[Room.Lab].level * to_float(@tanks[Room.Lab].valves);
node last: Room = @used[1];
node bar_out: Section = @bar;
"""


@pytest.fixture(scope="module")
def model() -> gc.Model:
    return gc.loads(SOURCE)


def assert_gives(model: gc.Model, params: dict[str, Any], output: str, expected: float) -> None:
    found = [
        model(params)[output],
        model.with_params(params)()[output],
        model.run(params).to_dict()["node"][output]["si_value"],
        model.sample(10, params=params, outputs=output, vary={"gain": "choice(values: [1.0])"})[output].mean,
        model.prove(params=params, outputs=output).ranges[output][0],
    ]
    assert found == pytest.approx([expected] * len(found), rel=1e-12)


def test_every_form_of_one_axis(model: gc.Model, units: Any) -> None:
    hours = pd.date_range("2031-01-01", periods=3, freq="h")
    forms = [
        [1000, 2000.0, 4000],
        np.array([1000, 2000, 4000], dtype=np.float32),
        ["1 km", "2000 m", "4 km"],
        [1, 2, 4] * units.km,
        [1 * units.km, 2000 * units.m, 4000],
        {"3 h": "4 km", "1 h": "1 km", "2 h": "2 km"},
        pd.Series([1e3, 2e3, 4e3]),
        pd.Series([1e3, 2e3, 4e3], index=hours),
        pd.Series([4e3, 1e3, 2e3], index=[3.0, 1.0, 2.0]),
        pd.Series([1e3, 2e3, 4e3], dtype="Sparse[float]"),
        pd.DataFrame({"Way (km)": [1, 2, 4]}),
    ]
    for way in forms:
        assert_gives(model, {"way": way}, "total", 17_000)
        assert model.evaluate(way=way, gain=[1, 2]).total.tolist() == [17_000, 34_000]


def test_several_axes_records_and_labels(model: gc.Model, units: Any) -> None:
    frame = pd.DataFrame({"Lab [km]": [1, 2, 4], "Hall [m]": [7, 7, 7]})
    plain = pd.DataFrame({"Lab": [1e3, 2e3, 4e3], "Hall": 7.0}, index=["1 h", "2 h", "3 h"])
    array = np.array([[7, 1], [7, 2], [7, 4]])
    for value in (frame, plain, plain.stack(), array * units.km, (array * 1000).tolist(), pd.DataFrame(array * 1000)):
        assert_gives(model, {"map": value}, "lab", 17_000)
    tanks = pd.DataFrame({"valves": [3, 5], "level [cm]": [200, 1]}, index=["Lab", "Hall"])
    for records in (tanks, [{}, {"level": 2, "valves": 3}], {"Lab": {"level": 6}}):
        assert_gives(model, {"tanks": records}, "held", 6)
    assert model.with_params(used=np.array(["Hall", "Lab"]))().last == "Lab"
    assert model.with_params({"way[2 h]": "1 km"})().total == 2004
    assert model.with_params(bar={"type": "Round", "diameter": 3})().bar_out == {"type": "Round", "diameter": 3.0}


def test_leading_axes_are_cases(model: gc.Model) -> None:
    found = model.evaluate(way=[[1, 0, 0], [0, 0, 1], [0, None, 0]], errors="keep")
    assert found.total[:2].tolist() == [1, 3] and str(found.failures[0]) == "row 2: way[2 h]: the value is missing"
    assert model.evaluate(way=pd.DataFrame({"3 h [km]": [1, 2]})).total.tolist() == [3003, 6003]


@pytest.mark.parametrize(
    ("params", "words"),
    [
        ({"way": [1, 2]}, "has 3 elements, but was given 2"),
        ({"map": np.zeros((2, 3))}, "has 3 × 2 elements, but was given 2 × 3"),
        ({"way": [1, np.nan, 3]}, r"way\[2 h\]"),
        ({"way": [1, 2, "3 kg"]}, r"way\[3 h\]"),
        ({"way": pd.Series([1, 2, 3], index=[7, 8, 9])}, "neither its keys"),
        ({"way": pd.Series([1, 2, 3], index=pd.to_datetime(["2031", "2030", "2032"]))}, "rising"),
        ({"way": pd.DataFrame({"a": [1, 2, 3], "b": 1})}, "one column"),
        ({"way": pd.DataFrame({"way [kg]": [1, 2, 3]})}, "kg"),
        ({"map": pd.DataFrame({"Hall": [1, 2, 3], "Lap": 1})}, "did you mean `Lab`"),
        ({"tanks": np.zeros(2)}, "several parts"),
    ],
)
def test_refuses(model: gc.Model, params: dict[str, Any], words: str) -> None:
    for use in (model, model.with_params):
        with pytest.raises(gc.GraphcalError, match=words):
            use(params)


def test_a_new_default_must_be_whole(model: gc.Model) -> None:
    with pytest.raises(gc.InputError, match=r"`tied\[Lab\]` must be given too"):
        model.with_params(tied={"Hall": 1})
    with pytest.raises(gc.InputError, match="`bar.diameter` must be given too"):
        model.with_params(bar={"type": "Round"})
    with pytest.raises(gc.InputError, match="not the chosen one"):
        model.with_params(bar={"diameter": 1})
    assert not model.run({"way": [1, -1, 1]}).ok


def test_a_year_of_hours_goes_in_and_comes_out() -> None:
    year = gc.loads("""
        index Hour = linspace(0.0 h, 8759.0 h, step: 1.0 h);
        param gain: Dimensionless(min: 0.0, max: 2.0) = 1.0;
        param load: Power[Hour];
        node drawn: Power[Hour] = for t: Hour { @gain * @load[t] };
        node spare: Power[Hour] = for t: Hour { 1.0 MW - @drawn[t] };
    """)
    load = np.random.default_rng(0).uniform(1, 9, 8760)
    frame = pd.DataFrame({"load [kW]": load})
    assert list(year(load=frame).drawn.values()) == (load * 1000).tolist()
    summary = year.sample(1100, method="lhs", params={"load": frame}, outputs="all", quantiles=[0.25])
    band = summary.to_frame("drawn")
    assert (len(summary.outputs), band.index[-1]) == (17_520, "drawn[8759 h]")
    assert band["mean"].to_numpy() == pytest.approx(load * 1000, rel=1e-3)
    assert band["25%"].to_numpy() == pytest.approx(load * 500, rel=0.02)
