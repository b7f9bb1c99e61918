"""The values of a model at one point or over arrays."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _frames, _native, _units
from ._display import Bad, Cell, Shown, Table, value_text
from ._errors import InputError
from ._failures import Failure, Failures
from ._names import CONSTRUCTOR, Named, Part

if TYPE_CHECKING:
    import pandas as pd

    from ._model import Model

# None is the nodes that no other node uses, and True is every node.
Selection = tuple[str, ...] | bool | None


class Layout:
    """The outputs and assertions that a selection gives."""

    def __init__(self, leaves: Sequence[_native.Leaf]) -> None:
        self.leaves = {leaf.name: leaf for leaf in leaves}
        self.outputs = [leaf.name for leaf in leaves if not leaf.is_assertion]
        self.assertions = [leaf.name for leaf in leaves if leaf.is_assertion]
        self.tree = Part.tree(self.leaves)


class _Values(Shown, Mapping[str, Any]):
    """Outputs by name, in SI. It holds the model and no leaf, so that it pickles."""

    failures: Sequence[Failure]

    def __init__(self, model: Model, selection: Selection, values: dict[str, Any]) -> None:
        self._model, self._selection, self._values = model, selection, values

    @property
    def _layout(self) -> Layout:
        return self._model._layout(self._selection)

    @property
    def _leaves(self) -> dict[str, _native.Leaf]:
        return self._layout.leaves

    @property
    def assertions(self) -> Mapping[str, Any]:
        """Whether each assertion holds: None, or masked, where it could not be evaluated."""
        return Named("assertion", ((name, self._values[name]) for name in self._layout.assertions))

    def to(self, name: str, unit: str) -> Any:
        """An output as numbers in `unit`, such as `km/h` or `degC`."""
        leaf = self._quantity(name)
        conversion, si = self._model._native.conversion(leaf, unit), self._values[leaf.name]
        return None if si is None else _units.from_si(si, conversion)

    def quantity(self, name: str, registry: Any = None) -> Any:
        """An output as a Pint quantity of `registry`, by default Pint's application registry."""
        leaf = self._quantity(name)
        si = self._values[leaf.name]
        return None if si is None else _units.make_quantity(si, leaf.si_unit, registry)

    def _quantity(self, name: str) -> _native.Leaf:
        part = self._layout.tree.find(name, "output")
        if part.leaf is None or self._leaves[part.leaf].kind != "quantity":
            raise InputError(f"`{name}` is not a single quantity")
        return self._leaves[part.leaf]

    def _gather(self, part: Part) -> Any:
        if part.leaf is not None and not part.parts:
            return self._values[part.leaf]
        parts = {key: self._gather(it) for key, it in part.parts.items()}
        if part.leaf is None:
            return parts
        return {CONSTRUCTOR: self._values[part.leaf]} | {key: it for key, it in parts.items() if it is not None}

    def __getitem__(self, name: str) -> Any:
        return self._gather(self._layout.tree.find(name, "output"))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return self[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._layout.tree.parts)

    def __len__(self) -> int:
        return len(self._layout.tree.parts)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]

    def _failure_table(self) -> Table:
        return Table(["failure"], ([Bad(str(it))] for it in self.failures[:5]), len(self.failures))


class Result(_Values):
    """The values at one point: `result.mass`, `result["flow[Day]"]`, or a dict for `result["flow"]`.

    Quantities are floats in SI. What failed is None, and `failures` says why.
    """

    @property
    def ok(self) -> bool:
        """Whether nothing failed and every assertion holds."""
        return not self.failures and all(self.assertions.values())

    def _tables(self) -> tuple[str, list[Table]]:
        names, verdicts = self._layout.outputs, self.assertions
        values = ([name, value_text(self._leaves[name], self._values[name]) or "-"] for name in names)
        words: dict[Any, Cell] = {True: "PASS", False: Bad("FAIL"), None: Bad("ERROR")}
        return f"Result of {self._model.name}", [
            Table(["node", "value"], values, len(names)),
            Table(["assertion", "status"], ([name, words[it]] for name, it in verdicts.items()), len(verdicts)),
            self._failure_table(),
        ]


class Results(_Values):
    """An array of `shape` for each output, by name as in `Result`.

    Quantities are in SI, and NaN where they have no value. Other kinds are masked there.
    """

    shape: tuple[int, ...]
    failures: Failures

    @property
    def ok(self) -> NDArray[np.bool_]:
        """For each row, whether nothing failed and every assertion holds."""
        ok = np.asarray(~self.failures.mask())
        for holds in self.assertions.values():
            ok &= np.ma.filled(holds, False)
        return ok

    def to_frame(self) -> pd.DataFrame:
        """One row for each point, with the outputs in the units that their headers give."""
        return _frames.write(self, None)

    def _summary(self, name: str) -> list[Cell]:
        leaf, values = self._leaves[name], self._values[name]
        values = values[~np.isnan(values)] if leaf.kind == "quantity" else np.ma.compressed(values)
        if not values.size or leaf.kind == "label":
            return [name, f"{values.size:,}", "", ""]
        return [name, f"{values.size:,}", value_text(leaf, values.min()), value_text(leaf, values.max())]

    def _tables(self) -> tuple[str, list[Table]]:
        names, verdicts = self._layout.outputs, self.assertions
        counts = ((name, np.count_nonzero(~np.ma.filled(it, True))) for name, it in verdicts.items())
        failed: Iterator[list[Cell]] = ([name, Bad(f"{count:,}") if count else "0"] for name, count in counts)
        return f"Results of {self._model.name}, shape {self.shape}", [
            Table(["output", "values", "min", "max"], map(self._summary, names), len(names)),
            Table(["assertion", "failed"], failed, len(verdicts)),
            self._failure_table(),
        ]


@dataclass(frozen=True, repr=False)
class Evaluation:
    """Every const, param, node and assertion of a model, as `graphcal run` prints them."""

    ok: bool
    _text: str
    _json: str

    @classmethod
    def _of(cls, native: _native.Evaluation) -> Evaluation:
        return cls(native.is_success, native.text(), native.json())

    def to_dict(self) -> dict[str, Any]:
        """What `graphcal run --format json` prints."""
        return dict(json.loads(self._json))

    def __repr__(self) -> str:
        return self._text.rstrip()

    def _repr_html_(self) -> str:
        return f"<pre>{escape(self._text)}</pre>"
