"""Numbers that carry a unit, from whatever library. They are converted or refused, and never taken for SI."""

from __future__ import annotations

import datetime
import re
import sys
import warnings
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from . import _native, _units
from ._errors import InputError

_PLAIN = (float, int, bool, str, list, tuple, np.ndarray, np.float64)
_PURE = ("-", "1", "dimensionless")
_HEADER = re.compile(r"(.*\S)\s*(?:\[([^\]]+)\]|\((.+)\))\s*")


class Bare(NamedTuple):
    """Numbers that are in `unit` if there is one, and otherwise in SI once they are multiplied by `scale`."""

    numbers: Any
    unit: str | None = None
    scale: float | None = None


def strip(model: _native.Model, leaf: _native.Leaf, value: Any, unit: str | None = None) -> Bare:
    """Takes the unit off `value`. `unit` is that of its header, and a quantity's own unit wins over it."""
    if type(value) in _PLAIN:
        return Bare(value, unit)
    stated, name = stated_unit(value), value.name if is_a(value, "pandas", "Series") else None
    value = _unwrapped(value)
    if is_a(value, "pint", "Quantity") or is_a(value, "unyt", "unyt_array") or _astropy_unit(value) is not None:
        if leaf.kind != "quantity":
            raise InputError(f"`{leaf.name}` has no unit, but was given a quantity")
        if is_a(value, "pint", "Quantity"):
            numbers, scale = _units.to_si(value, leaf.name, leaf.si_unit)
            return Bare(numbers, scale=scale)
        return Bare(_from_unyt(leaf, value) if is_a(value, "unyt", "unyt_array") else _from_astropy(leaf, value))
    if stated is None:
        if unit is None and isinstance(name, str):
            _doubt_name(model, leaf, name)
        return Bare(value, unit)
    if not isinstance(stated, str):
        raise InputError(f"`{leaf.name}` was given a {type(value).__name__}, whose unit would be lost; give it in SI")
    if unit and unit != stated:
        raise InputError(f"`{leaf.name}` is in {unit} by its header, but in {stated} by its attributes")
    if leaf.kind == "quantity":
        return Bare(value, "1" if stated in _PURE else stated)
    if stated not in _PURE:
        raise InputError(f"`{leaf.name}` has no unit, but was given numbers in {stated}")
    return Bare(value)


def split_header(header: object) -> tuple[object, str | None]:
    """The name and the unit in `level [m]` or `level (m)`."""
    found = _HEADER.fullmatch(header) if isinstance(header, str) else None
    return (found[1], found[2] or found[3]) if found else (header, None)


def is_a(value: object, module: str, *names: str) -> bool:
    """A library that is not imported has made no value."""
    found = sys.modules.get(module)
    return found is not None and isinstance(value, tuple(getattr(found, name) for name in names))


def stated_unit(value: Any) -> Any:
    """What the attributes of a value say of its unit."""
    is_time = getattr(getattr(value, "dtype", None), "kind", "") in ("m", "M")
    if is_time or isinstance(value, datetime.date | datetime.timedelta):
        return None
    attrs = getattr(value, "attrs", None)
    found = [attrs[key] for key in ("units", "unit", "Units") if key in attrs] if isinstance(attrs, Mapping) else []
    # These two answer with a cell or a coordinate to any name.
    if not is_a(value, "pandas", "Series") and not is_a(value, "xarray", "DataArray"):
        found += [getattr(value, key, None) for key in ("units", "unit")]
    elif is_a(value, "xarray", "DataArray"):
        found += [getattr(value.data, key, None) for key in ("units", "unit")]
    stated = next((unit for unit in found if unit is not None), None)
    if isinstance(stated, Mapping) and hasattr(value, "name"):
        # The attributes of a data frame pass to its columns.
        stated = stated.get(value.name)
    stated = stated.decode(errors="replace") if isinstance(stated, bytes) else stated
    return stated.strip() or None if isinstance(stated, str) else stated


