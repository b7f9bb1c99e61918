"""The methods of a model that ask it a question. Their options are those of the commands."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict, TypeVar, Unpack, cast

import numpy as np
from numpy.typing import NDArray

from . import _carriers, _options
from . import _native as native
from ._answers import Answer, Budget, Comparison, Fit, Optimum, Reliability, Solution
from ._errors import InputError, keeping_partial, unknown
from ._jacobian import Jacobian
from ._summary import report_path

if TYPE_CHECKING:
    from ._model import Engine, Model, Outputs

Names: TypeAlias = str | Iterable[str] | None
A = TypeVar("A", bound=Answer)


class Shared(TypedDict, total=False):
    """What every question takes, as `Model.sample` does. `progress` is told the number of evaluations."""

    study: str | os.PathLike[str] | None
    params: Mapping[str, Any] | None
    seed: int | None
    report: str | os.PathLike[str] | None
    threads: int | None
    engine: Engine | None
    progress: Callable[[int], object] | None


class Questions:
    def budget(
        self,
        outputs: Outputs = None,
        *,
        coverage: float | None = None,
        vary: Mapping[str, str] | None = None,
        correlate: Mapping[tuple[str, str], float] | None = None,
        samples: float | None = None,
        method: Literal["random", "lhs", "sobol"] | None = None,
        **shared: Unpack[Shared],
    ) -> Budget:
        """The uncertainty budget of JCGM 100, for the inputs that `sample` would draw."""
        options = {"coverage": coverage, "vary": _options.laws(vary), "correlate": _options.correlations(correlate)}
        options |= {"all_outputs": True} if outputs == "all" else {"output": _names(outputs)}
        return self._ask(Budget, "budget", options | {"samples": samples, "method": method}, shared)

    def optimize(
        self, minimize: Names = None, *, maximize: Names = None, free: Names = None, **shared: Unpack[Shared]
    ) -> Optimum:
        """The best values of the free params at which every assertion holds. Two objectives give a front."""
        options = {"minimize": _names(minimize), "maximize": _names(maximize), "free": _names(free)}
        return self._ask(Optimum, "optimize", options, shared)

    def seek(
        self, targets: Mapping[str, Any] | None = None, *, free: Names = None, **shared: Unpack[Shared]
    ) -> Solution:
        """The values of the free params that give nodes their `targets`: numbers in SI, or expressions."""
        if not isinstance(targets, Mapping | None):
            raise InputError('`targets` must be like {"margin": "0.0 kg"}')
        texts = [f"{name}={self._target(name, value)}" for name, value in (targets or {}).items()]
        return self._ask(Solution, "seek", {"target": texts, "free": _names(free)}, shared)

    def fit(
        self,
        data: Any = None,
        *,
        match: Names | Mapping[str, str] = None,
        free: Names = None,
        uncertainty: str | Mapping[str, str] | None = None,
        sheet: str | None = None,
        coverage: float | None = None,
        **shared: Unpack[Shared],
    ) -> Fit:
        """The least-squares values of the free params.

        `data` is the path of a table, a data frame, or a dict of arrays. In memory, a header without a unit
        is in SI. `match` and `uncertainty` may map nodes to columns.
        """
        is_file = isinstance(data, str | os.PathLike | None)
        options = {"data": data if is_file else None, "match": _names(match), "free": _names(free), "sheet": sheet}
        options |= {"uncertainty": _names(uncertainty), "coverage": coverage}
        return self._ask(Fit, "fit", options, shared, [] if is_file else self._columns(data))

    def reliability(
        self,
        assertions: Names = None,
        *,
        precision: float | None = None,
        max_fail_rate: float | None = None,
        vary: Mapping[str, str] | None = None,
        correlate: Mapping[tuple[str, str], float] | None = None,
        max_evaluations: float | None = None,
        **shared: Unpack[Shared],
    ) -> Reliability:
        """How often each assertion fails, down to 1e-15, for the inputs that `sample` would draw."""
        options = {"assert": _names(assertions), "precision": precision, "max_fail_rate": max_fail_rate}
        options |= {"vary": _options.laws(vary), "correlate": _options.correlations(correlate)}
        return self._ask(Reliability, "reliability", options | {"max_evaluations": max_evaluations}, shared)

    def compare(
        self,
        old: Model,
        outputs: Names = None,
        *,
        vary: Mapping[str, str] | None = None,
        correlate: Mapping[tuple[str, str], float] | None = None,
        samples: float | None = None,
        **shared: Unpack[Shared],
    ) -> Comparison:
        """What has changed since `old`, under the same draws. `params` and a study's values change this model alone."""
        options = {"vary": _options.laws(vary), "correlate": _options.correlations(correlate), "samples": samples}
        return self._ask(Comparison, "compare", options | {"output": _names(outputs)}, shared, old=old)

    def jacobian(self, inputs: str | Iterable[str], outputs: Outputs = None, *, engine: Engine = "jit") -> Jacobian:
        """The exact derivatives of `outputs` by `inputs`, as a function that SciPy can take."""
        model = cast("Model", self)
        return Jacobian(model._native.jacobian(_names(inputs), _options.for_native(model._selection(outputs)), engine))

    def _ask(
        self,
        kind: type[A],
        question: str,
        options: Mapping[str, Any],
        shared: Shared,
        columns: Iterable[tuple[str, NDArray[Any]]] = (),
        old: Model | None = None,
    ) -> A:
        for name in shared.keys() - Shared.__annotations__.keys():
            raise unknown("option", name, [*options, *Shared.__annotations__])
        model, given = cast("Model", self), cast("Mapping[str, Any]", shared)
        execution = {key: given.get(key) for key in ("seed", "report", "threads", "engine")}
        own = native.Study(_options.texts({**options, **execution}), None, False, [])
        study, overrides = own.over(shared.get("study"), model._overrides(shared.get("params") or {}))
        if overrides:
            model = type(model)(model._native.with_overrides(overrides))
        if (report := study.text("report")) is not None:
            report_path(report)
        keywords = {**options, **{key: given.get(key) for key in ("study", "params", "seed")}}
        command = f"model.{question}(" + ", ".join(f"{key}={it!r}" for key, it in keywords.items() if it) + ")"
        if old is None:
            work = partial(model._native.ask, question, study, list(columns), shared.get("progress"))
        else:
            work = partial(model._native.compare, old._native, study, shared.get("progress"))
        answer = keeping_partial(work, lambda found: kind(model, found, command))
        if report is not None:
            answer.save_report(report)
        return answer

    def _target(self, name: str, value: Any) -> str:
        model = cast("Model", self)
        leaves = model._layout(model._selection([name])).leaves
        return value if isinstance(value, str) else model._number_source(next(iter(leaves.values())), value)

    def _columns(self, data: Any) -> list[tuple[str, NDArray[Any]]]:
        """Labels become their positions, and what carries a unit is put in SI."""
        if not hasattr(data, "items") or not len(list(data.items())):
            raise InputError("`data` must be a path, a data frame or a dict of arrays")
        model, columns = cast("Model", self), []
        leaves = {**model._layout(True).leaves, **model._params}
        for header, cells in data.items():
            leaf, unit, scale = leaves.get(str(header)), None, None
            if leaf is not None:
                cells, unit, scale = _carriers.strip(model._native, leaf, cells, None)
            elif hasattr(cells, "units") or hasattr(cells, "unit"):
                raise InputError(f"column `{header}` carries a unit; name it as its node, or put the unit in its name")
            has_gaps = np.ma.isMaskedArray(cells) and cells.dtype.kind in "fiub"
            cells = np.ma.filled(cells.astype(float), np.nan) if has_gaps else np.asarray(cells)
            if leaf is not None and leaf.labels and cells.dtype.kind in "OUT":
                names, positions = np.unique(cells.astype(str), return_inverse=True)
                for name in set(names) - set(leaf.labels):
                    raise unknown(f"column `{header}`: label", str(name), leaf.labels)
                cells = np.array([leaf.labels.index(name) for name in names])[positions]
            if cells.dtype.kind in "fiub" or leaf is not None:
                if cells.dtype.kind not in "fiub" or cells.ndim != 1:
                    raise InputError(f"column `{header}` must be one flat array of numbers")
                numbers = cells.astype(float, copy=False)
                columns.append((f"{header} [{unit}]" if unit else str(header), numbers * scale if scale else numbers))
        return columns


def _names(names: Names | Mapping[str, str]) -> list[str]:
    if isinstance(names, Mapping):
        return [f"{node}={column}" for node, column in names.items()]
    return [names] if isinstance(names, str) else list(names or ())
