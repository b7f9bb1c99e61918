"""Keyword arguments, checked and put in the forms that the compiled half takes."""

from __future__ import annotations

import math
import numbers
import os
from collections.abc import Iterable, Mapping
from typing import Any

from ._errors import InputError, unknown
from ._results import Selection


def whole(option: str, value: Any, least: int = 0) -> int:
    """Takes `1e9` too."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not least <= value < 2**64 or value != math.floor(value):
        raise InputError(f"`{option}` must be a whole number from {least} up, not {value!r}")
    return int(value)


def threads(value: int | None) -> int | None:
    return None if value is None else whole("threads", value, 1)


def choice(option: str, value: str, known: tuple[str, ...]) -> str:
    if value not in known:
        raise unknown(f"`{option}`:", value, known)
    return value


def selection(outputs: str | Iterable[str] | None) -> Selection:
    if isinstance(outputs, str):
        return True if outputs == "all" else (outputs,)
    return None if outputs is None else tuple(outputs)


def for_native(selection: Selection) -> Any:
    return list(selection) if isinstance(selection, tuple) else selection


def laws(vary: Mapping[str, str] | None) -> list[str]:
    if not isinstance(vary, Mapping | None) or not all(isinstance(law, str) for law in (vary or {}).values()):
        raise InputError('`vary` must be like {"isp": "normal(mean: @isp, sd: 2.0 s)"}')
    return [f"{name} ~ {law}" for name, law in (vary or {}).items()]


def correlations(correlate: Mapping[tuple[str, str], float] | None) -> list[str]:
    if not isinstance(correlate, Mapping | None) or not all(
        type(it) is tuple and len(it) == 2 for it in correlate or {}
    ):
        raise InputError('`correlate` must be like {("bore", "stroke"): 0.8}')
    return [f"{a},{b}={float(rho)}" for (a, b), rho in (correlate or {}).items()]


def texts(options: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The options of a study as the command line spells their values. None is an option left out."""
    lists = ((name, value if isinstance(value, list) else [value]) for name, value in options.items())
    return [(name, _text(item)) for name, items in lists for item in items if item is not None]


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, numbers.Real):
        is_whole = isinstance(value, numbers.Integral) or float(value).is_integer()
        return str(math.floor(value) if is_whole else float(value))
    return os.fsdecode(value) if isinstance(value, os.PathLike | bytes) else str(value)


def command(design: Iterable[Any], keywords: Mapping[str, Any]) -> str:
    """The call that a report shows as its origin. Only beside a study does a keyword that is False matter."""
    given = dict(zip(("samples", "seed", "method", "quantiles"), design, strict=True))
    for key, value in keywords.items():
        if value or (value is False and keywords["study"]):
            given[key] = "all" if key == "outputs" and value is True else value
    return "model.sample(" + ", ".join(f"{key}={value!r}" for key, value in given.items()) + ")"
