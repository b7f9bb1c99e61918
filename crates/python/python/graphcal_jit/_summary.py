"""The result of sampling, as typed objects over the JSON of `graphcal sample`. Numbers are in SI."""

from __future__ import annotations

import copy
import json
import math
import os
import secrets
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from . import _native, _options
from ._display import Bad, Bars, Cell, Shown, Table, spread_text, value_text
from ._errors import FileError, InputError, unknown
from ._names import Named, is_part, without_keys
from ._results import Evaluation

if TYPE_CHECKING:
    import pandas as pd

    from ._model import Model

T = TypeVar("T")


@dataclass(frozen=True)
class OutputSummary:
    """The figures of one output. A label has `counts` and `frequencies`, and NaN for the numbers."""

    unit: str
    count: int
    mean: float = math.nan
    sd: float = math.nan
    mean_error: float = math.nan
    mean_interval: tuple[float, float] | None = None
    min: float = math.nan
    max: float = math.nan
    min_sample: int | None = None
    max_sample: int | None = None
    quantiles: Mapping[float, float] = field(default_factory=dict)
    quantile_errors: Mapping[float, float] = field(default_factory=dict)
    shortest_interval: tuple[float, float] | None = None
    counts: Mapping[str, int] = field(default_factory=dict)
    frequencies: Mapping[str, float] = field(default_factory=dict)
    datetimes: Mapping[str, Any] = field(default_factory=dict)
    # The edges of the bars, and their counts.
    histogram: tuple[list[float], list[int]] | None = field(default=None, repr=False)


@dataclass(frozen=True)
class AssertionSummary:
    """How often an assertion failed: `interval` is two-sided and `upper_bound` one-sided, both at 95 %."""

    count: int
    failed: int
    fail_rate: float = math.nan
    interval: tuple[float, float] = (0.0, 1.0)
    upper_bound: float = 1.0
    first_sample: int | None = None
    # The comparisons that decided it in that sample, as in JSON.
    evidence: tuple[dict[str, Any], ...] = field(default=(), compare=False, repr=False)


@dataclass(frozen=True)
class ErrorSummary:
    """How often a node failed for one cause."""

    node: str
    message: str
    count: int
    first_sample: int
    # The place and the operands of the failure in that sample, as in JSON.
    evidence: tuple[dict[str, Any], ...] = field(default=(), compare=False, repr=False)


@dataclass(frozen=True)
class SobolIndex:
    """The share of an output's variance that a factor explains alone, and with its interactions."""

    first: float = math.nan
    total: float = math.nan
    first_interval: tuple[float, float] | None = None
    total_interval: tuple[float, float] | None = None


