"""SciPy finds the lightest tank that holds its volume and its pressure, within the model's own bounds.

python examples/python/optimise.py
"""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

import graphcal_jit as gc

model = gc.load(Path(__file__).with_name("tank.gcl"))
free = [model.params[name] for name in ("radius", "length", "wall")]


def design(shares: NDArray[np.float64]) -> dict[str, float]:
    """The optimiser moves each param from 0 to 1 between its bounds, so metres and millimetres weigh alike."""
    return {it.name: np.interp(share, [0, 1], [it.min, it.max]) for it, share in zip(free, shares, strict=True)}


def margins(shares: NDArray[np.float64]) -> list[float]:
    result = model(design(shares))
    # A little is held in hand, as the optimiser may end just outside a constraint.
    return [result.stress_margin - 1e-6, result.volume_margin - 1e-6]


found = minimize(
    lambda shares: model(design(shares)).to("mass", "t"),
    x0=np.full(len(free), 0.5),
    bounds=[(0, 1)] * len(free),
    constraints={"type": "ineq", "fun": margins},
    method="SLSQP",
    tol=1e-9,
)
if not found.success:
    raise SystemExit(found.message)
best = design(found.x)
print(model.with_params(best).run())
