"""The params and outputs of a model, and how a name selects one number or a whole value."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

from . import _native
from ._errors import unknown
from ._scalars import from_scalar

T = TypeVar("T", covariant=True)

# The key of a union's constructor among its fields. No field can have it, as it is a keyword.
CONSTRUCTOR = "type"
_STEP = re.compile(r"\[([^\]]*)\]|([^.\[]+)")


@dataclass(frozen=True)
class Variable:
    """One number of a param or node, such as `isp`, `flow[Day]` or `tank.level`.

    `default`, `min` and `max` are in `unit`, which is SI. The model prints it in `display_unit`.
    """

    name: str
    kind: Literal["quantity", "int", "bool", "label", "datetime"]
    unit: str
    display_unit: str
    default: Any
    min: Any
    max: Any
    labels: tuple[str, ...]
    time_scale: str | None

    @classmethod
    def _of(cls, leaf: _native.Leaf) -> Variable:
        default, low, high = (from_scalar(leaf, it) for it in (leaf.default, leaf.min, leaf.max))
        labels = tuple(leaf.labels)
        return cls(leaf.name, leaf.kind, leaf.si_unit, leaf.unit, default, low, high, labels, leaf.time_scale)


class Named(Mapping[str, T]):
    """A read-only dict that suggests a name when given a wrong one."""

    def __init__(self, noun: str, entries: Iterable[tuple[str, T]]) -> None:
        self._noun, self._entries = noun, dict(entries)

    def __getitem__(self, name: str) -> T:
        if name not in self._entries:
            raise unknown(self._noun, name, self._entries)
        return self._entries[name]

    def __contains__(self, name: object) -> bool:
        return name in self._entries

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __repr__(self) -> str:
        return "{" + ",\n ".join(f"{name!r}: {entry!r}" for name, entry in self._entries.items()) + "}"

    def _ipython_key_completions_(self) -> list[str]:
        return list(self._entries)


@dataclass
class Part:
    """A value or a part of one. A union with fields has both a `leaf` and `parts`."""

    name: str = ""
    leaf: str | None = None
    is_indexed: bool = False
    parts: dict[str, Part] = field(default_factory=dict)

    @classmethod
    def tree(cls, leaves: Iterable[str]) -> Part:
        root = cls()
        for leaf in leaves:
            part = root
            for key, is_key in _steps(leaf):
                part.is_indexed = is_key
                if key not in part.parts:
                    part.parts[key] = cls(f"{part.name}[{key}]" if is_key else f"{part.name}.{key}".lstrip("."))
                part = part.parts[key]
            part.leaf = leaf
        return root

    def find(self, name: str, noun: str) -> Part:
        if name in self.parts:
            return self.parts[name]
        steps = list(_steps(name)) if isinstance(name, str) else []
        part = self
        for key, _ in steps or [(name, False)]:
            part = part.child(key, noun)
        return part

    def has(self, key: object) -> bool:
        return str(key) in self.parts or f"#{key}" in self.parts

    def child(self, key: object, noun: str) -> Part:
        found = self.parts.get(str(key)) or self.parts.get(f"#{key}")
        if found is None:
            raise unknown(f"part of `{self.name}`:" if self.name else noun, key, self.parts)
        return found


def without_keys(name: str) -> str:
    """`state.speed` for `state[3 s].speed`."""
    return ".".join(step for step, is_key in _steps(name) if not is_key)


def is_part(leaf: str, name: str) -> bool:
    """Whether `name` holds the leaf, or is its name without the keys."""
    return leaf == name or leaf.startswith((f"{name}[", f"{name}.")) or without_keys(leaf) == name


def _steps(name: str) -> Iterator[tuple[str, bool]]:
    """The fields and keys in a name, and whether each is a key."""
    for keys, word in _STEP.findall(name):
        if word:
            yield word.strip(), False
        else:
            yield from ((key.strip(), True) for key in keys.split(","))
