"""`integrate` against SciPy's solvers of higher order, at the defaults and on sampled rows."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest
from command import ROOT, Array, graphcal, points
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

EXACT = {"method": "DOP853", "rtol": 1e-13, "atol": 1e-14}


def model(folder: Path, text: str) -> Path:
    path = folder / "model.gcl"
    path.write_text(text, encoding="utf-8")
    return path


def test_an_eccentric_orbit(tmp_path: Path) -> None:
    """One revolution from the nearest point, where the body is up to 39 times as fast as at the furthest."""
    text = """
        index Clock = linspace(0.0, 7.0, step: 1.75);
        param e: Dimensionless(min: 0.5, max: 0.95) = 0.9;
        type Body { x: Dimensionless, y: Dimensionless, u: Dimensionless, v: Dimensionless }
        node body: Body[Clock] = integrate(
            Clock, Body(x: 1.0 - @e, y: 0.0, u: 0.0, v: sqrt((1.0 + @e) / (1.0 - @e))), tolerance: 1e-10,
            |b, t| { let r = hypot(b.x, b.y); Body(x: b.u, y: b.v, u: -b.x / r^3, v: -b.y / r^3) },
        );
        node x: Dimensionless[Clock] = for t: Clock { @body[t].x };
        node y: Dimensionless[Clock] = for t: Clock { @body[t].y };
    """

    def rate(_: float, b: Array) -> list[float]:
        return [b[2], b[3], *(-b[:2] / np.hypot(b[0], b[1]) ** 3)]

    for point in points(model(tmp_path, text), ["x", "y"], 30):
        e = point["e"][0]
        start = [1 - e, 0, 0, np.sqrt((1 + e) / (1 - e))]
        expected = solve_ivp(rate, (0, 7), start, t_eval=np.linspace(0, 7, 5), **EXACT).y
        assert_allclose([point["x"], point["y"]], expected[:2], rtol=0, atol=1e-7)


def test_an_event_between_outputs(tmp_path: Path) -> None:
    """A shot against drag, which lands within the first or the second of two long intervals."""
    text = """
        index Clock = linspace(0.0 s, 16.0 s, step: 8.0 s);
        param climb: Velocity(min: 20.0 m/s, max: 90.0 m/s) = 40.0 m/s;
        type Shot { x: Length, z: Length, u: Velocity, w: Velocity }
        type ShotRate { x: Velocity, z: Velocity, u: Acceleration, w: Acceleration }
        node shot: Shot[Clock] = integrate(Clock, Shot(x: 0.0 m, z: 0.0 m, u: 50.0 m/s, w: @climb), |s, t| {
            let drag = hypot(s.u, s.w) / 300.0 m;
            ShotRate(x: s.u, z: s.w, u: -drag * s.u, w: -drag * s.w - 9.81 m/s^2)
        }) until |s, t| s.z < 0.0 m;
        node flight: Time = event_time(@shot);
        node reach: Length = max(for t: Clock { @shot[t].x });
    """

    def rate(_: float, s: Array) -> list[float]:
        drag = np.hypot(s[2], s[3]) / 300
        return [s[2], s[3], -drag * s[2], -drag * s[3] - 9.81]

    for point in points(model(tmp_path, text), ["flight", "reach"], 30):
        run = solve_ivp(rate, (0, 16), [0, 0, 50, point["climb"][0]], events=lambda _, s: s[1], **EXACT)
        assert_allclose(point["flight"], run.t_events[0][-1], rtol=2e-8)
        assert_allclose(point["reach"], run.y_events[0][-1][0], rtol=2e-8)


def test_the_battery() -> None:
    """SciPy starts afresh at each row of the log, so that no step of its own crosses a kink."""
    times, load = np.loadtxt(ROOT / "examples/data/load.csv", delimiter=",", skiprows=1).T

    def rate(t: float, x: Array, capacity: float, resistance: float, air: float) -> list[float]:
        current = float(np.interp(t, times, load))
        return [-current, (current**2 * resistance - 0.08 * (x[1] - air)) / 75]

    def margin(t: float, x: Array, capacity: float, resistance: float, air: float) -> float:
        return float(1.2 * np.sqrt(max(x[0], 0) / capacity) - np.interp(t, times, load) * resistance - 0.1)

    for point in points(ROOT / "examples/battery.gcl", ["endurance", "warmest"], 10):
        args = (point["capacity"][0], point["resistance"][0], point["air"][0])
        state, heats = np.array([args[0], args[2]]), []
        for span in itertools.pairwise(times):
            heats += [state[1]] * int(span[0] % 120 == 0)
            run = solve_ivp(rate, span, state, args=args, events=margin, **EXACT)
            if run.t_events[0].size:
                break
            state = run.y[:, -1]
        assert_allclose(point["endurance"], run.t_events[0][0], rtol=1e-8)
        assert_allclose(point["warmest"], max(*heats, run.y_events[0][0][1]), rtol=1e-8)


ROBERTSON = """
    index Clock = linspace(0.0, {end}, step: {end});
    type Mix {{ a: Dimensionless, b: Dimensionless, c: Dimensionless }}
    node mix: Mix[Clock] = integrate(Clock, Mix(a: 1.0, b: 0.0, c: 0.0), |x, t| {{
        let first = 0.04 * x.a - 1.0e4 * x.b * x.c;
        Mix(a: -first, b: first - 3.0e7 * x.b^2, c: 3.0e7 * x.b^2)
    }});
    node trace: Dimensionless = max(for t: Clock {{ @mix[t].b }});
