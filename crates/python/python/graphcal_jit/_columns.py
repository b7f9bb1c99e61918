"""Arrays in and out of a compiled function.

An array of the engine's own type is passed as it is, with its unit beside it. A cell that is missing
or cannot be read fails its row: the engine is given a stand-in, and that row's results are dropped.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _carriers, _native
from ._errors import InputError
from ._failures import Failures
from ._scalars import datetimes, refusal, to_scalar

_MISSING = "the value is missing"
_PAIR = np.dtype([("seconds", np.int64), ("nanos", np.int64)])
_DTYPES: dict[str, Any] = {"quantity": float, "int": np.int64, "bool": bool, "label": np.uint32, "datetime": _PAIR}


@dataclass
class Column:
    """The values of one input. Where `faults` is not zero, it is a position in `messages` plus one."""

    name: str
    values: NDArray[Any]
    conversion: _native.Conversion | None = None
    faults: NDArray[Any] | None = None
    messages: list[str] = field(default_factory=list)

    def refuse(self, where: Any, message: str) -> None:
        if np.any(where):
            self.messages.append(message)
            self.faults = np.where(where, len(self.messages), 0 if self.faults is None else self.faults)


def read(model: _native.Model, leaf: _native.Leaf, value: Any, unit: str | None = None) -> Column:
    """Reads anything like an array. Bare numbers are in `unit`, or else in SI."""
    value, unit, scale = _carriers.strip(model, leaf, value, unit)
    conversion = None if scale is None else _native.Conversion(scale)
    if not hasattr(value, "__array__") and not isinstance(value, list | tuple | range) and value is not None:
        return Column(leaf.name, np.array(to_scalar(model, leaf, value, unit), dtype=_DTYPES[leaf.kind]), conversion)
    cells = _cells(value)
    is_number = cells.dtype.kind in "fiu"
    if cells.dtype.kind in "OUT":
        column = _read_objects(model, leaf, cells, unit)
    elif leaf.kind == "quantity" and is_number:
        column = Column(leaf.name, np.require(cells, np.float64, "A"))
        conversion = model.conversion(leaf, unit) if unit else conversion
    elif leaf.kind == "quantity" and leaf.si_unit == "s" and cells.dtype.kind == "m":
        column = Column(leaf.name, np.asarray(cells / np.timedelta64(1, "s")))
    elif leaf.kind == "int" and is_number:
        with np.errstate(invalid="ignore"):
            column = Column(leaf.name, np.require(cells, np.int64, "A"))
            if cells.dtype.kind != "i":
                column.refuse((column.values != cells) | (cells >= 2**63), "it is not a whole number of 64 bits")
    elif leaf.kind == "bool" and (is_number or cells.dtype.kind == "b"):
        column = Column(leaf.name, cells.astype(bool, copy=False))
        column.refuse(is_number and column.values != cells, "it is neither 0 nor 1")
    elif leaf.kind == "datetime" and cells.dtype.kind == "M":
        column = _read_datetimes(leaf, cells)
    else:
        raise refusal(leaf, f"an array of {cells.dtype}")
    column.conversion = conversion
    column.refuse(np.ma.getmask(value), _MISSING)
    return column


def evaluate(
    function: _native.Function, columns: Sequence[Column], threads: int | None, shape: tuple[int, ...] = ()
) -> tuple[tuple[int, ...], list[NDArray[Any]], Failures]:
    """Broadcasts the columns with `shape`. Gives the shape, an array for each output, and the failures."""
    try:
        shape = np.broadcast_shapes(shape, *(column.values.shape for column in columns))
    except ValueError:
        shapes = ", ".join(f"`{it.name}` {it.values.shape}" for it in columns if it.values.ndim)
        raise InputError(f"the shapes of the inputs do not broadcast: {shapes}") from None
    inputs = [(_for_engine(column.values, shape), column.conversion) for column in columns]
    outputs, rows, causes, messages = function.columns(math.prod(shape), inputs, threads)

    unread = None
    if faulty := [(column, _flat(column.faults, shape)) for column in columns if column.faults is not None]:
        unread = np.logical_or.reduce([faults != 0 for _, faults in faulty])
        kept = ~unread[rows]
        rows, causes = rows[kept].astype(np.int64), causes[kept].astype(np.int64)
        for column, faults in faulty:
            at = np.flatnonzero(faults)
            rows, causes = np.append(rows, at), np.append(causes, faults[at] + len(messages) - 1)
            messages += [(column.name, message) for message in column.messages]
        order = np.argsort(rows, kind="stable")
        rows, causes = rows[order], causes[order]
    arrays = [_output(leaf, *it, unread).reshape(shape) for leaf, it in zip(function.outputs, outputs, strict=True)]
    return shape, arrays, Failures(shape, rows, causes, messages)


def _cells(value: Any) -> NDArray[Any]:
    if not isinstance(value, list | tuple):
        return np.asarray(value)
    # NumPy would strip the units and masks of a list's items, and turn numbers among strings into text.
    types = set(map(type, value))
    if types == {float} or (types == {int} and max(map(abs, value)) < 2**63):
        return np.array(value)
    if types <= {float, int, bool, str, type(None)}:
        return np.array(value, dtype=object)
    rows = [_cells(item) if isinstance(item, list | tuple) else item for item in value]
    shapes = {getattr(row, "shape", ()) for row in rows}
    if len(shapes) > 1:
        raise InputError("the rows of a list differ in length")
    cells = np.empty((len(rows), *shapes.pop()), dtype=object)
    for at, row in enumerate(rows):
        first = (0,) * (cells.ndim - 1)
        has_unit = cells.size and first and _carriers.stated_unit(row) is not None
        if has_unit and (_carriers.is_a(row, "pandas", "Series") or _carriers.stated_unit(row[first]) is None):
            raise InputError(f"the unit of a {type(row).__name__} in a list would be lost; give one array")
        for index in np.ndindex(cells.shape[1:]):
            cells[(at, *index)] = row[index] if index else row
    return cells


def _read_objects(model: _native.Model, leaf: _native.Leaf, cells: NDArray[Any], unit: str | None) -> Column:
    items = cells.reshape(-1).tolist()
    texts = list({item for item in items if isinstance(item, str)})
    known = dict(zip(texts, model.read_cells(leaf, texts, unit or ""), strict=True))
    values, faults = np.zeros(len(items), dtype=_DTYPES[leaf.kind]), np.zeros(len(items), dtype=np.int64)
    messages: dict[str, int] = {}
    # Reading a unit takes as long as loading the model.
    conversion = model.conversion(leaf, unit) if unit and leaf.kind == "quantity" else None
    for at, item in enumerate(items):
        if item is None or item is np.ma.masked:
            scalar: Any = _MISSING
        else:
            try:
                if isinstance(item, str):
                    scalar = known[item]
                elif conversion is not None and isinstance(item, Real | Decimal):
                    scalar = conversion.apply(to_scalar(model, leaf, item))
                else:
                    scalar = to_scalar(model, leaf, item, unit)
            except InputError as error:
                scalar = str(error)
        if isinstance(scalar, str):
            faults[at] = messages.setdefault(scalar, len(messages) + 1)
        else:
            values[at] = scalar
    shape = cells.shape
    return Column(leaf.name, values.reshape(shape), None, faults.reshape(shape) if messages else None, list(messages))


def _read_datetimes(leaf: _native.Leaf, cells: NDArray[Any]) -> Column:
    missing = np.isnat(cells)
    cells = np.where(missing, np.zeros((), dtype=cells.dtype), cells)
    seconds = cells.astype("datetime64[s]")
    column = Column(leaf.name, np.empty(cells.shape, dtype=_PAIR))
    column.values["seconds"] = seconds.astype(np.int64)
    column.values["nanos"] = (cells - seconds).astype("timedelta64[ns]").astype(np.int64)
    column.refuse(missing, _MISSING)
    return column


def _flat(values: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    return np.broadcast_to(values, shape).reshape(-1)


def _for_engine(values: NDArray[Any], shape: tuple[int, ...]) -> Any:
    if values.size == 1:
        return values.item()
    flat = _flat(values, shape)
    return np.ascontiguousarray(flat).view(np.int64).reshape(-1, 2) if flat.dtype == _PAIR else flat


def _output(
    leaf: _native.Leaf, values: NDArray[Any], present: NDArray[Any] | None, unread: NDArray[Any] | None
) -> NDArray[Any]:
    if leaf.kind == "quantity":
        if unread is not None:
            values[unread] = np.nan
        return values
    if leaf.kind == "label":
        values = np.array(leaf.labels, dtype=object)[values]
    elif leaf.kind == "datetime":
        values = datetimes(values)
    if unread is not None:
        present = ~unread if present is None else present & ~unread
    return values if present is None else np.ma.array(values, mask=~present)
