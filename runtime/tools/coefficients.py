"""Prints src/math/coefficients.rs: near-minimax polynomials, fitted at Chebyshev nodes.

Needs mpmath. Run `python tools/coefficients.py > src/math/coefficients.rs`.
"""

from collections.abc import Callable

from mpmath import asin, atan, atanh, cbrt, chebyfit, cos, exp, mp, mpf, sin, sqrt

mp.dps = 100

EXP_RANGE = (-0.3466, 0.3466)
LN_END = 0.02944  # ((sqrt(2) - 1) / (sqrt(2) + 1))^2
ANGLE_END = 0.6169  # (pi / 4)^2


def exp_tail(r: mpf) -> mpf:
    return (exp(r) - 1 - r) / r**2 if abs(r) > 1e-30 else mpf(1) / 2


def odd_tail(f: Callable[[mpf], mpf]) -> Callable[[mpf], mpf]:
    """The function P with f(x) = x + x^3 P(x^2)."""
    return lambda z: (f(sqrt(z)) / sqrt(z) - 1) / z


ln_tail = odd_tail(lambda s: 2 * atanh(s / 2))

FITS = [
    ("EXP", "e^r = 1 + r + r² P(r)", exp_tail, EXP_RANGE, 10),
    ("EXP_FINE", "e^r = 1 + r + r² P(r)", exp_tail, EXP_RANGE, 11),
    ("LN", "2 atanh s = 2s + s³ P(s²)", lambda z: 2 * odd_tail(atanh)(z), (0, LN_END), 7),
    (
        "LN_FINE",
        "2 atanh(s/2) = s + s³/12 + s⁵ P(s²)",
        lambda z: (ln_tail(z) - mpf(1) / 12) / z,
        (0, 4 * LN_END),
        8,
    ),
    ("SIN", "sin r = r + r³ P(r²)", odd_tail(sin), (0, ANGLE_END), 6),
    ("COS", "cos r = 1 + r² P(r²)", lambda z: (cos(sqrt(z)) - 1) / z, (0, ANGLE_END), 7),
    ("ASIN", "asin s = s + s³ P(s²)", odd_tail(asin), (0, 0.25), 13),
    ("ATAN", "atan t = t + t³ P(t²)", odd_tail(atan), (0, 0.25), 13),
    ("CBRT", "∛m = P(m)", cbrt, (0.7071, 1.4143), 7),
]

print("//! Polynomial coefficients, lowest power first. Written by `tools/coefficients.py`.")
for name, form, f, (low, high), terms in FITS:
    highest_first, error = chebyfit(f, [low or 1e-20, high], terms, error=True)
    print(f"\n/// {form}, with P within {float(error):.0e} on [{low}, {high}].")
    print(f"pub const {name}: [f64; {terms}] = [")
    for coefficient in reversed(highest_first):
        print(f"    {float(coefficient)!r},")
    print("];")
