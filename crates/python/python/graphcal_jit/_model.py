"""Loading a model, and the three ways to use it: at a point, over arrays and by sampling."""

from __future__ import annotations

import math
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property, lru_cache, partial
from types import EllipsisType
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, overload

from . import _columns, _frames, _given, _options
from . import _native as native
from ._display import Shown, Table, value_text
from ._errors import EvaluationError, FileError, GraphcalError, InputError, keeping_partial
from ._failures import Failure
from ._names import Named, Part, Variable
from ._proof import Proof
from ._questions import Questions
from ._results import Evaluation, Layout, Result, Results, Selection
from ._scalars import from_scalar, to_scalar, to_source
from ._summary import Summary, report_path

if TYPE_CHECKING:
    import pandas as pd

StrPath: TypeAlias = str | os.PathLike[str]
Params: TypeAlias = Mapping[str, Any]
Outputs: TypeAlias = str | Iterable[str] | None
Engine: TypeAlias = Literal["jit", "interpreter"]
Dialect: TypeAlias = Literal["base", "later"]
Errors: TypeAlias = Literal["raise", "keep"]

_ENGINES = ("jit", "interpreter")
_CACHED_FUNCTIONS = 64


def load(
    path: StrPath, params: Params | None = None, *, root: StrPath | None = None, dialect: Dialect | None = None
) -> Model:
    """Loads a `.gcl` file with all that it imports. `params` is as for `Model.with_params`.

    `dialect` is that of the files without a `// dialect:` comment. By default their syntax decides, with a warning
    where that changes a result.
    """
    if not os.path.exists(path):
        raise FileError(f"cannot read `{path}`: there is no such file")
    return _warned(native.Model.from_file(path, [], root, _dialect(dialect))).with_params(params)


def loads(
    source: str, params: Params | None = None, *, name: str = "model.gcl", dialect: Dialect | None = None
) -> Model:
    """Loads a model from its text. Errors call it `name`. The rest is as for `load`."""
    return _warned(native.Model.from_source(name, source, [], _dialect(dialect))).with_params(params)


def _dialect(dialect: Dialect | None) -> str | None:
    return None if dialect is None else _options.choice("dialect", dialect, ("base", "later"))


def _warned(model: native.Model) -> Model:
    for warning in model.warnings():
        warnings.warn(warning, stacklevel=3)
    return Model(model)


