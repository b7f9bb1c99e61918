"""Prints src/math/reference.txt: true function values from mpmath, for the accuracy test.

Run `python tools/reference.py > src/math/reference.txt`. An optional argument sets the number of
rows per function; a large table makes the same test a thorough measurement.
"""

import math
import random
import sys

import mpmath as m

m.mp.prec = 1300  # Enough to reduce the largest angle.
rng = random.Random(1)


def sign() -> int:
    return rng.choice([-1, 1])


def argument() -> float:
    """A value from one of the regions in which kernels differ."""
    return rng.choice(
        [
            rng.uniform(-1, 1),
            rng.uniform(-4, 4),
            rng.uniform(-750, 750),
            sign() * (1 + sign() * 2 ** rng.uniform(-52, -1)),
            sign() * 2 ** rng.uniform(-60, 40),
            sign() * 2 ** rng.uniform(-1074, 1023),
            int(2 ** rng.uniform(0, 34)) * math.pi / 2,
        ]
    )


def one() -> list[float]:
    return [argument()]


def two() -> list[float]:
    return [argument(), argument()]


def power() -> list[float]:
    """A base, and an exponent that puts the result anywhere in the range of floats."""
    base = abs(argument())
    return [base, rng.uniform(-745, 709) / (math.log(base) or 1)]


def deviate() -> list[float]:
    return [rng.choice([rng.uniform(-2, 2), rng.uniform(-38, 27), 2 ** rng.uniform(-60, 0)])]


def probability() -> list[float]:
    small = 2 ** rng.uniform(-53, -1)
    return [rng.choice([rng.random(), small, 1 - small, 2 ** rng.uniform(-1074, -1)])]


def normal_quantile(p: m.mpf) -> m.mpf:
    tail = m.log(min(p, 1 - p))
    return m.sign(p - 0.5) * m.findroot(lambda z: m.log(m.ncdf(-z)) - tail, m.sqrt(-2 * tail))


UNARY = "sqrt exp expm1 ln log1p log10 sinh cosh tanh asinh acosh atanh sin cos tan asin acos atan"
FUNCTIONS = [(name, getattr(m, name), one) for name in UNARY.split()] + [
    ("cbrt", lambda x: m.sign(x) * m.cbrt(abs(x)), one),
    ("log2", lambda x: m.log(x, 2), one),
    ("pow", m.power, power),
    ("atan2", m.atan2, two),
    ("hypot", m.hypot, two),
    ("log", m.log, two),
    ("erf", m.erf, deviate),
    ("erfc", m.erfc, deviate),
    ("normal_cdf", m.ncdf, deviate),
    ("normal_quantile", normal_quantile, probability),
]

print("# Written by tools/reference.py: function, arguments, nearest float, true - nearest in ulp.")
for name, function, draw in FUNCTIONS:
    rows = int(sys.argv[1]) if len(sys.argv) > 1 else 24
    while rows:
        arguments = draw()
        try:
            true = function(*map(m.mpf, arguments))
        except ZeroDivisionError:
            continue
        if isinstance(true, m.mpf) and 1e-323 < abs(true) < sys.float_info.max:
            nearest = float(true)
            offset = float((true - nearest) / math.ulp(nearest))
            print(name, *arguments, nearest, f"{offset:.2f}")
            rows -= 1
