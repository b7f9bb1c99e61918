"""Takes the values of params apart: dicts by their keys, arrays by position, Series and frames by their labels.

The elements of an array stay together as a block, so that their unit is read once.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _carriers, _columns, _native
from ._errors import InputError
from ._names import CONSTRUCTOR, Part
from ._scalars import to_scalar


class Block(NamedTuple):
    """An array of leaves' names, and the value whose last axes hold their numbers. One leaf has no axes."""

    names: NDArray[Any]
    value: Any
    unit: str | None = None


def scalars(model: _native.Model, leaves: Mapping[str, _native.Leaf], blocks: Iterable[Block]) -> dict[str, Any]:
    """The value of each leaf, as the compiled half takes it."""
    found: dict[str, Any] = {}
    for block in blocks:
        names = block.names.reshape(-1).tolist()
        if not block.names.ndim:
            values = [to_scalar(model, leaves[names[0]], block.value)]
        else:
            column = _read(model, leaves, block, has_rows=False)
            values = column.values.reshape(-1).tolist()
            if column.conversion is not None:
                values = list(map(column.conversion.apply, values))
        _refuse_repeats(names, found)
        found.update(zip(names, values, strict=True))
    return found


def columns(model: _native.Model, leaves: Mapping[str, _native.Leaf], blocks: Iterable[Block]) -> list[_columns.Column]:
    """A column for each leaf. The axes of a block's value before those of its leaves are rows."""
    found: dict[str, _columns.Column] = {}
    for block in blocks:
        whole = _read(model, leaves, block, has_rows=True)
        _refuse_repeats(block.names.flat, found)
        for at, name in np.ndenumerate(block.names):
            faults = None if whole.faults is None else np.broadcast_to(whole.faults, whole.values.shape)[..., *at]
            found[name] = _columns.Column(name, whole.values[..., *at], whole.conversion, faults, whole.messages)
    return list(found.values())


def blocks(part: Part, value: Any, *, has_rows: bool) -> Iterator[Block]:
    """Takes a value apart along the elements and fields of `part`. With `has_rows`, it may hold many cases."""
    is_series = _is_pandas(value, "Series") and bool(part.parts) and (part.leaf is None or not has_rows)
    if isinstance(value, Mapping) or (is_series and not part.is_indexed and not has_rows):
        yield from _keyed(part, list(value.items()), has_rows)
    elif part.leaf is not None:
        yield Block(np.array(part.leaf, dtype=object), value)
    elif not part.is_indexed or isinstance(value, str) or not (_is_array(value) or _headers(value)):
        form = "an array or a dict" if part.is_indexed else "a dict"
        raise InputError(f"`{part.name}` has several parts; give {form}, such as {{{next(iter(part.parts))!r}: …}}")
    elif (headers := _headers(value)) is not None:
        yield from _table(part, value, headers, has_rows)
    elif is_series:
        yield from _along(part, _elements(part, value.index), value, has_rows)
    elif isinstance(value, list | tuple) and any(map(_is_labelled, value)):
        yield from _along(part, _elements(part, None, len(value)), value, has_rows)
    elif (grid := _grid(part, value)) is not None:
        yield Block(grid, value)
    else:
        yield from _along(part, _elements(part, None, len(value)), value, has_rows)


def _keyed(part: Part, items: Sequence[tuple[Any, Any]], has_rows: bool) -> Iterator[Block]:
    if part.is_indexed and items and all(isinstance(item, str) for _, item in items):
        yield from _along(part, [_child(part, key) for key, _ in items], [item for _, item in items], has_rows)
        return
    for key, item in items:
        if key == CONSTRUCTOR and part.leaf is not None:
            yield Block(np.array(part.leaf, dtype=object), item)
        else:
            yield from blocks(_child(part, key), item, has_rows=has_rows)


def _along(
    part: Part, elements: Sequence[Part], value: Any, has_rows: bool, unit: str | None = None
) -> Iterator[Block]:
    """`value` has an item for each of `elements`."""
    is_flat = not (isinstance(value, list | tuple) or getattr(value, "dtype", None) == np.dtype(object))
    if all(element.leaf is not None for element in elements) and (is_flat or not any(map(_is_labelled, value))):
        if elements:
            yield Block(np.array([element.leaf for element in elements], dtype=object), value, unit)
    elif unit or (is_flat and _is_pandas(value, "Series")):
        raise InputError(f"each element of `{part.name}` has several parts, but was given one number")
    else:
        for element, item in zip(elements, value, strict=True):
            yield from blocks(element, item, has_rows=has_rows)


def _table(part: Part, table: Any, headers: Sequence[Any], has_rows: bool) -> Iterator[Block]:
    """Rows are the first axis. Columns are the second, or fields, or the one column of the values."""
    is_frame = _is_pandas(table, "DataFrame")
    cells = [table.iloc[:, at] if is_frame else table[header] for at, header in enumerate(headers)]
    first = next(iter(part.parts.values()))
    names, units = [], []
    for header in headers:
        name, unit = (header, None) if str(header) in first.parts else _carriers.split_header(header)
        names.append(name)
        units.append(unit)
    if not first.parts and has_rows and all(isinstance(name, str) and name in part.parts for name in names):
        for name, column, unit in zip(names, cells, units, strict=True):
            yield Block(np.array(part.parts[str(name)].leaf, dtype=object), column, unit)
        return
    rows = _elements(part, table.index if is_frame else None, len(table))
    if not rows[0].parts:
        if len(headers) != 1:
            raise InputError(f"`{part.name}` takes one column, but was given {len(headers)}")
        yield from _along(part, rows, cells[0], has_rows, units[0])
        return
    is_counting = rows[0].is_indexed and is_frame and not any(units)
    inner = _elements(rows[0], table.columns) if is_counting else None
    keys = {id(element): key for key, element in rows[0].parts.items()}
    for at, (name, column, unit) in enumerate(zip(names, cells, units, strict=True)):
        key = name if inner is None else keys.get(id(inner[at]), name)
        elements = rows if key == CONSTRUCTOR and rows[0].leaf else [_child(row, key) for row in rows]
        yield from _along(part, elements, column, has_rows, unit)


