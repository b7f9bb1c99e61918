"""Pint quantities in and out. Pint is imported only to make one."""

from __future__ import annotations

import re
from fractions import Fraction
from typing import Any

import numpy as np

from . import _native
from ._errors import InputError

_FACTOR = re.compile(r"([*/]?)([^\W\d]\w*)(?:\^(-?\d+(?:/\d+)?))?")
SI_BASES = {"m", "s", "kg", "K", "A", "mol", "cd", "rad"}


def to_si(quantity: Any, name: str, si_unit: str) -> tuple[Any, float]:
    """Numbers and their scale, whose product is in `si_unit`. They are a copy only if the unit has an offset."""
    make = type(quantity)
    target = _pint_unit(make, si_unit)
    if _roots(make(1.0, quantity.units)) != _roots(make(1.0, target)):
        is_angle = quantity.dimensionality == target.dimensionality
        hint = "; an angle is a dimension of its own" if is_angle else ""
        raise InputError(f"`{name}` takes {si_unit or 'a pure number'}, but was given {quantity.units}{hint}")
    if make(0.0, quantity.units).m_as(target) == 0.0:
        return quantity.magnitude, float(make(1.0, quantity.units).m_as(target))
    # Pint would convert narrow floats in their own precision.
    return make(np.asanyarray(quantity.magnitude, dtype=float), quantity.units).m_as(target), 1.0


def from_si(si: Any, conversion: _native.Conversion) -> Any:
    """A number or an array in the unit of `conversion`. The level of zero or less is not finite."""
    if conversion.factor is not None:
        return si / conversion.factor
    floats = np.asarray(si, dtype=float)
    numbers = np.frombuffer(conversion.invert(floats.tobytes())).reshape(floats.shape)
    if np.ma.isMaskedArray(si):
        return np.ma.array(numbers, mask=np.ma.getmask(si))
    return numbers if isinstance(si, np.ndarray) else float(numbers)


def make_quantity(si: Any, si_unit: str, registry: Any) -> Any:
    if registry is None:
        import pint

        registry = pint.get_application_registry()
    return registry.Quantity(si, _pint_unit(registry.Quantity, si_unit))


def source_unit(si_unit: str) -> str:
    """The unit as a model writes it."""
    return re.sub(r"\^(-?\d+/\d+)", r"^(\1)", si_unit)


def _pint_unit(make: Any, si_unit: str) -> Any:
    unit = make(1.0, "").units
    for sign, symbol, power in _FACTOR.findall(si_unit):
        try:
            base = make(1.0, symbol)
        except AttributeError:
            base = None
        # A model's own base unit must not be taken for a Pint unit that shares its symbol.
        if base is None or (symbol not in SI_BASES and base.to_root_units().units != base.units):
            raise InputError(f"the Pint registry has no base unit `{symbol}`; define it there")
        exponent = Fraction(power or 1) * (-1 if sign == "/" else 1)
        unit *= base.units ** (int(exponent) if exponent.denominator == 1 else float(exponent))
    return unit


def _roots(quantity: Any) -> dict[str, float]:
    """The powers of base units. Unlike Pint's dimensions, they tell Hz from rad/s."""
    powers = quantity.to_root_units().unit_items()
    return {name: round(float(power), 9) for name, power in powers if name != "count"}
