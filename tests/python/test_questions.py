"""`budget`, `optimize`, `seek`, `fit` and `jacobian`, against SciPy and closed forms."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import graphcal_jit as gcl

AIRCRAFT = Path(__file__).parents[2] / "examples/aircraft_sizing.gcl"


def test_the_lightest_design_is_that_of_scipy(tmp_path):
    model, free = gcl.load(AIRCRAFT), ["aspect_ratio", "wing_loading"]
    best = model.optimize("takeoff", free=free, report=tmp_path / "best.html")
    assert best and best.status == "optimal" and best.model.run().ok
    assert best.constraints["lands_slowly"]["active"] and "Optimal" in (tmp_path / "best.html").read_text()

    jacobian = model.jacobian(free, ["takeoff", "stall_speed"])
    limit = {"type": "ineq", "fun": lambda x: 27 - jacobian.value(x)[1], "jac": lambda x: -jacobian(x)[1]}
    found = optimize.minimize(
        lambda x: jacobian.value(x)[0],
        jacobian.start,
        jac=lambda x: jacobian(x)[0],
        bounds=jacobian.bounds,
        constraints=limit,
        tol=1e-12,
    )
    assert_allclose([best.params[name] for name in free], found.x, rtol=1e-5)
    best.save(tmp_path / "best.json")
    assert "wing_loading" in (tmp_path / "best.json").read_text()


def test_seek_takes_numbers_and_expressions():
    model = gcl.load(AIRCRAFT)
    found = model.seek({"margin": 0.0}, free="range")
    assert_allclose(model.seek({"takeoff": "1250.0 kg"}, free="range").params["range"], found.params["range"])
    assert abs(found.model()["margin"]) < 1e-9
    with pytest.raises(gcl.InputError, match="wrong dimension"):
        model.seek({"margin": "1.0 m"}, free="range")
    with pytest.raises(gcl.InputError, match="seeds"):
        model.seek({"margin": 0.0}, free="range", seeds=1)


DECAY = """
index Batch = { Old, New };
param start: Mass[Batch] = { Batch.Old: 1.0 kg, Batch.New: 1.0 kg };
param life: Time = 1.0 s;
param t: Time = 0.0 s;
param batch: Batch = Batch.Old;
node left: Mass = @start[@batch] * exp(-@t / @life);
"""


def test_a_fit_is_that_of_curve_fit():
    rng = np.random.default_rng(1)
    t, is_new = rng.uniform(0, 9, 500), rng.random(500) < 0.5

    def left(t, old, new, life):
        return np.where(is_new, new, old) * np.exp(-t / life)

    measured = left(t, 2, 3, 4) + rng.normal(0, 0.05, 500)
    expected, covariance = optimize.curve_fit(left, t, measured, xtol=1e-14, ftol=1e-14)
    frame = pd.DataFrame({"t [ms]": t * 1e3, "batch": np.where(is_new, "New", "Old"), "seen": measured, "who": "A"})
    fit = gcl.loads(DECAY).fit(frame, match={"left": "seen"}, free=["start", "life"])
    names = ["start[Old]", "start[New]", "life"]
    assert_allclose([fit.params[name] for name in names], expected, rtol=1e-7)
    assert_allclose([fit.sd[name] for name in names], np.sqrt(np.diag(covariance)), rtol=1e-5)
    assert_allclose(fit.residuals["left"], measured - left(t, *expected), atol=1e-7)
    with pytest.raises(gcl.InputError, match="differ in length"):
        gcl.loads(DECAY).fit({"t": t, "left": measured[1:]}, match="left", free="life")


def test_derivatives_pass_through_solvers_tables_and_dates():
    model = gcl.loads("""
        index Clock = linspace(0.0, 2.0, step: 2.0);
        param a: Dimensionless = 0.5;
        node by_root: Dimensionless = root(@by_root^3 - @a, min: 0.0, max: 9.0);
        node by_rate: Dimensionless = max(integrate(Clock, 1.0, |x, t| @a * x));
        node by_solve: Dimensionless = sum(solve(table[2, 2] { @a, 0.0; 0.0, 2.0; }, table[2] { 1.0; 1.0; }));
        node by_table: Dimensionless = interp(@a, table[2] { 0.0; 1.0; }, table[2] { 1.0; 8.0; });
        node by_date: Time = datetime("2031-01-01T00:00:00Z") + @a * 1.0 hour - datetime("2030-01-01T00:00:00Z");
        node steep: Dimensionless = sqrt(@a - 0.5);
    """)
    jacobian = model.jacobian("a")
    with pytest.warns(RuntimeWarning, match=r"model.gcl:9: `steep` has no finite derivative by `a`"):
        slopes = jacobian()[:, 0]
    assert_allclose(slopes, [0.5 ** (-2 / 3) / 3, 2 * np.e, -4, 7, 3600, np.nan], rtol=1e-7)
    assert jacobian.value()[-1] == 0
    with pytest.raises(gcl.EvaluationError, match="sqrt"):
        jacobian([0.25])


def test_a_budget_takes_laws():
    model = gcl.loads("param a: Length = 2.0 m; param b: Length = 3.0 m; node area: Area = @a * @b;")
    laws = {"a": "normal(sd: 1.0 mm)", "b": "normal(sd: 2.0 mm)"}
    budget = model.budget(vary=laws, correlate={("a", "b"): 0.5}, samples=1e5)
    assert_allclose(budget.outputs["area"]["u"], np.sqrt(9 + 16 + 12) * 1e-3)
    assert budget and "a with b" in repr(budget)
    assert repr(model.budget(vary=laws, samples=999, method="lhs")) != repr(model.budget(vary=laws, samples=999))


def test_reliability_reaches_a_far_tail():
    model = gcl.loads("param x: Dimensionless = 0.0; assert safe = @x < 6.0;")
    found = model.reliability(vary={"x": "normal(sd: 1.0)"}, max_fail_rate=2e-9)
    assert_allclose(found.assertions["safe"]["fail_rate"], 9.866e-10, rtol=0.05)
    assert found and not model.reliability(vary={"x": "normal(sd: 1.1)"}, max_fail_rate=2e-9)


def test_compare_pairs_the_draws():
    old = gcl.loads("""
        param x: Dimensionless(min: 0.0, max: 1.0) = 0.5;
        param k: Dimensionless = 1.0;
        node y: Dimensionless = @k * @x;
        assert low = @y < 1.0;
    """)
    found = old.compare(old, params={"k": 2.0})
    assert_allclose(found.outputs["y"]["difference"]["mean"], 0.5, rtol=0.01)
    assert not found and found.assertions["low"]["newly_passed"] == 0 and "WORSE" in found.to_html()