def _grid(part: Part, value: Any) -> NDArray[Any] | None:
    """The names of the leaves on all axes of `part`, in the order of `value`. None if its elements are records."""
    depth, inner = 0, part
    while inner.is_indexed:
        depth, inner = depth + 1, next(iter(inner.parts.values()))
    if inner.leaf is None:
        return None
    # The last dimensions of an xarray may have labels.
    dims = value.dims[-depth:] if hasattr(value, "dims") and hasattr(value, "indexes") else ()
    labels = [value.indexes.get(dim) for dim in dims] if len(dims) == depth else [None] * depth
    level, shape = [part], []
    for index in labels:
        first = level[0]
        order = {id(element): key for key, element in first.parts.items()}
        keys = list(first.parts) if index is None else [order[id(element)] for element in _elements(first, index)]
        level = [row.parts[key] for row in level for key in keys]
        shape.append(len(keys))
    return np.array([element.leaf for element in level], dtype=object).reshape(shape)


def _elements(part: Part, index: Any, count: int | None = None) -> list[Part]:
    """The element for each label of a pandas index, or without one for each of `count` positions."""
    in_order, count = list(part.parts.values()), count if index is None else len(index)
    if index is not None and count and (isinstance(index[0], str | tuple) or all(map(part.has, index))):
        return [_child(part, label) for label in index]
    if count != len(in_order):
        raise InputError(f"`{part.name}` has {len(in_order)} elements, but was given {count}")
    if index is None or (_is_pandas(index, "RangeIndex") and (index.start, index.step) == (0, 1)):
        return in_order
    has_labels = next(iter(part.parts)).isidentifier()
    is_time = _is_pandas(index, "DatetimeIndex", "TimedeltaIndex", "PeriodIndex")
    if is_time and index.is_monotonic_increasing and not has_labels:
        return in_order
    if index.dtype.kind in "fiu":
        with suppress(ValueError, KeyError):
            by_coordinate = {f"{float(key.split()[0]):.6g}": element for key, element in part.parts.items()}
            if len(by_coordinate) == count:
                return [by_coordinate[f"{label:.6g}"] for label in index]
        if index.tolist() == list(range(count)):
            return in_order
    raise InputError(
        f"the labels given for `{part.name}` are neither its keys, such as `{next(iter(part.parts))}`, nor rising "
        "times; to give the values in their order, use `.reset_index(drop=True)` or `.to_numpy()`"
    )


def _child(part: Part, key: object) -> Part:
    for step in key if isinstance(key, tuple) else (key,):
        part = part.child(step, "param")
    return part


def _read(model: _native.Model, leaves: Mapping[str, _native.Leaf], block: Block, has_rows: bool) -> _columns.Column:
    names = block.names
    column = _columns.read(model, leaves[names.flat[0]], block.value, block.unit)
    if not names.ndim:
        return column
    shape = column.values.shape
    if (shape[-names.ndim :] if has_rows else shape) != names.shape:
        param, wanted, found = names.flat[0].split("[")[0], *(" × ".join(map(str, it)) for it in (names.shape, shape))
        raise InputError(f"`{param}` has {wanted} elements, but was given {found or 'one number'}")
    if column.faults is not None and shape == names.shape:
        faults = np.broadcast_to(column.faults, shape).reshape(-1)
        at = int(np.flatnonzero(faults)[0])
        cause = column.messages[faults[at] - 1].replace(f"`{names.flat[0]}`", "it")
        raise InputError(f"`{names.flat[at]}`: {cause}")
    return column


def _refuse_repeats(names: Iterable[str], earlier: Mapping[str, Any]) -> None:
    seen: set[str] = set()
    for name in names:
        if name in earlier or name in seen:
            raise InputError(f"`{name}` is given twice")
        seen.add(name)


def _is_pandas(value: object, *names: str) -> bool:
    return _carriers.is_a(value, "pandas", *names)


def _is_array(value: Any) -> bool:
    if hasattr(value, "shape"):
        return len(value.shape) > 0
    return isinstance(value, list | tuple | range) or (hasattr(value, "__array__") and hasattr(value, "__len__"))


def _is_labelled(value: object) -> bool:
    if type(value) is float:
        return False
    if isinstance(value, list | tuple):
        return any(map(_is_labelled, value))
    is_xarray = _carriers.is_a(value, "xarray", "DataArray") and bool(getattr(value, "dims", ()))
    return isinstance(value, Mapping) or _is_pandas(value, "Series", "DataFrame") or is_xarray


def _headers(value: Any) -> list[Any] | None:
    """The names of the columns of a data frame, an Arrow or astropy table or a structured array."""
    if _is_pandas(value, "Series") or _carriers.is_a(value, "xarray", "DataArray"):
        return None
    if _is_pandas(value, "DataFrame"):
        return list(value.columns)
    found = [getattr(value, name, None) for name in ("column_names", "colnames", "columns")]
    names = next((it for it in [*found, getattr(getattr(value, "dtype", None), "names", None)] if it is not None), None)
    return None if names is None else list(names)
