"""The benchmark models for NumPy, JAX and Dr.Jit, which work on a column of samples at once.

`xp` is the library's module, with the few operations added that `peers.py` writes for each.
"""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

from tables import (
    AIR,
    BOILING,
    CURVE,
    DEG,
    ESTIMATE,
    EXPOSURE,
    FEED,
    FLOWS,
    MAP,
    MOMENT,
    OMEGA,
    RAIN,
    SEASON,
    SLOPE,
    SPEEDS,
    WORKDAY,
    Array,
    State,
)

Model = Callable[[Array], State]


def straight_line_models(xp: Any) -> dict[str, Model]:
    def transfer(x: Array) -> State:
        gm, r1, r2 = 3.986004418e14, 6378137.0 + x[0], 6378137.0 + x[1]
        sma = (r1 + r2) / 2
        park, target = xp.sqrt(gm / r1), xp.sqrt(gm / r2)
        perigee, apogee = xp.sqrt(gm * (2 / r1 - 1 / sma)), xp.sqrt(gm * (2 / r2 - 1 / sma))
        burn2 = xp.sqrt(apogee**2 + target**2 - 2 * apogee * target * xp.cos(x[2]))
        delta_v = (perigee - park + burn2) * x[5]
        return delta_v, x[4] * (xp.exp(delta_v / (x[3] * 9.80665)) - 1)

    def link(x: Array) -> State:
        radius, cos_elevation, wavelength = 6378137.0 + x[0], xp.cos(x[1]), 299792458.0 / x[2]
        slant = radius * xp.cos(x[1] + xp.asin(6378137.0 / radius * cos_elevation)) / cos_elevation
        path_loss = 20 * xp.log10(4 * math.pi * slant / wavelength)
        gain = 10 * xp.log10(0.6 * (math.pi * x[4] / wavelength) ** 2)
        rain = 0.018 * x[5] ** 1.31 / xp.sin(x[1])
        sky = 275 * (1 - xp.exp(-rain * 2.302585092994046 / 10))
        return slant, 10 * xp.log10(x[3] / (1.380649e-23 * (x[6] + sky) * x[7])) + 6 + gain - path_loss - rain - 4.5

    def launcher(x: Array) -> State:
        def stage(above: Array, load: Array, chamber: Array, exit_pressure: float) -> State:
            exhaust = xp.sqrt(2 * 2160 * x[5] * (1 - (exit_pressure / chamber) ** (0.2 / 1.2)))
            radius = xp.cbrt(0.75 / math.pi / 1030 * load)
            shell = 4 * math.pi * 2840 * radius**2 * xp.maximum(1e-3, 0.3e6 * radius / x[6])
            burnout = above + shell + 0.06 * load
            gross = burnout + load
            return gross, exhaust * xp.log(gross / burnout)

        gross, third = stage(x[0], x[3], 0.3 * x[4], 2e3)
        gross, second = stage(gross, x[2], 0.7 * x[4], 10e3)
        gross, first = stage(gross, x[1], x[4], 60e3)
        return first + second + third, gross

    return {"transfer": transfer, "link": link, "launcher": launcher}


def table_models(xp: Any) -> dict[str, Model]:
    def budget(x: Array) -> State:
        total = xp.weighted(ESTIMATE, x)
        return total, xp.weighted(MOMENT, x) / total

    def tariff(x: Array) -> State:
        rate = 0.0
        for i in range(8):
            start = x[0] + i * x[1]
            hours = xp.whole(start / 3600)
            day = hours // 24
            hour = hours - 24 * day
            is_peak = xp.at(WORKDAY, day) & (hour >= 7) & (hour < 21)
            rate = rate + xp.where(is_peak, x[3], 0.15) * xp.at(SEASON, day)
        return rate * x[2] / 3.6e6, start + 31 * 86400

    def windfarm(x: Array) -> State:
        sector, total, strongest = xp.whole(x[1] / (45 * DEG)) % 8, 0.0, 0.0
        for turbine in range(12):
            speed = x[0] * xp.at(EXPOSURE, 8 * turbine + sector)
            row = xp.minimum(xp.whole(speed), 24)
            power = xp.at(CURVE, row) + (speed - row) * xp.at(SLOPE, row)
            power = xp.where((speed < 3) | (speed >= 25), 0.0, power)
            total, strongest = total + power, xp.maximum(strongest, power)
        derating = xp.where(x[2] < 268, 0.8, xp.where(x[2] > 303, 0.9, 1.0))
        return xp.minimum(x[3], derating * total), derating * strongest

    def compressor(x: Array) -> State:
        def locate(value: Array, knots: Array) -> State:
            at = sum(xp.whole(value >= knot) for knot in knots[1:-1].tolist())
            low = xp.at(knots, at)
            return at, (value - low) / (xp.at(knots, at + 1) - low)

        def row(first: Array) -> Array:
            low = xp.at(MAP, first)
            return low + across * (xp.at(MAP, first + 1) - low)

        def settle(inlet: Array, gain: Array) -> Array:
            return xp.repeat(40, lambda _, s: ((inlet + 0.3 * (s[0] - inlet) * xp.exp(s[0] / -900)) * gain,), (inlet,))[
                0
            ]

        (i, up), (j, across) = locate(x[0], SPEEDS), locate(x[1], FLOWS)
        low = row(16 * i + j)
        ratio = low + up * (row(16 * i + j + 16) - low)
        gain = 1 + (ratio**0.286 - 1) / 0.8
        return ratio, xp.rarely(x[1] <= 0.268, settle, (x[2], gain), x[2] * gain)

    return {f.__name__: f for f in (budget, tariff, windfarm, compressor)}


