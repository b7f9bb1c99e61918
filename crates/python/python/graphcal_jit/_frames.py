"""Data frames as tables of cases. Headers mean what they mean to `graphcal run --cases`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from numbers import Number
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _columns, _native, _units
from ._errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from ._results import Results


def read(
    model: _native.Model, params: Mapping[str, _native.Leaf], others: Sequence[str], frame: pd.DataFrame
) -> Iterator[_columns.Column]:
    """A column for each header that names a param."""
    leaves = list(params.values())
    matches = _native.match_headers([str(it) for it in frame.columns], list(params), others)
    for at, (position, unit) in enumerate(matches):
        if position is None:
            continue
        leaf, cells = leaves[position], frame.iloc[:, at]
        if unit and leaf.kind != "quantity" and unit not in ("-", "1"):
            if unit != leaf.time_scale:
                raise InputError(f"column `{frame.columns[at]}`: `{leaf.name}` has no unit")
            unit = ""
        if leaf.si_unit and not unit and _has_bare_numbers(cells):
            raise InputError(f"column `{frame.columns[at]}` needs a unit, as in `{leaf.name} [{leaf.unit}]`")
        yield _columns.read(model, leaf, cells, unit)


def _has_bare_numbers(cells: pd.Series[Any]) -> bool:
    if hasattr(cells.array, "quantity") or cells.dtype.kind not in "fiuO":
        return False
    return cells.dtype.kind != "O" or any(isinstance(cell, Number) for cell in cells.dropna())


def write(results: Results, table: pd.DataFrame | None) -> pd.DataFrame:
    """The columns of `table`, then the outputs in their display units, the assertions and `error`."""
    import pandas as pd

    rows = int(np.prod(results.shape))
    added: dict[str, Any] = {}
    for name, leaf in results._leaves.items():
        values = results._values[name].reshape(-1)
        if leaf.kind == "quantity":
            added[f"{name} [{leaf.unit}]" if leaf.unit else name] = _units.from_si(values, leaf.conversion)
        elif not np.ma.isMaskedArray(values):
            added[name] = values
        else:
            nullable = {"int": "Int64", "bool": "boolean"}.get(leaf.kind, values.data.dtype)
            added[name] = pd.Series(values.data, dtype=nullable).mask(np.ma.getmaskarray(values)).array
    errors = np.full(rows, None, dtype=object)
    failures = results.failures
    texts = [f"{name}: {message}" for name, message in failures._messages]
    for row, cause in zip(failures._rows.tolist(), failures._causes.tolist(), strict=True):
        errors[row] = f"{errors[row]}; {texts[cause]}" if errors[row] else texts[cause]
    added["error_" if "error" in added else "error"] = errors
    computed = pd.DataFrame(added, index=None if table is None else table.index, copy=False)
    if table is None:
        return computed
    if list(table.columns[-len(added) :]) == list(added):
        table = table.iloc[:, : -len(added)]
    # Measured values are never overwritten by computed ones.
    taken = {*table.columns, *added}
    renamed = {}
    for header in added.keys() & set(table.columns):
        renamed[header] = f"input.{header}"
        while renamed[header] in taken:
            renamed[header] = f"input.{renamed[header]}"
    return pd.concat([table.rename(columns=renamed), computed], axis=1)