"""


def test_a_stiff_problem_is_right_over_a_short_axis(tmp_path: Path) -> None:
    def rate(_: float, x: Array) -> list[float]:
        first = 0.04 * x[0] - 1e4 * x[1] * x[2]
        return [-first, first - 3e7 * x[1] ** 2, 3e7 * x[1] ** 2]

    expected = solve_ivp(rate, (0, 1), [1, 0, 0], method="Radau", rtol=1e-11, atol=1e-18).y[1, -1]
    unused = "param unused: Dimensionless(min: 0.0, max: 1.0) = 0.5;"
    for point in points(model(tmp_path, ROBERTSON.format(end="1.0") + unused), ["trace"], 2):
        assert_allclose(point["trace"], expected, rtol=1e-7)


def refusal(path: Path, engine: list[str]) -> tuple[float, str]:
    done = graphcal("run", path, *engine)
    found = re.search(r"integrate\(\) cannot get past ([\d.]+)(.*)", done.stdout + done.stderr)
    assert done.returncode == 1
    assert found, done.stdout
    return float(found[1]), found[2]


@pytest.mark.parametrize("engine", [[], ["--jit"]])
def test_a_stiff_problem_is_refused_early(tmp_path: Path, engine: list[str]) -> None:
    time, cause = refusal(model(tmp_path, ROBERTSON.format(end="1.0e5")), engine)
    assert time < 100
    assert "too stiff" in cause


@pytest.mark.parametrize("engine", [[], ["--jit"]])
@pytest.mark.parametrize(
    ("rate", "pole"), [("x^2", 1), ("1.0 / (1.0 - t)^2", 1), ("1.0 / (1.0 - t)", 1), ("-1.0 / x", 0.5)]
)
def test_a_pole_is_never_crossed(tmp_path: Path, rate: str, pole: float, engine: list[str]) -> None:
    text = f"""
        index Clock = linspace(0.0, 2.1, step: 2.1);
        node x: Dimensionless[Clock] = integrate(Clock, 1.0, |x, t| {rate});
    """
    time, cause = refusal(model(tmp_path, text), engine)
    assert time == pytest.approx(pole, rel=1e-6)
    assert "the step vanishes" in cause