def loop_models(xp: Any) -> dict[str, Model]:
    def descent(x: Array) -> State:
        sink = xp.sin(x[1])

        def step(_: Array, state: State) -> State:
            h, v, low, slow = state
            h, v = h - v * sink * 0.25, v + 0.25 * (9.81 * sink - 0.5 * 1.225 * xp.exp(-h / x[3]) * v**2 / x[2])
            return h, v, xp.minimum(low, h), xp.minimum(slow, v)

        top = 0 * sink + 120e3
        return tuple(xp.repeat(600, step, (top, x[0], top, x[0]))[2:])

    def battery(x: Array) -> State:
        def step(n: Array, state: State) -> State:
            charge, science, trips, low = state
            trip = science & (charge < 0.4 * x[0])
            net = xp.where(n % 19 * 300 < x[3], 0.0, x[1]) - xp.where(science, x[2], 120.0)
            science = xp.where(science, ~trip, charge > 0.8 * x[0])
            charge = xp.minimum(x[0], charge + 300 * net)
            return charge, science, xp.where(trip, trips + 1, trips), xp.minimum(low, charge)

        _, _, trips, low = xp.repeat(288, step, (x[0], x[0] > 0, 0 * x[0], x[0]))
        return 1 - low / x[0], trips

    def catchment(x: Array) -> State:
        def step(day: Array, state: State) -> State:
            snow, soil, store, flood = state
            rain, warmth, wetness = xp.at(RAIN, day), xp.at(AIR, day) - x[3], soil / x[0]
            melt = xp.where(warmth > 0, xp.minimum(snow, x[2] * warmth), -rain)
            runoff = (rain + melt) * wetness ** x[1]
            flow = x[4] * (store + runoff)
            return (
                snow - melt,
                soil + rain + melt - runoff - 2e-3 * wetness,
                store + runoff - flow,
                xp.maximum(flood, flow),
            )

        zero = 0 * x[0]
        _, soil, _, flood = xp.repeat(365, step, (zero, zero + 0.1, zero + 0.01, zero))
        return flood, soil

    def crack(x: Array) -> State:
        def step(state: State, load: Array, exponent: Array, toughness: Array) -> State:
            depth = state[0] + 1e-7 * (load * xp.sqrt(state[0])) ** exponent
            return (depth, state[1] + 1e4), load * xp.sqrt(depth) > toughness

        depth, cycles = xp.until(step, (x[0], 0 * x[0]), (1.12 * math.sqrt(math.pi) * x[1], x[2], x[3]))
        return cycles, xp.log(depth)

    def flash(x: Array) -> State:
        def step(state: State, *excess: Array) -> State:
            terms = [(z, e / (1 + state[0] * e)) for z, e in zip(FEED.tolist(), excess, strict=True)]
            after = state[0] + sum(z * t for z, t in terms) / sum(z * t * t for z, t in terms)
            after = xp.minimum(xp.maximum(after, 0.0), 1.0)
            return (after,), abs(after - state[0]) < 1e-12

        excess = [101325 / x[1] * xp.exp(x[2] * (1 - boiling / x[0])) - 1 for boiling in BOILING.tolist()]
        (vapour,) = xp.until(step, (0 * x[0] + 0.5,), excess)
        return vapour, 0.1 * (excess[0] + 1) / (1 + vapour * excess[0])

    return {f.__name__: f for f in (descent, battery, catchment, crack, flash)}


