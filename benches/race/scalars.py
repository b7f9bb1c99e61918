"""The benchmark models for Numba, which works on one sample at a time."""

import cmath
import math

import numba
import numpy as np
from columns import Model, straight_line_models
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

inlined = numba.njit(fastmath=True, inline="always", error_model="numpy")


def budget(x: Array) -> State:
    total = moment = 0.0
    for i in range(48):
        total += ESTIMATE[i] * x[i]
        moment += MOMENT[i] * x[i]
    return total, moment / total


def descent(x: Array) -> State:
    sink, h, v = math.sin(x[1]), 120e3, x[0]
    lowest, slowest = h, v
    for _ in range(600):
        h, v = h - v * sink * 0.25, v + 0.25 * (9.81 * sink - 0.5 * 1.225 * math.exp(-h / x[3]) * v**2 / x[2])
        lowest, slowest = min(lowest, h), min(slowest, v)
    return lowest, slowest


def battery(x: Array) -> State:
    charge, science, trips, phase, lowest = x[0], True, 0, 0.0, x[0]
    for _ in range(288):
        trip = science and charge < 0.4 * x[0]
        net = (0.0 if phase < x[3] else x[1]) - (x[2] if science else 120.0)
        science = not trip if science else charge > 0.8 * x[0]
        charge = min(x[0], charge + 300 * net)
        trips, phase, lowest = trips + trip, 0.0 if phase >= 5400 else phase + 300, min(lowest, charge)
    return 1 - lowest / x[0], float(trips)


def tariff(x: Array) -> State:
    rate = 0.0
    for i in range(8):
        day, hour = divmod(int((x[0] + i * x[1]) / 3600), 24)
        rate += (x[3] if WORKDAY[day] and 7 <= hour < 21 else 0.15) * SEASON[day]
    return rate * x[2] / 3.6e6, x[0] + 7 * x[1] + 31 * 86400


def windfarm(x: Array) -> State:
    sector, total, strongest = int(x[1] / (45 * DEG)) % 8, 0.0, 0.0
    for turbine in range(12):
        speed = x[0] * EXPOSURE[turbine, sector]
        if 3 <= speed < 25:
            row = int(speed)
            power = CURVE[row] + (speed - row) * SLOPE[row]
            total, strongest = total + power, max(strongest, power)
    derating = 0.8 if x[2] < 268 else 0.9 if x[2] > 303 else 1.0
    return min(x[3], derating * total), derating * strongest


def crack(x: Array) -> State:
    load, depth, cycles = 1.12 * math.sqrt(math.pi) * x[1], x[0], 0.0
    while True:
        depth += 1e-7 * (load * math.sqrt(depth)) ** x[2]
        cycles += 1e4
        if load * math.sqrt(depth) > x[3]:
            return cycles, math.log(depth)


def flash(x: Array) -> State:
    excess, vapour, change = np.empty(5), 0.5, 1.0
    for i in range(5):
        excess[i] = 101325 / x[1] * math.exp(x[2] * (1 - BOILING[i] / x[0])) - 1
    while abs(change) >= 1e-12:
        value = slope = 0.0
        for i in range(5):
            term = excess[i] / (1 + vapour * excess[i])
            value, slope = value + FEED[i] * term, slope + FEED[i] * term * term
        change = min(max(vapour + value / slope, 0.0), 1.0) - vapour
        vapour += change
    return vapour, 0.1 * (excess[0] + 1) / (1 + vapour * excess[0])


def frame(x: Array) -> State:
    rows, sway, drift = np.empty((10, 11)), np.empty(10), 0.0
    for i in range(10):
        for j in range(10):
            rows[i, j] = x[10] * (1 / (1 + (i - j) ** 2))
        rows[i, 10] = x[11] * (0.5 + 0.1 * i)
        rows[i, i] += x[i]
        if i > 0:
            rows[i - 1, i - 1] += x[i]
            rows[i, i - 1] = rows[i - 1, i] = rows[i, i - 1] - x[i]
    for k in range(10):
        for i in range(k + 1, 10):
            factor = rows[i, k] / rows[k, k]
            for j in range(k + 1, 11):
                rows[i, j] -= factor * rows[k, j]
    for i in range(9, -1, -1):
        rest = rows[i, 10]
        for j in range(i + 1, 10):
            rest -= rows[i, j] * sway[j]
        sway[i] = rest / rows[i, i]
    for i in range(9):
        drift = max(drift, abs(sway[i + 1] - sway[i]))
    return sway[9], drift