class Model(Questions, Shown):
    """A checked model, from `load` or `loads`. It never changes, threads may share it, and it pickles.

    A bare number is always in SI, with angles in radians. Params that are not given keep their defaults.
    """

    def __init__(self, model: native.Model) -> None:
        self._native = model

        # These do not refer to `self`, so dropping a model frees its code at once.
        @lru_cache(_CACHED_FUNCTIONS)
        def function(inputs: tuple[str, ...], selection: Selection, engine: str) -> native.Function:
            return model.function(inputs, _options.for_native(selection), _options.choice("engine", engine, _ENGINES))

        @lru_cache(_CACHED_FUNCTIONS)
        def layout(selection: Selection) -> Layout:
            try:
                return Layout(model.outputs(_options.for_native(selection)))
            except InputError as error:
                refusal = error
            nodes = Layout(model.outputs(True)).tree
            for name in selection if isinstance(selection, tuple) else ():
                nodes.find(name, "output")
            raise refusal

        self._function, self._layout = function, layout

    @cached_property
    def name(self) -> str:
        """The name of the entry file."""
        return os.path.basename(next(iter(self.sources)))

    @property
    def sources(self) -> dict[str, str]:
        """The text of each source file by its path, the entry file first."""
        return dict(self._native.files())

    @cached_property
    def params(self) -> Mapping[str, Variable]:
        """Each number that can be given, with its unit, default and bounds."""
        return Named("param", ((name, Variable._of(leaf)) for name, leaf in self._params.items()))

    @cached_property
    def outputs(self) -> Mapping[str, Variable]:
        """The nodes that no other node uses, which `evaluate` and `sample` give by default."""
        return self._variables("output", None)

    @cached_property
    def nodes(self) -> Mapping[str, Variable]:
        """Every node."""
        return self._variables("node", True)

    @property
    def assertions(self) -> tuple[str, ...]:
        """The names of the assertions."""
        return tuple(self._layout(None).assertions)

    def with_params(self, params: Params | None = None, /, **named: Any) -> Model:
        """The model with other defaults, which sampling then keeps fixed, as after `--set`.

        A string is a label or an expression, such as `"@span / 2.0"`. An indexed or record param also takes
        what a call does: an array, a list, a dict, a Series or a data frame.
        """
        overrides = self._overrides({**(params or {}), **named})
        return Model(self._native.with_overrides(overrides)) if overrides else self

    def run(self, params: Params | None = None, *, engine: Engine = "interpreter") -> Evaluation:
        """Everything in the model, as `graphcal run` prints it. `params` is as for `with_params`."""
        return Evaluation._of(self.with_params(params)._native.run(_options.choice("engine", engine, _ENGINES)))

    def __call__(self, params: Params | None = None, /, **named: Any) -> Result:
        """Every node at one point. Raises `EvaluationError` if one fails, but not if an assertion does."""
        return self.at(_merged(params, named))

    def at(
        self, params: Params, /, *, outputs: Outputs = "all", errors: Errors = "raise", engine: Engine = "jit"
    ) -> Result:
        """A call with options: it computes only `outputs`, and with `errors="keep"` raises for no failure."""
        keeps = _options.choice("errors", errors, ("raise", "keep")) == "keep"
        selection = self._selection(outputs)
        given = _given.scalars(self._native, self._params, self._blocks(params, has_rows=False))
        found, causes = self._function(tuple(given), selection, engine).call(list(given.values()))
        failures = [
            Failure((), *cause)._explained_by(partial(self._evidence, given, selection, engine, number))
            for number, cause in enumerate(causes)
        ]
        if failures and not keeps:
            raise EvaluationError("\n".join(map(str, failures)), failures)
        pairs = zip(self._layout(selection).leaves.items(), found, strict=True)
        result = Result(self, selection, {name: from_scalar(leaf, it) for (name, leaf), it in pairs})
        result.failures = failures
        return result

    def _evidence(self, given: dict[str, Any], selection: Selection, engine: Engine, number: int) -> str:
        return self._function(tuple(given), selection, engine).evidence(list(given.values()))[number]

    @overload
    def evaluate(
        self,
        inputs: Params | None = None,
        /,
        *,
        outputs: Outputs = None,
        errors: Errors = "raise",
        threads: int | None = None,
        engine: Engine = "jit",
        **named: Any,
    ) -> Results: ...
    @overload
    def evaluate(
        self,
        inputs: pd.DataFrame,
        /,
        *,
        outputs: Outputs = None,
        errors: Errors = "raise",
        threads: int | None = None,
        engine: Engine = "jit",
        **named: Any,
    ) -> pd.DataFrame: ...
    def evaluate(
        self,
        inputs: Any = None,
        /,
        *,
        outputs: Outputs = None,
        errors: Errors = "raise",
        threads: int | None = None,
        engine: Engine = "jit",
        **named: Any,
    ) -> Results | pd.DataFrame:
        """Evaluates arrays, which broadcast as in NumPy, or the rows of a data frame, on all cores.

        A data frame has headers such as `isp [s]`, and comes back with the results as further columns.
        A failed row raises `EvaluationError`, unless `errors` is "keep". `outputs` may be "all".
        """
        keeps = _options.choice("errors", errors, ("raise", "keep")) == "keep"
        selection, pandas = self._selection(outputs), sys.modules.get("pandas")
        frame = inputs if pandas is not None and isinstance(inputs, pandas.DataFrame) else None
        blocks = list(self._blocks(_merged(inputs if frame is None else None, named), has_rows=True))
        if pandas is not None:
            rowed = (frame, *(block.value for block in blocks if not block.names.ndim))
            indexes = [it.index for it in rowed if isinstance(it, pandas.Series | pandas.DataFrame)]
            if not all(index.equals(indexes[0]) for index in indexes):
                raise InputError("the inputs have different pandas indexes; align them, or give `.to_numpy()`")
        columns = _given.columns(self._native, self._params, blocks)
        given = {column.name for column in columns}
        if frame is not None:
            columns += _frames.read(self._native, self._params, list(self._layout(True).leaves), frame)
            if twice := [column.name for column in columns[len(given) :] if column.name in given]:
                raise InputError(f"`{twice[0]}` is given twice")
            if wide := [it.name for it in columns if it.values.shape not in ((), (1,), (len(frame),))]:
                raise InputError(f"`{wide[0]}` must have one value, or one for each row of the data frame")
        function = self._function(tuple(column.name for column in columns), selection, engine)
        rows = () if frame is None else (len(frame),)
        shape, arrays, failures = _columns.evaluate(function, columns, _options.threads(threads), rows)
        if failures and not keeps:
            counted = f"{failures.mask().sum():,} of {math.prod(shape):,} rows failed"
            listed = "".join(f"\n  {it}" for it in failures[:5]) + "\n  …" * (len(failures) > 5)
            raise EvaluationError(f'{counted}; errors="keep" gives the others{listed}', failures)
        results = Results(self, selection, dict(zip(self._layout(selection).leaves, arrays, strict=True)))
        results.shape, results.failures = shape, failures
        return results if frame is None else _frames.write(results, frame)

    def prove(
        self,
        *,
        params: Params | None = None,
        free: str | Iterable[str] = (),
        outputs: Outputs = None,
        budget: float | None = None,
    ) -> Proof:
        """Decides every node and assertion for all values of the bounded params, as `graphcal prove` does."""
        selection = _options.for_native(self._selection(outputs))
        names = [free] if isinstance(free, str) else list(free)
        steps = None if budget is None else _options.whole("budget", budget)
        model = self.with_params(params)
        return keeping_partial(lambda: model._native.prove(selection, names, steps), _warned_proof)

    def sample(
        self,
        samples: float | None = None,
        *,
        study: StrPath | None = None,
        seed: int | None = None,
        method: Literal["random", "lhs", "sobol"] | None = None,
        params: Params | None = None,
        vary: Mapping[str, str] | None = None,
        correlate: Mapping[tuple[str, str], float] | None = None,
        outputs: Outputs = None,
        quantiles: float | Iterable[float] | EllipsisType | None = ...,
        coverage: float | None = None,
        sensitivity: bool | None = None,
        tolerance: float | None = None,
        max_fail_rate: float | None = None,
        out: StrPath | None = None,
        report: StrPath | None = None,
        details: bool = False,
        progress: Callable[[int], object] | None = None,
        threads: int | None = None,
        engine: Engine | None = None,
        client: Any = None,
        shards: int | None = None,
    ) -> Summary:
        """Draws the uncertain params and summarises the outputs, with the options of `graphcal sample`.

        `study` is the path of a study file. An option that is given here wins over the file's, and one
        that neither gives has the command's default. `quantiles=None` asks for none.

        `params` pins params as `with_params` does. `details` gathers what `Summary.to_html` needs.
        `progress` is told the number of finished samples. With a `dask.distributed` `client` the work
        goes to its workers in `shards` pieces, and the result is the same.
        """
        levels: list[float | str] | None = None
        if not isinstance(quantiles, EllipsisType):
            levels = [quantiles] if isinstance(quantiles, int | float) else [*(() if quantiles is None else quantiles)]
        figures = {"coverage": coverage, "sensitivity": None if sensitivity is None else bool(sensitivity)}
        figures |= {"tolerance": tolerance}
        options = {
            "samples": None if samples is None else _options.whole("samples", samples, 1),
            "seed": seed,
            "method": None if method is None else _options.choice("method", method, ("random", "lhs", "sobol")),
            "vary": _options.laws(vary),
            "correlate": _options.correlations(correlate),
            "quantiles": "none" if levels == [] else levels,
            "max_fail_rate": max_fail_rate,
            "out": out,
            "report": report,
            "threads": _options.threads(threads),
            "engine": None if engine is None else _options.choice("engine", engine, _ENGINES),
        }
        selection = _options.for_native(self._selection(outputs))
        own = native.Study(_options.texts(options | figures), selection, bool(details), [])
        plan, overrides = own.over(study, self._overrides({} if params is None else params))
        _check_keys(plan)
        model = Model(self._native.with_overrides(overrides)) if overrides else self
        out, report = plan.text("out"), plan.text("report")
        if report is not None:
            report_path(report)
        if plan.text("vary") is not None:
            # A replay must draw from the same data, whatever becomes of the files.
            model = Model(model._native.with_data(plan))
        if client is None:
            if shards is not None:
                raise InputError("`shards` needs a `client`")
            sampler = model._native.sampler(plan)
            for warning in sampler.warnings():
                warnings.warn(warning, stacklevel=2)
            work = partial(sampler.run, progress, out)
        elif out is not None:
            raise InputError("`out` does not combine with a `client`, whose workers keep no samples")
        else:
            from . import _dask

            pieces = None if shards is None else _options.whole("shards", shards, 1)
            work = partial(_dask.sample, model, plan, client, pieces, progress=progress)
        keywords = {"study": study and os.fspath(study), "params": params, "vary": vary, "correlate": correlate}
        command = _options.command(plan.design, {**keywords, "outputs": selection, **figures})
        summary = keeping_partial(work, lambda found: Summary(model, plan, found, command))
        if report is not None:
            summary.save_report(report)
        return summary

    def __reduce__(self) -> tuple[Callable[[bytes], Model], tuple[bytes]]:
        return _restore, (self._native.to_bytes(),)

    @cached_property
    def _params(self) -> dict[str, native.Leaf]:
        return {leaf.name: leaf for leaf in self._native.params()}

    @cached_property
    def _tree(self) -> Part:
        return Part.tree(self._params)

    def _selection(self, outputs: Outputs) -> Selection:
        """Checks the names here, where a misspelt one gets a suggestion."""
        selection = _options.selection(outputs)
        self._layout(selection)
        return selection

    def _variables(self, noun: str, selection: Selection) -> Mapping[str, Variable]:
        layout = self._layout(selection)
        return Named(noun, ((name, Variable._of(layout.leaves[name])) for name in layout.outputs))

    def _blocks(self, params: Params, *, has_rows: bool) -> Iterator[_given.Block]:
        for name, value in params.items():
            yield from _given.blocks(self._tree.find(name, "param"), value, has_rows=has_rows)

    def _overrides(self, params: Params) -> list[tuple[str, str]]:
        """An expression for each param. Those that are given in parts come last."""
        whole, parts = [], {}
        for name, value in {**params}.items():
            leaf = self._params.get(name)
            is_whole = leaf is None or leaf.declaration == name
            if isinstance(value, str) and is_whole:
                whole.append((name, self._expression(name, value)))
            elif leaf is not None and is_whole and leaf.kind != "label":
                whole.append((name, self._number_source(leaf, value)))
            else:
                parts[name] = value
        if not parts:
            return whole
        given = _given.scalars(self._native, self._params, self._blocks(parts, has_rows=False))
        built = self._native.overrides_for([(self._params[name], value) for name, value in given.items()])
        if twice := [name for name, _ in built if name in dict(whole)]:
            raise InputError(f"`{twice[0]}` is given twice")
        return whole + built

    def _number_source(self, leaf: native.Leaf, value: Any) -> str:
        return to_source(leaf, to_scalar(self._native, leaf, value))

    def _expression(self, name: str, text: str) -> str:
        leaf = self._params.get(name)
        if leaf is not None and text in leaf.labels:
            # Only a value names its index. A constructor has none, and needs none.
            with suppress(GraphcalError):
                if index := self.run().to_dict()["param"].get(name, {}).get("index"):
                    return f"{index}.{text}"
        return text

    def _tables(self) -> tuple[str, list[Table]]:
        def param(leaf: native.Leaf) -> list[str]:
            values = [value_text(leaf, from_scalar(leaf, it)) for it in (leaf.default, leaf.min, leaf.max)]
            labels = ", ".join(leaf.labels[:8]) + ", …" * (len(leaf.labels) > 8)
            return [leaf.name, *values, leaf.si_unit, labels]

        header = ["param", "default", "min", "max", "a bare number is in", "labels"]
        outputs = ([it.name, it.kind, it.unit] for it in self.outputs.values())
        return f"Model {self.name}", [
            Table(header, map(param, self._params.values()), len(self._params)),
            Table(["output", "kind", "SI unit"], outputs, len(self.outputs)),
            Table(["assertion"], ([name] for name in self.assertions), len(self.assertions)),
        ]


def _warned_proof(found: tuple[str, list[str]]) -> Proof:
    for warning in found[1]:
        warnings.warn(warning, stacklevel=4)
    return Proof(found[0])


def _check_keys(study: native.Study) -> None:
    """Speaks up about the keys of a study file that `Model.sample` cannot follow."""
    for key, instead in {"shard": "`client`", "save": "`client`", "replay": "`Summary.replay`"}.items():
        if study.text(key) is not None:
            raise InputError(f"the study's `{key}` is only for the command line; use {instead}")
    for key in ("root", "dialect"):
        if study.text(key) is not None:
            warnings.warn(f"the study's `{key}` does not change a loaded model; give it to `load`", stacklevel=3)


def _restore(data: bytes) -> Model:
    return Model(native.Model.from_bytes(data))


def _merged(params: Params | None, named: dict[str, Any]) -> Params:
    if params is None:
        return named
    if not hasattr(params, "items"):
        raise InputError(f"params are given by name or in a dict, but found {type(params).__name__}")
    if twice := [name for name in named if name in params]:
        raise InputError(f"`{twice[0]}` is given twice")
    return {**params, **named}