def matrix_models(xp: Any) -> dict[str, Model]:
    """Small matrices are lists of columns, which is several times as fast as the libraries' own routines."""

    def times(a: Array, b: Array) -> Array:
        return [[sum(p * q for p, q in zip(row, column, strict=True)) for column in zip(*b, strict=True)] for row in a]

    def frame(x: Array) -> State:
        """Elimination without pivoting, which this matrix allows."""
        rows = [[x[10] / (1 + (i - j) ** 2) for j in range(10)] + [x[11] * (0.5 + 0.1 * i)] for i in range(10)]
        for i in range(10):
            rows[i][i] = rows[i][i] + x[i]
            if i > 0:
                rows[i - 1][i - 1] = rows[i - 1][i - 1] + x[i]
                rows[i][i - 1] = rows[i - 1][i] = rows[i][i - 1] - x[i]
        for k, top in enumerate(rows):
            for row in rows[k + 1 :]:
                factor = row[k] / top[k]
                row[k + 1 :] = [a - factor * b for a, b in zip(row[k + 1 :], top[k + 1 :], strict=True)]
        sway: list[Array] = []
        for i in reversed(range(10)):
            sway.insert(
                0, (rows[i][10] - sum(a * b for a, b in zip(rows[i][i + 1 : 10], sway, strict=True))) / rows[i][i]
            )
        return sway[9], reduce(xp.maximum, [abs(sway[i + 1] - sway[i]) for i in range(9)])

    def tracker(x: Array) -> State:
        def step(_: Array, state: State) -> State:
            p = [state[0:3], state[3:6], state[6:9]]
            a = times(times(motion, p), list(zip(*motion, strict=True)))
            a[2][2] = a[2][2] + x[0]
            first, last = a[0][0] + x[1], a[1][1] + x[2]
            scale = 1 / (first * last - a[0][1] * a[1][0])
            inverse = [[last * scale, -a[0][1] * scale], [-a[1][0] * scale, first * scale]]
            learnt = times(times([row[:2] for row in a], inverse), a[:2])
            return tuple(a[i][j] - learnt[i][j] for i in range(3) for j in range(3))

        motion = [[1, x[3], 0.5 * x[3] ** 2], [0, 1, x[3]], [0, 0, 1]]
        p = xp.repeat(40, step, tuple(0 * x[0] + 100 * (at % 4 == 0) for at in range(9)))
        return xp.sqrt(p[0]), xp.sqrt(p[4])

    def river(x: Array) -> State:
        drift, spread = 0.6 * x[0], 0.006 * x[1]
        kept, behind = 1 - drift - 2 * spread - 60 * x[2], drift + spread
        start = [x[3] if i == 3 else 0 * x[3] + 1e-6 for i in range(60)]
        level = xp.stencil(120, lambda before, own, after: kept * own + behind * before + spread * after, start)
        return level[30], reduce(xp.maximum, level)

    def cable(x: Array) -> State:
        def over(a: Array, b: Array, c: Array, d: Array) -> State:
            scale = 1 / (c * c + d * d)
            return (a * c + b * d) * scale, (b * c - a * d) * scale

        def step(n: Array, state: State) -> State:
            w = xp.at(OMEGA, n)
            re, im = over(1, 0, 1 / x[2], w * x[3])
            re, im = over(re - x[1], im, re + x[1], im)
            cos, sin = loss * xp.cos(w * x[0] * -1e-8), loss * xp.sin(w * x[0] * -1e-8)
            re, im = re * cos - im * sin, re * sin + im * cos
            re, im = over(x[1] * (1 + re), x[1] * im, 1 - re, -im)
            re, im = over(re - 50, im, re + 50, im)
            size = xp.sqrt(re * re + im * im)
            return xp.maximum(state[0], size), state[1] + size

        loss = xp.exp(-0.02 * x[0])
        worst, total = xp.repeat(100, step, (0 * loss, 0 * loss))
        return worst, total / 100

    return {f.__name__: f for f in (frame, tracker, river, cable)}


def array_model(name: str, xp: Any) -> Model:
    return (straight_line_models(xp) | table_models(xp) | loop_models(xp) | matrix_models(xp))[name]
