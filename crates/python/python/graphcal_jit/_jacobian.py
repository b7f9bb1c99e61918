"""A model's exact derivatives, as functions of one vector."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native as native
from ._errors import EvaluationError, InputError


class Jacobian:
    """From `Model.jacobian`. `value` and the object itself are the `fun` and `jac` that SciPy takes.

    `inputs` and `outputs` name the columns and rows. `start` has the inputs' defaults. All is in SI.
    """

    def __init__(self, compiled: native.Jacobian) -> None:
        self._native, (inputs, outputs) = compiled, compiled.leaves()
        self.inputs: tuple[str, ...] = tuple(leaf.name for leaf in inputs)
        self.outputs: tuple[str, ...] = tuple(leaf.name for leaf in outputs)
        self.start: NDArray[np.float64] = np.array([leaf.default for leaf in inputs], dtype=float)
        self.bounds: list[tuple[Any, Any]] = [(leaf.min, leaf.max) for leaf in inputs]

    def value(self, x: Any = None) -> NDArray[np.float64]:
        """The outputs at `x`, or at the defaults. Raises `EvaluationError` if one fails."""
        return self._at(x)[0][: len(self.outputs)]

    def __call__(self, x: Any = None) -> NDArray[np.float64]:
        """A row of derivatives for each output. One that is not finite is NaN, and a warning gives the place."""
        numbers, missing = self._at(x)
        if missing:
            warnings.warn("; ".join(missing[:5]), RuntimeWarning, stacklevel=2)
        return numbers[len(self.outputs) :].reshape(len(self.outputs), len(self.inputs))

    def _at(self, x: Any) -> tuple[NDArray[np.float64], list[str]]:
        point = np.atleast_1d(np.asarray(self.start if x is None else x, dtype=float))
        if point.shape != self.start.shape or not np.isfinite(point).all():
            raise InputError(f"expected a finite number for each of {len(self.inputs)} inputs, not {point}")
        try:
            floats, missing = self._native.call(point.tolist())
        except InputError as error:
            raise EvaluationError(str(error), []) from None
        return np.frombuffer(floats).copy(), missing

    def __repr__(self) -> str:
        return f"<Jacobian of {len(self.outputs)} outputs by {len(self.inputs)} inputs>"