class Summary(Shown):
    """What `Model.sample` found. `ok` is whether `graphcal sample` would exit with 0."""

    def __init__(self, model: Model, study: _native.Study, report: _native.Report, command: str) -> None:
        self._model, self._study, self._command = model, study, command
        self._report: _native.Report | None = report
        self._page: str | None = None
        self._data = data = json.loads(report.json())
        self.ok: bool = report.is_accepted(study)
        if gate := report.gate(study):
            data["gate"] = dict(zip(("max_fail_rate", "upper_bound", "passed"), gate, strict=True))
        self.samples: int = data["samples"]
        self.seed: int = data["seed"]
        self.method: str = data["method"]
        self.bad_samples: int = data["bad_samples"]
        self.converged: bool | None = data.get("converged")
        bars = report.histograms()
        self.outputs: Mapping[str, OutputSummary] = Named(
            "output",
            ((name, _typed(OutputSummary, it | {"histogram": bars.get(name)})) for name, it in data["outputs"].items()),
        )
        self.assertions = _all_typed("assertion", AssertionSummary, data["assertions"])
        self.errors = [_typed(ErrorSummary, it) for it in data["errors"]]
        self.sensitivity: Mapping[str, Mapping[str, SobolIndex]] = Named(
            "output with Sobol indices",
            ((name, _all_typed("factor", SobolIndex, it)) for name, it in data.get("sensitivity", {}).items()),
        )

    def __getitem__(self, name: str) -> OutputSummary:
        return self.outputs[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.outputs)

    def replay(self, sample: int) -> Evaluation:
        """The whole model at one sample, counted from 0."""
        planned = self._study.design[0]
        if not 0 <= sample < planned:
            raise InputError(f"there is no sample {sample} among {planned}")
        return Evaluation._of(self._model._native.sampler(self._study).replay(sample))

    def to_dict(self) -> dict[str, Any]:
        """What `graphcal sample --format json` prints, without its replay commands."""
        return dict(copy.deepcopy(self._data))

    def to_frame(self, name: str | None = None) -> pd.DataFrame:
        """A row for each output, or for each element of the one with this `name`, such as a trace.

        Numbers are in SI. Quantiles have headers such as `2.5%`.
        """
        import pandas as pd

        outputs = {key: it for key, it in self.outputs.items() if name is None or is_part(key, name)}
        if name is not None and not outputs:
            raise unknown("output", name, {without_keys(key) for key in self.outputs})
        keys = ["unit", "count", "mean", "mean_error", "sd", "min", "max"]
        rows = [
            {key: getattr(it, key) for key in keys} | {_percent(p): value for p, value in it.quantiles.items()}
            for it in outputs.values()
        ]
        return pd.DataFrame(rows, index=pd.Index(list(outputs), name="output"))

    def to_html(self) -> str:
        """The page of `--report`. The run must have had `details=True` or a `report`."""
        if self._page is None:
            if self._report is None or not self._study.details:
                raise InputError("a report needs the data for its charts: sample with `details=True`")
            self._page = self._report.html(self._model._native, self._study, self._model.name, self._command)
        return self._page

    def save_report(self, path: str | os.PathLike[str]) -> None:
        """Writes `to_html()` to a file, which appears whole or not at all."""
        write_report(path, self.to_html)

    def __getstate__(self) -> dict[str, Any]:
        page = self.to_html() if self._study.details else None
        return self.__dict__ | {"_report": None, "_page": page}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickles from before studies hold a dict of options. These are what a replay and the tables need.
        if old := state.pop("_options", None):
            kept = {key: old[key] for key in ("samples", "seed", "method", "sensitivity", "engine")}
            kept["vary"] = _options.laws(dict(old["vary"]))
            kept["correlate"] = _options.correlations({(a, b): rho for a, b, rho in old["correlate"]})
            state["_study"] = _native.Study(_options.texts(kept), old["outputs"], old["details"], [])
        self.__dict__.update(state)

    def _output_row(self, name: str, leaf: _native.Leaf | None, levels: list[float]) -> list[Cell]:
        it = self.outputs[name]
        bars: Cell = Bars(*it.histogram) if it.histogram else ""
        if it.frequencies or not it.count:
            shares = ", ".join(f"{label} {share:.1%}" for label, share in list(it.frequencies.items())[:8])
            return [name, shares or "no values", "", *[""] * len(levels), ""]
        if it.datetimes:
            return [name, it.datetimes["mean"], f"{it.sd:.4g} s", *it.datetimes["quantiles"].values(), bars]

        def text(value: float, digits: int = 4, *, is_spread: bool = False) -> str:
            if leaf is not None and leaf.kind == "quantity":
                return (spread_text if is_spread else value_text)(leaf, value, digits)
            return f"{value:.{digits}g} {it.unit}".rstrip()

        def estimate(value: float, error: float, *, is_spread: bool = False) -> str:
            """The digits that the error supports; an exact value gets those that show the spread."""
            ratio = abs(value) / (error or 1e-3 * min(it.sd, abs(value)) or math.inf)
            digits = 1 + min(math.ceil(math.log10(ratio)), 14) if ratio > 1 else 4 if error == 0 else 1
            # A level needs digits before its point, whatever the ratio is.
            is_level = leaf is not None and leaf.conversion.is_level and not is_spread
            return text(value, digits + 2 * is_level, is_spread=is_spread)

        mean = estimate(it.mean, it.mean_error)
        mean += f" ± {text(it.mean_error, 2, is_spread=True)}" if it.mean_error > 0 else ""
        quantiles = (estimate(it.quantiles[p], it.quantile_errors[p]) for p in levels)
        return [name, mean, estimate(it.sd, it.sd / math.sqrt(it.count), is_spread=True), *quantiles, bars]

    def _tables(self) -> tuple[str, list[Table]]:
        selection = self._study.outputs
        leaves = self._model._layout(tuple(selection) if isinstance(selection, list) else selection).leaves
        levels = next((list(it.quantiles) for it in self.outputs.values() if it.quantiles), [])
        outputs = (self._output_row(name, leaves.get(name), levels) for name in self.outputs)
        verdicts: list[list[Cell]] = [
            [name, Bad(f"{it.failed:,}"), f"{it.fail_rate:.3g}", "{:.3g} to {:.3g}".format(*it.interval)]
            if it.failed
            else [name, "0", "0" if it.count else "unknown", f"below {it.upper_bound:.3g}"]
            for name, it in self.assertions.items()
        ]
        errors: list[list[Cell]] = [
            [it.node, Bad(it.message), f"{it.count:,}", str(it.first_sample)] for it in self.errors
        ]
        indices = [
            [output, factor, f"{it.first:z.3f}", f"{it.total:z.3f}"]
            for output, factors in self.sensitivity.items()
            for factor, it in sorted(factors.items(), key=lambda pair: -pair[1].total)
        ]
        title = f"{self.samples:,} samples of {self._model.name} ({self.method}, seed {self.seed})"
        if self._data.get("partial"):
            title += "; interrupted"
        elif self.converged is False:
            title += "; the tolerance was not reached"
        if gate := self._data.get("gate"):
            title += f"; the failure rate is {'' if self.ok else 'not '}shown to be at most {gate['max_fail_rate']:g}"
        return title, [
            Table(["output", "mean", "sd", *map(_percent, levels), "histogram"], outputs, len(self.outputs)),
            Table(["assertion", "failed", "rate", "95% confidence"], verdicts, len(verdicts)),
            Table(["node", "error", "samples", "first sample"], errors, len(errors)),
            Table(["output", "factor", "first-order", "total"], indices, len(indices)),
        ]


