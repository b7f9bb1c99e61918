"""`root` against SciPy's solvers, at the defaults and on sampled rows."""

from pathlib import Path

import numpy as np
import pytest
from command import ROOT, graphcal, points
from numpy.testing import assert_allclose
from scipy import optimize

TIGHT = {"xtol": 1e-300, "rtol": 4 * np.finfo(float).eps, "maxiter": 5000}


def model(folder, formula):
    path = folder / "model.gcl"
    path.write_text(f"param p: Dimensionless(min: 1.0, max: 2.0) = 1.5;\nnode x: Dimensionless = {formula};\n")
    return path


@pytest.mark.parametrize(
    ("formula", "residual", "limits"),
    [
        ("root(@x - @p, min: @p, max: 9.0)", lambda x, p: x - p, lambda p: (p, 9)),
        ("root(ln(@x / @p), min: 0.1, max: @p)", lambda x, p: np.log(x / p), lambda p: (0.1, p)),
        ("root((@x - @p)^7, min: 0.0, max: 9.0)", lambda x, p: (x - p) ** 7, lambda _: (0, 9)),
        ("root(tanh(1e6 * (@x - @p)), min: -1e6, max: 1e6)", lambda x, p: np.tanh(1e6 * (x - p)), lambda _: (0, 9)),
        ("root(@x * exp(@x) - @p, min: 0.0, max: 1e4)", lambda x, p: x * np.exp(x) - p, lambda _: (0, 9)),
        ("root(@x * exp(@x) - @p, start: 20.0)", lambda x, p: x * np.exp(x) - p, lambda _: (0, 9)),
        ("root(@x^20 - @p, start: 0.5, min: 0.0)", lambda x, p: x**20 - p, lambda _: (0, 9)),
    ],
    ids=["lower end", "upper end", "flat", "steep", "overflow at an end", "far start", "overshoot"],
)
def test_one_equation(tmp_path: Path, formula, residual, limits) -> None:
    for point in points(model(tmp_path, formula), ["x"], 50):
        p = point["p"][0]
        assert_allclose(point["x"], optimize.brentq(residual, *limits(p), args=(p,), **TIGHT), rtol=2e-15)


def test_a_pole_that_scipy_takes_for_a_root_fails(tmp_path: Path) -> None:
    found = optimize.brentq(lambda x: 1 / (x * x - 1.5), 0, 3)
    assert abs(1 / (found * found - 1.5)) > 1e6
    path = model(tmp_path, "root(1.0 / (@x^2 - @p), min: 0.0, max: 3.0)")
    rows = graphcal("sample", path, "-n", "200", "--out", "-").stdout.splitlines()[1:]
    assert len(rows) == 200 and all("a pole" in row for row in rows)


def test_a_pipe_network() -> None:
    """SciPy solves for the flows round the two loops, as Hardy Cross would."""
    bore = np.array([250, 150, 100, 150, 125, 80]) / 1000
    for point in points(ROOT / "examples/ring_main.gcl", ["flow", "head"]):
        _, east, south, west = point["draw"]
        resistance = point["friction"] * 600 / bore / (2 * 9.80665 * (np.pi * bore**2 / 4) ** 2)

        total = sum(point["draw"])

        def flows(u, east=east, south=south, west=west, total=total):
            return np.array([total, east + u[0] + u[1], u[0], west + south - u[0] - u[1], south - u[0], u[1]])

        def loops(u, resistance=resistance, flows=flows):
            loss = resistance * flows(u) * abs(flows(u))
            return [loss[1] + loss[5] - loss[3], loss[2] - loss[4] - loss[5]]

        flow = flows(optimize.root(loops, [0.005, 0.001], tol=1e-13).x)
        loss = resistance * flow * abs(flow)
        head = point["reservoir"] - loss[0] - np.array([0, loss[1], loss[1] + loss[2], loss[3]])
        assert_allclose(point["flow"], flow, rtol=0, atol=1e-11)
        assert_allclose(point["head"], head, rtol=0, atol=1e-9)


def test_the_mass_of_the_aircraft_closes() -> None:
    def excess(mass, payload, distance, cruise, aspect, drag):
        lift = 75 * 9.80665 / (0.48 * cruise**2)
        share = 9.80665 * (drag + lift**2 / (0.8 * np.pi * aspect)) / lift / 0.8
        wing = 4.2 * (mass / 75) ** 0.76 * aspect**0.6 * np.sqrt(mass / 1000)
        engine = 45 + mass * share * cruise / 0.7 * 0.95e-3
        fuel = 1.2 * mass * -np.expm1(-distance * 0.27 / 3.6e6 * share)
        return payload + wing + 190 + 0.16 * mass + engine + fuel - mass

    for point in points(ROOT / "examples/aircraft_sizing.gcl", ["takeoff", "total"]):
        inputs = tuple(point[name][0] for name in ["payload", "range", "cruise", "aspect_ratio", "clean_drag"])
        expected = optimize.brentq(excess, 300, 5000, args=inputs, **TIGHT)
        assert_allclose([point["takeoff"], point["total"]], expected, rtol=1e-13)
