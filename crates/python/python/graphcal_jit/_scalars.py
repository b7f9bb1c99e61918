"""Single Python values to and from the numbers of a model."""

from __future__ import annotations

import datetime
import decimal
import math
import numbers
import reprlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _carriers, _native, _units
from ._errors import InputError

_TAKES = {
    "quantity": "a number in SI, a string with a unit or a quantity",
    "int": "a whole number of 64 bits",
    "bool": "True or False",
    "label": "the name of a label",
    "datetime": "a datetime or its text",
}
# The whole seconds that `datetime64[ns]` can hold.
_NANOSECOND_REACH = 9_223_372_035


def to_scalar(model: _native.Model, leaf: _native.Leaf, value: object, unit: str | None = None) -> Any:
    """The value as the compiled half takes it. A bare number is in `unit`, or else in SI."""
    kind = leaf.kind
    if type(value) is float and kind == "quantity" and unit is None:
        return value
    value, unit, scale = _carriers.strip(model, leaf, value, unit)
    if scale is not None:
        return to_scalar(model, leaf, value) * scale
    if isinstance(value, np.ndarray) and value.ndim == 0 and not np.ma.is_masked(value):
        value = value[()]
    if isinstance(value, str):
        return _read(model, leaf, value, unit)
    if isinstance(value, bool | np.bool_):
        if kind == "bool":
            return bool(value)
    elif isinstance(value, datetime.date | np.datetime64):
        if kind == "datetime":
            return _read(model, leaf, value.isoformat() if isinstance(value, datetime.date) else str(value), None)
    elif isinstance(value, datetime.timedelta | np.timedelta64):
        if kind == "quantity" and leaf.si_unit == "s":
            return float(value / np.timedelta64(1, "s"))
    elif isinstance(value, numbers.Real | decimal.Decimal):
        number: Any = value
        try:
            if kind == "quantity":
                return model.conversion(leaf, unit).apply(float(number)) if unit else float(number)
            if kind == "int" and math.isfinite(number) and number == int(number) and -(2**63) <= int(number) < 2**63:
                return int(number)
        except OverflowError:
            pass
        if kind == "bool" and number in (0, 1):
            return bool(number)
    hint = "; `evaluate` takes arrays" if isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0 else ""
    raise refusal(leaf, reprlib.repr(value) + hint)


def from_scalar(leaf: _native.Leaf, scalar: Any) -> Any:
    if scalar is None or type(scalar) is float:
        return scalar
    if leaf.kind == "label":
        return leaf.labels[scalar]
    return datetimes(np.array([scalar], dtype=np.int64))[0] if leaf.kind == "datetime" else scalar


def datetimes(pairs: NDArray[Any]) -> NDArray[Any]:
    """Rows of seconds and nanoseconds as `datetime64`: in microseconds if a year is outside 1678 to 2261."""
    seconds, nanos = pairs[:, 0], pairs[:, 1]
    if np.all(np.abs(seconds) <= _NANOSECOND_REACH):
        return np.asarray(seconds * 10**9 + nanos).view("datetime64[ns]")
    return np.asarray(seconds * 10**6 + nanos // 1000).view("datetime64[us]")


def to_source(leaf: _native.Leaf, scalar: Any) -> str:
    """A value of any kind but a label, as an expression."""
    if leaf.kind == "datetime":
        text = f"{np.datetime64(scalar[0], 's')}.{scalar[1]:09}"
        return f'datetime("{text}Z")' if leaf.time_scale == "UTC" else f'epoch("{text}", {leaf.time_scale})'
    if leaf.kind != "quantity":
        return str(scalar).lower()
    if not math.isfinite(scalar):
        raise InputError(f"`{leaf.name}`: {scalar} is not a finite number")
    digits = repr(float(scalar))
    return f"{digits if '.' in digits else digits.replace('e', '.0e')} {_units.source_unit(leaf.si_unit)}".strip()


def refusal(leaf: _native.Leaf, given: str) -> InputError:
    return InputError(f"`{leaf.name}` takes {_TAKES[leaf.kind]}, but was given {given}")


def _read(model: _native.Model, leaf: _native.Leaf, text: str, unit: str | None) -> Any:
    [scalar] = model.read_cells(leaf, [text], unit or "")
    if isinstance(scalar, str):
        raise InputError(f"`{leaf.name}`: {scalar}")
    return scalar
