"""Checks of options, made before the compiled half sees them so that an error names its option."""

from __future__ import annotations

import math
import numbers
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


def probability(option: str, value: Any) -> float:
    if not isinstance(value, numbers.Real) or not 0 <= float(value) <= 1:
        raise InputError(f"`{option}` must be from 0 to 1, not {value!r}")
    return float(value)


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


def laws(vary: Mapping[str, str] | None) -> list[tuple[str, str]]:
    if not isinstance(vary, Mapping | None) or not all(isinstance(law, str) for law in (vary or {}).values()):
        raise InputError('`vary` must be like {"isp": "normal(mean: @isp, sd: 2.0 s)"}')
    return list((vary or {}).items())


def correlations(correlate: Mapping[tuple[str, str], float] | None) -> list[tuple[str, str, float]]:
    if not isinstance(correlate, Mapping | None) or not all(
        type(it) is tuple and len(it) == 2 for it in correlate or {}
    ):
        raise InputError('`correlate` must be like {("bore", "stroke"): 0.8}')
    return [(a, b, float(rho)) for (a, b), rho in (correlate or {}).items()]


def command(options: Mapping[str, Any], settings: Mapping[str, Any]) -> str:
    """The call that a report shows as its origin."""
    given = {key: options[key] for key in ("samples", "seed", "method", "quantiles")}
    given |= {key: "all" if key == "outputs" and it is True else it for key, it in settings.items() if it}
    return "model.sample(" + ", ".join(f"{key}={it!r}" for key, it in given.items()) + ")"