def _unwrapped(value: Any) -> Any:
    """The array inside a container, masked where pandas has its own mark for a missing value."""
    if is_a(value, "xarray", "DataArray", "Variable"):
        return value.data
    if is_a(value, "scipy.sparse", "sparray", "spmatrix"):
        return value.toarray()
    if is_a(value, "pandas.api.extensions", "ExtensionArray"):
        value = sys.modules["pandas"].Series(value)
    if not is_a(value, "pandas", "Series", "Index"):
        return value
    if isinstance(value.dtype, np.dtype) and value.dtype.kind != "O":
        return value.to_numpy()
    if hasattr(value.array, "quantity"):
        return value.array.quantity
    if isinstance(value.dtype, sys.modules["pandas"].SparseDtype):
        # The type of the stored values may not hold the fill value, such as NaN among integers.
        return np.ma.array(np.asarray(value.array), mask=np.asarray(value.isna()))
    if value.dtype.kind in "fiub":
        plain = value.dtype.numpy_dtype
        return np.ma.array(value.to_numpy(dtype=plain, na_value=plain.type(0)), mask=np.asarray(value.isna()))
    return np.ma.array(value.to_numpy(dtype=object), mask=np.asarray(value.isna()))


def _doubt_name(model: _native.Model, leaf: _native.Leaf, name: str) -> None:
    """A Series keeps its name through arithmetic, so the unit in it may or may not still hold."""
    unit, is_si = split_header(name)[1], True
    if unit is not None and leaf.kind == "quantity":
        with suppress(InputError):
            is_si = model.conversion(leaf, unit).apply(1.0) == 1.0
    if not is_si:
        message = f"`{leaf.name}` reads the Series `{name}` in SI; to use {unit}, give a data frame with that column"
        warnings.warn(message, stacklevel=2)


def _from_unyt(leaf: _native.Leaf, value: Any) -> Any:
    unyt = sys.modules["unyt"]
    # To unyt a mole is a pure number.
    if ("mol" in str(value.units)) != ("mol" in leaf.si_unit):
        raise _mismatch(leaf, value.units)
    try:
        target = unyt.Unit(_spelt(leaf) or "dimensionless", registry=value.units.registry)
        return unyt.unyt_array(np.asarray(value, dtype=float), value.units).to(target).view(np.ndarray)
    except unyt.exceptions.UnytError:
        raise _mismatch(leaf, value.units) from None


def _astropy_unit(value: Any) -> Any:
    if is_a(value, "astropy.units", "Quantity") or is_a(value, "astropy.table", "Column", "MaskedColumn"):
        return value.unit
    return None


def _from_astropy(leaf: _native.Leaf, value: Any) -> Any:
    units = sys.modules["astropy.units"]
    numbers = np.asarray(getattr(value, "unmasked", value), dtype=float)
    try:
        # Equivalencies that the user has enabled could turn a frequency into a length.
        with units.set_enabled_equivalencies([]):
            si = value.unit.to(units.Unit(_spelt(leaf)), numbers, equivalencies=units.temperature())
    except ValueError:
        raise _mismatch(leaf, value.unit) from None
    return np.ma.array(si, mask=value.mask) if hasattr(value, "mask") else si


def _spelt(leaf: _native.Leaf) -> str:
    """The SI unit with Python's powers. A model's own base unit is not another library's unit of that name."""
    if own := [symbol for symbol in re.findall(r"[^\W\d]\w*", leaf.si_unit) if symbol not in _units.SI_BASES]:
        raise InputError(f"`{leaf.name}` is in the model's own unit `{own[0]}`; give bare numbers or a Pint quantity")
    return _units.source_unit(leaf.si_unit).replace("^", "**")


def _mismatch(leaf: _native.Leaf, unit: object) -> InputError:
    return InputError(f"`{leaf.name}` takes {leaf.si_unit or 'a pure number'}, but was given {str(unit) or 'none'}")
