"""Rare failures whose probabilities have closed forms, each made to fool some method."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate, special, stats

tail = stats.norm.sf


class Problem(NamedTuple):
    # A model whose assertion `safe` fails with this probability.
    source: str
    probability: float
    # The number of standard normal scores, and from a row of each the margin, which is negative in failure.
    dimensions: int
    margin: Callable[[Any], Any]


def param(name: str, law: str, kind: str = "Dimensionless", value: str = "1.0") -> str:
    return f"#[vary({law})] param {name}: {kind} = {value};\n"


def array(count: int, law: str = "normal(mean: 0.0, sd: 1.0)") -> str:
    return param("v", law, f"Dimensionless[{count}]", f"for i: range({count}) {{ 0.5 }}")


def limit(margin: str) -> str:
    """Behind a node, so that the assertion does not show the parts."""
    return f"node g: Dimensionless = {margin};\nassert safe = @g > 0.0;\n"


def either(*chances: float) -> float:
    return -math.expm1(sum(math.log1p(-chance) for chance in chances))


def quad(function: Callable[[float], float], low: float, high: float) -> float:
    return float(integrate.quad(function, low, high, epsabs=0, epsrel=1e-10, limit=500)[0])


X, Y = (param(name, "normal(mean: 0.0, sd: 1.0)") for name in "xy")
SQUARES = "sum(for i: range({}) {{ @v[i]^2 }})"

PROBLEMS = {
    "least_rate": Problem(X + limit("7.9 - @x"), tail(7.9), 1, lambda z: 7.9 - z[0]),
    "common": Problem(X + Y + limit("2.0 - @x - @y"), tail(2**0.5), 2, lambda z: 2 - z[0] - z[1]),
    "fails_at_nominal": Problem(X + limit("@x^2 - 0.25"), 1 - 2 * tail(0.5), 1, lambda z: z[0] ** 2 - 0.25),
    "small_far_region": Problem(
        X + Y + limit("min(0.01 * (5.0 - @x), 100.0 * (5.3 + @y))"),
        either(tail(5), tail(5.3)),
        2,
        lambda z: np.minimum(0.01 * (5 - z[0]), 100 * (5.3 + z[1])),
    ),
    "margin_leads_away": Problem(
        X + Y + limit("if @x < -5.2 { -1.0 } else { 6.2 - @x + 0.0 * @y }"),
        tail(5.2) + tail(6.2),
        2,
        lambda z: np.where(z[0] < -5.2, -1, 6.2 - z[0]),
    ),
    "cliff_among_40": Problem(
        array(40) + X + limit("if @x > 5.5 { -1.0 } else { 6.0 - sum(@v) / sqrt(40.0) }"),
        either(tail(5.5), tail(6)),
        41,
        lambda z: np.where(z[40] > 5.5, -1, 6 - z[:40].sum(0) / 40**0.5),
    ),
    "island": Problem(
        X + Y + limit("if (@x + 4.0)^2 + (@y - 3.5)^2 < 0.09 { -1.0 } else { 5.6 - @x }"),
        tail(5.6) + stats.ncx2.cdf(0.09, 2, 28.25),
        2,
        lambda z: np.where((z[0] + 4) ** 2 + (z[1] - 3.5) ** 2 < 0.09, -1, 5.6 - z[0]),
    ),
    "no_margin": Problem(
        array(5) + limit("if sum(@v) > 6.0 * sqrt(5.0) { -1.0 } else { 1.0 }"),
        tail(6),
        5,
        lambda z: np.where(z.sum(0) > 6 * 5**0.5, -1.0, 1.0),
    ),
    "thin_band": Problem(
        array(10) + limit("abs(sum(@v) / sqrt(10.0) - 5.0) - 0.001"),
        tail(4.999) - tail(5.001),
        10,
        lambda z: abs(z.sum(0) / 10**0.5 - 5) - 0.001,
    ),
    "saddle": Problem(
        X + Y + limit("18.0 - @x * @y"),
        quad(special.k0, 18, 80) / math.pi,
        2,
        lambda z: 18 - z[0] * z[1],
    ),
    "shell_of_10": Problem(
        array(10) + limit("70.0 - " + SQUARES.format(10)), stats.chi2.sf(70, 10), 10, lambda z: 70 - (z**2).sum(0)
    ),
    "shell_of_100": Problem(
        array(100) + limit("210.0 - " + SQUARES.format(100)),
        stats.chi2.sf(210, 100),
        100,
        lambda z: 210 - (z**2).sum(0),
    ),
    "core_of_20": Problem(
        array(20) + limit(SQUARES.format(20) + " - 1.0"), stats.chi2.cdf(1, 20), 20, lambda z: (z**2).sum(0) - 1
    ),
    "weakest_of_60": Problem(
        array(60) + limit("6.5 - max(@v)"), either(*[tail(6.5)] * 60), 60, lambda z: 6.5 - z.max(0)
    ),
    "all_of_8": Problem(array(8) + limit("1.5 - min(@v)"), tail(1.5) ** 8, 8, lambda z: 1.5 - z.min(0)),
    "corner": Problem(
        array(6, "uniform(min: 0.0, max: 1.0)") + limit("5.9 - sum(@v)"),
        0.1**6 / 720,
        6,
        lambda z: 5.9 - special.ndtr(z).sum(0),
    ),
    "gamma_sum": Problem(
        array(80, "exponential(mean: 1.0)") + limit("155.0 - sum(@v)"),
        stats.gamma.sf(155, 80),
        80,
        lambda z: 155 + special.log_ndtr(-z).sum(0),
    ),
    "correlated": Problem(
        param("r", "lognormal(median: 5.0, sigma: 0.2)")
        + "#[correlate(r, 0.5)] "
        + param("s", "lognormal(median: 1.0, sigma: 0.3)")
        + limit("@r - @s"),
        tail(math.log(5) / 0.07**0.5),
        2,
        lambda z: 5 * np.exp(0.2 * z[0]) - np.exp(0.3 * (0.5 * z[0] + 0.75**0.5 * z[1])),
    ),
    "truncated": Problem(
        param("t", "normal(mean: 0.0, sd: 1.0)", "Dimensionless(min: 0.0, max: 6.0)") + limit("5.9 - @t"),
        (tail(5.9) - tail(6)) / (0.5 - tail(6)),
        1,
        lambda z: 5.9 - stats.norm.isf(tail(6) + tail(z[0]) * (0.5 - tail(6))),
    ),
    "counts": Problem(
        param("a", "poisson(mean: 2.0)", "Int", "2")
        + param("b", "poisson(mean: 3.0)", "Int", "3")
        + "assert safe = @a + @b < 26;\n",
        stats.poisson.sf(25, 5),
        2,
        lambda z: 25.5 - stats.poisson.isf(tail(z[0]), 2) - stats.poisson.isf(tail(z[1]), 3),
    ),
    "error_in_the_tail": Problem(
        X + Y + limit("6.0 - @y + 0.0 * sqrt(5.5 + @x)"),
        either(tail(6), tail(5.5)),
        2,
        lambda z: np.where(z[0] < -5.5, -1, 6 - z[1]),
    ),
    "root": Problem(
        param("load", "gumbel(location: 2.0, scale: 0.4)")
        + "node u: Dimensionless = root(@u^3 + @u - @load, min: -10.0, max: 10.0);\n"
        + limit("2.0 - @u"),
        stats.gumbel_r.sf(10, 2, 0.4),
        1,
        lambda z: 10 - stats.gumbel_r.isf(tail(z[0]), 2, 0.4),
    ),
    "integrate": Problem(
        param("k", "lognormal(median: 1.0, sigma: 0.25)")
        + "index Clock = linspace(0.0 s, 2.0 s, step: 1.0 s);\n"
        + "node u: Dimensionless[Clock] = integrate(Clock, 1.0, |u, t| -@k * u / 1.0 s);\n"
        + limit("0.65 - min(@u)"),
        tail(-math.log(-math.log(0.65) / 2) / 0.25),
        1,
        lambda z: 0.65 - np.exp(-2 * np.exp(0.25 * z[0])),
    ),
}
