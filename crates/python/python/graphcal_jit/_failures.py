"""What went wrong in which row. Failures stay in arrays, since millions of rows may have one."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Failure:
    """The param or node `name` has no value at `index`, which is `()` for a single point."""

    index: tuple[int, ...]
    name: str
    message: str

    def _explained_by(self, explain: Callable[[], str]) -> Failure:
        # It is no field, so that comparing, printing and `asdict` leave it out.
        self.__dict__["_explain"] = explain
        return self

    @cached_property
    def evidence(self) -> str:
        """The place, operands, loops and calls of a failure at a single point. It is found when first read."""
        return str(self.__dict__.get("_explain", str)())

    def __str__(self) -> str:
        place = f"row {self.index[0] if len(self.index) == 1 else self.index}: " if self.index else ""
        return f"{place}{self.name}: {self.message}"


class Failures(Sequence[Failure]):
    """Failures in the order of their rows. A row may have several."""

    def __init__(
        self, shape: tuple[int, ...], rows: NDArray[Any], causes: NDArray[Any], messages: list[tuple[str, str]]
    ) -> None:
        self._shape, self._rows, self._causes, self._messages = shape, rows, causes, messages

    def __len__(self) -> int:
        return len(self._rows)

    @overload
    def __getitem__(self, at: int) -> Failure: ...
    @overload
    def __getitem__(self, at: slice) -> Failures: ...
    def __getitem__(self, at: int | slice) -> Failure | Failures:
        if isinstance(at, slice):
            return Failures(self._shape, self._rows[at], self._causes[at], self._messages)
        index = np.unravel_index(int(self._rows[at]), self._shape)
        return Failure(tuple(map(int, index)), *self._messages[self._causes[at]])

    def mask(self) -> NDArray[np.bool_]:
        """Whether each row has a failure."""
        failed = np.zeros(self._shape, dtype=bool)
        failed.reshape(-1)[self._rows] = True
        return failed

    def __repr__(self) -> str:
        return "[" + ", ".join([*map(repr, self[:5]), *["…"] * (len(self) > 5)]) + "]"
