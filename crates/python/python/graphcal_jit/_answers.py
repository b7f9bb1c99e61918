"""The results of `budget`, `optimize`, `seek`, `fit`, `reliability` and `compare`. Their numbers are in SI."""

from __future__ import annotations

import copy
import json
import os
from collections.abc import Mapping
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _native as native
from ._names import Named
from ._summary import write_report

if TYPE_CHECKING:
    from ._model import Model


class Answer:
    """What every question gives. It is true if the command would exit with 0, and prints as the command does."""

    def __init__(self, model: Model, found: native.Answer, command: str) -> None:
        self._model, self._found, self._command = model, found, command
        self.ok: bool = found.is_success

    @cached_property
    def _data(self) -> dict[str, Any]:
        data: dict[str, Any] = json.loads(self._found.json())
        return data

    def _named(self, key: str, noun: str) -> Mapping[str, Any]:
        return Named(noun, copy.deepcopy(self._data[key]).items())

    @property
    def notes(self) -> list[str]:
        """What a reader should know of the result."""
        return list(self._data["notes"])

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--format json`, without its command lines."""
        return copy.deepcopy(self._data)

    def to_html(self) -> str:
        """The page of `--report`."""
        return self._found.html(self._model.name, self._command)

    def save_report(self, path: str | os.PathLike[str]) -> None:
        """Writes `to_html()` to a file, which appears whole or not at all."""
        write_report(path, self.to_html)

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        return self._found.text().rstrip()

    def _repr_html_(self) -> str:
        return f'<pre class="tex2jax_ignore mathjax_ignore">{escape(repr(self))}</pre>'


class Budget(Answer):
    """The result of `Model.budget`."""

    @property
    def outputs(self) -> Mapping[str, Mapping[str, Any]]:
        """The `value`, `u`, `dof`, `k`, `expanded`, `inputs` and `monte_carlo` of each output."""
        return self._named("outputs", "output")


class Reliability(Answer):
    """The result of `Model.reliability`. A rate has `fail_rate`, `interval`, `beta`, `importance` and more."""

    @property
    def assertions(self) -> Mapping[str, Mapping[str, Any]]:
        """The rate of each assertion."""
        return self._named("assertions", "assertion")

    @property
    def any(self) -> Mapping[str, Any]:
        """The rate at which any assertion or node fails."""
        return self._named("any", "key")


class Comparison(Answer):
    """The result of `Model.compare`. It is true if no assertion is significantly worse."""

    @property
    def outputs(self) -> Mapping[str, Mapping[str, Any]]:
        """The paired `difference` of each number, and its `share_greater`."""
        return self._named("outputs", "output")

    @property
    def assertions(self) -> Mapping[str, Mapping[str, int]]:
        """The samples that each assertion has `newly_failed` and `newly_passed`."""
        return self._named("assertions", "assertion")


class _AtPoint(Answer):
    @property
    def status(self) -> str:
        """How the search ended."""
        return str(self._data["status"])

    @property
    def params(self) -> Mapping[str, Any]:
        """The value of each number that was free."""
        return self._named("params", "param")

    @cached_property
    def model(self) -> Model:
        """The model with those values."""
        return type(self._model)(self._model._native.with_overrides(self._found.overrides()))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the file of `--save`."""
        self._found.save(path)


class Optimum(_AtPoint):
    """The result of `Model.optimize`. Its `status` is "optimal", "infeasible" or "stalled"."""

    @property
    def objective(self) -> Mapping[str, float]:
        """The value of each objective."""
        return self._named("objective", "objective")

    @property
    def constraints(self) -> Mapping[str, Mapping[str, Any]]:
        """Whether each assertion `holds` and is `active`, its `margin` and its `price`."""
        return self._named("constraints", "assertion")

    @property
    def front(self) -> list[dict[str, Any]]:
        """With two objectives, the `objective`, `params` and `constraints` of each best trade-off."""
        return list(copy.deepcopy(self._data.get("front", [])))


class Solution(_AtPoint):
    """The result of `Model.seek`. Its `status` is "solved" or "unsolved"."""

    @property
    def others(self) -> list[dict[str, float]]:
        """Further solutions that were seen within the bounds."""
        return list(copy.deepcopy(self._data["other_solutions"]))


class Fit(_AtPoint):
    """The result of `Model.fit`. Its `status` is "converged" or "stalled"."""

    @property
    def params(self) -> Mapping[str, Any]:
        """The fitted value of each number."""
        return Named("param", ((name, it["value"]) for name, it in self._data["params"].items()))

    @property
    def sd(self) -> Mapping[str, float | None]:
        """The standard deviation of each, unless the data do not determine it or a bound holds it."""
        return Named("param", ((name, it["sd"]) for name, it in self._data["params"].items()))

    @property
    def correlations(self) -> Mapping[str, Mapping[str, float | None]]:
        """That of each pair."""
        return self._named("correlations", "param")

    @property
    def residuals(self) -> Mapping[str, NDArray[np.float64]]:
        """For each matched node, what each row measured less what was fitted."""
        return Named("node", ((name, np.frombuffer(floats)) for name, floats in self._found.residuals()))
