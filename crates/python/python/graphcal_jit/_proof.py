"""What holds for every value of a model's bounded params."""

from __future__ import annotations

import copy
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from ._names import Named


@dataclass(frozen=True)
class Verdict:
    """Whether a node always has a value, or an assertion always passes.

    `message` is the failure, or what could not be ruled out. `model.with_params(verdict.params)` fails
    in that way.
    """

    status: Literal["proved", "fails", "undecided"]
    message: str | None
    params: Mapping[str, str] | None


class Proof:
    """The result of `Model.prove`. Each range is the least and the greatest value, in SI."""

    def __init__(self, text: str) -> None:
        self._data: dict[str, Any] = json.loads(text)
        self.ok: bool = self._data["proved"]
        self.verdicts: Mapping[str, Verdict] = Named(
            "verdict", ((name, _verdict(it)) for name, it in self._data["verdicts"].items())
        )
        self.ranges = _ranges("output", self._data["ranges"])
        self.inputs = _ranges("input", self._data["inputs"])
        self.held: tuple[str, ...] = tuple(self._data["held"])

    def to_dict(self) -> dict[str, Any]:
        """What `graphcal prove --format json` prints, without its command lines."""
        return copy.deepcopy(self._data)

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        statuses: list[str] = [it.status for it in self.verdicts.values()]
        proved, fails, undecided = map(statuses.count, ("proved", "fails", "undecided"))
        return f"<Proof: {proved} proved, {fails} failing, {undecided} undecided>"


def _verdict(data: Mapping[str, Any]) -> Verdict:
    params = dict(it.split("=", 1) for it in data["set"]) if "set" in data else None
    return Verdict(data["status"], data.get("message"), params)


def _ranges(noun: str, data: Mapping[str, Any]) -> Mapping[str, tuple[Any, Any]]:
    return Named(noun, ((name, (it["min"], it["max"])) for name, it in data.items()))