def write_report(path: str | os.PathLike[str], write: Callable[[], str]) -> None:
    """Saves the page that `write` makes, whole or not at all."""
    target, page = report_path(path), write()
    draft = target.with_name(f".{target.name}.{secrets.token_hex(4)}.tmp")
    try:
        draft.write_text(page, encoding="utf-8")
        draft.replace(target)
    except OSError as error:
        raise FileError(f"cannot write `{path}`: {error.strerror}") from error
    finally:
        draft.unlink(missing_ok=True)


def report_path(path: str | os.PathLike[str]) -> Path:
    """Checks where a report is to go, before the work starts."""
    target = Path(path)
    if target.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"the name of a report must end in .html, unlike `{target}`")
    if not target.parent.is_dir():
        raise FileError(f"cannot write `{target}`: there is no folder `{target.parent}`")
    return target


def _percent(probability: float) -> str:
    return f"{probability * 100:.12g}%"


def _typed(kind: type[T], data: Mapping[str, Any]) -> T:
    given = {it.name: data[it.name] for it in fields(kind) if data.get(it.name) is not None}  # type: ignore[arg-type]
    for key, value in given.items():
        if isinstance(value, list):
            given[key] = tuple(value)
        elif key.startswith("quantile"):
            given[key] = {float(p): math.nan if it is None else it for p, it in value.items()}
    return kind(**given)


def _all_typed(noun: str, kind: type[T], data: Mapping[str, Any]) -> Mapping[str, T]:
    return Named(noun, ((name, _typed(kind, it)) for name, it in data.items()))
