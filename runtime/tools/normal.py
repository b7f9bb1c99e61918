"""Prints src/normal/coefficients.rs: polynomials for the normal law, fitted at Chebyshev nodes.

Needs mpmath. Run `python tools/normal.py > src/normal/coefficients.rs`.
"""

from mpmath import chebyfit, erf, erfinv, exp, findroot, log, mp, mpf, ncdf, sqrt

mp.dps = 50


def centre(t: mpf) -> mpf:
    x = sqrt(1 - exp(-(t + 3.125)))
    return sqrt(2) * erfinv(x) / x


def tail(log_w: mpf) -> mpf:
    w = exp(log_w)
    x = sqrt(1 - exp(-w))
    log_p = -w - log(2 * (1 + x))
    return findroot(lambda z: log(ncdf(-z)) - log_p, sqrt(2 * w)) / (x * sqrt(w))


def survival(t: mpf) -> mpf:
    a = 4 * (1 + t) / (1 - t)
    return ncdf(-a) * exp(a * a / 2) * (a + 4)


FITS = [
    ("CENTRE", "z = x P(w - 3.125)", centre, (-3.125, 3.125), 24),
    ("TAIL", "z = x √w P(ln w - 2.75)", lambda t: tail(t + 2.75), (-0.92, 0.75), 24),
    ("FAR_TAIL", "z = x √w P(ln w - 5)", lambda t: tail(t + 5), (-1.5, 1.62), 20),
    ("SURVIVAL", "Φ(-a) = exp(-a²/2) P((a - 4) / (a + 4)) / (a + 4)", survival, (-1, 0.82), 23),
    ("ERF", "erf x = x + x P(x²)", lambda t: erf(sqrt(t)) / sqrt(t) - 1, (0, 1), 13),
]

print("//! Polynomial coefficients, lowest power first. Written by `tools/normal.py`.")
for name, form, f, (low, high), terms in FITS:
    highest_first = chebyfit(f, [low, high], terms)
    points = [low + (high - low) * mpf(i + 0.01) / 40.02 for i in range(41)]
    error = max(abs(sum(c * t**i for i, c in enumerate(highest_first[::-1])) - f(t)) for t in points)
    print(f"\n/// {form}, with P within {float(error):.0e} on [{low}, {high}].")
    print(f"pub const {name}: [f64; {terms}] = [")
    for coefficient in reversed(highest_first):
        print(f"    {float(coefficient)!r},")
    print("];")