def river(x: Array) -> State:
    drift, spread = 0.6 * x[0], 0.006 * x[1]
    kept, level, later = 1 - drift - 2 * spread - 60 * x[2], np.full(60, 1e-6), np.full(60, 1e-6)
    level[3] = x[3]
    for _ in range(120):
        for i in range(58):
            later[i + 1] = kept * level[i + 1] + (drift + spread) * level[i] + spread * level[i + 2]
        level, later = later, level
    return level[30], level.max()


@inlined
def locate(value: float, knots: Array) -> State:
    at = 0
    for k in range(1, len(knots) - 1):
        at += value >= knots[k]
    return at, (value - knots[at]) / (knots[at + 1] - knots[at])


def compressor(x: Array) -> State:
    (i, up), (j, across) = locate(x[0], SPEEDS), locate(x[1], FLOWS)
    low = MAP[i, j] + across * (MAP[i, j + 1] - MAP[i, j])
    ratio = low + up * (MAP[i + 1, j] + across * (MAP[i + 1, j + 1] - MAP[i + 1, j]) - low)
    gain = 1 + (ratio**0.286 - 1) / 0.8
    if x[1] > 0.268:
        return ratio, x[2] * gain
    hot = x[2]
    for _ in range(40):
        hot = (x[2] + 0.3 * (hot - x[2]) * math.exp(hot / -900)) * gain
    return ratio, hot


@inlined
def multiply(a: Array, b: Array, into: Array, rows: int, inner: int, columns: int) -> None:
    for i in range(rows):
        for j in range(columns):
            total = 0.0
            for k in range(inner):
                total += a[i, k] * b[k, j]
            into[i, j] = total


def tracker(x: Array) -> State:
    p, motion, turned, half, ahead, inverse = np.zeros((6, 3, 3))
    for i in range(3):
        p[i, i], motion[i, i] = 100.0, 1.0
    motion[0, 1], motion[1, 2], motion[0, 2] = x[3], x[3], 0.5 * x[3] ** 2
    turned[:] = motion.T
    for _ in range(40):
        multiply(motion, p, half, 3, 3, 3)
        multiply(half, turned, ahead, 3, 3, 3)
        ahead[2, 2] += x[0]
        first, last = ahead[0, 0] + x[1], ahead[1, 1] + x[2]
        scale = 1 / (first * last - ahead[0, 1] * ahead[1, 0])
        inverse[0, 0], inverse[0, 1] = last * scale, -ahead[0, 1] * scale
        inverse[1, 0], inverse[1, 1] = -ahead[1, 0] * scale, first * scale
        multiply(ahead, inverse, half, 3, 2, 2)
        multiply(half, ahead, p, 3, 2, 3)
        for i in range(3):
            for j in range(3):
                p[i, j] = ahead[i, j] - p[i, j]
    return math.sqrt(p[0, 0]), math.sqrt(p[1, 1])


def cable(x: Array) -> State:
    worst = total = 0.0
    for w in OMEGA:
        far = 1 / complex(1 / x[2], w * x[3])
        echo = (far - x[1]) / (far + x[1]) * cmath.rect(math.exp(-0.02 * x[0]), w * x[0] * -1e-8)
        near = x[1] * (1 + echo) / (1 - echo)
        ratio = (near - 50) / (near + 50)
        size = math.sqrt(ratio.real**2 + ratio.imag**2)
        worst, total = max(worst, size), total + size
    return worst, total / 100


def catchment(x: Array) -> State:
    snow, soil, store, flood = 0.0, 0.1, 0.01, 0.0
    for day in range(365):
        warmth, wetness = AIR[day] - x[3], soil / x[0]
        melt = min(snow, x[2] * warmth) if warmth > 0 else -RAIN[day]
        runoff = (RAIN[day] + melt) * wetness ** x[1]
        flow = x[4] * (store + runoff)
        snow, soil = snow - melt, soil + RAIN[day] + melt - runoff - 2e-3 * wetness
        store, flood = store + runoff - flow, max(flood, flow)
    return flood, soil


def scalar_model(name: str) -> Model:
    model: Model = inlined((straight_line_models(np) | globals())[name])
    return model
