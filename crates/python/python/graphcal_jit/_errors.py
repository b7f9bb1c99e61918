"""The exceptions of the package. All of them pickle, so they can come back from a worker."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from ._failures import Failure

F = TypeVar("F")
R = TypeVar("R")


@dataclass(frozen=True)
class Diagnostic:
    """One compile error. `excerpt` shows it in its source; lines and columns count from 1."""

    code: str
    message: str
    hint: str | None
    file: str | None
    line: int | None
    column: int | None
    excerpt: str


class GraphcalError(Exception):
    """The base of every error that a model or its use can cause."""


class CompileError(GraphcalError):
    """A model, an override or a law does not compile. The message shows the source."""

    def __init__(self, text: str, diagnostics: Iterable[Diagnostic] = ()) -> None:
        super().__init__(text)
        self.diagnostics = tuple(diagnostics)


class InputError(GraphcalError, ValueError):
    """A name, value, unit or option does not suit the model."""


class UnknownNameError(InputError, KeyError, AttributeError):
    """There is nothing of that name. It suits both `result["name"]` and `result.name`."""

    def __str__(self) -> str:
        return str(self.args[0])


class FileError(GraphcalError, OSError):
    """A file cannot be read or written."""


class EvaluationError(GraphcalError):
    """A node failed, or an input is missing or out of bounds, in at least one row."""

    def __init__(self, text: str, failures: Sequence[Failure] = ()) -> None:
        super().__init__(text)
        self.failures = failures

    @cached_property
    def __notes__(self) -> list[str]:  # type: ignore[override]
        """What a traceback prints after the message. A caller that catches the error pays nothing for it."""
        return [it.evidence for it in self.failures[:5] if it.evidence]


def from_native(kind: str, text: str, diagnostics: Sequence[Mapping[str, Any]]) -> BaseException:
    """The exception that the compiled half raises."""
    if kind == "compile":
        return CompileError(text, (Diagnostic(**fields) for fields in diagnostics))
    return FileError(text) if kind == "file" else InputError(text)


def keeping_partial(work: Callable[[], F], present: Callable[[F], R]) -> R:
    """Presents what `work` finds. After Ctrl-C, what it had found so far is the exception's `partial`."""
    try:
        found = work()
    except KeyboardInterrupt as stop:
        held = vars(stop)
        held["partial"] = present(held.pop("_found")) if "_found" in held else None
        if held["partial"] is not None:
            stop.add_note("The result so far is this exception's `partial`; at a prompt, `sys.last_value.partial`.")
        raise
    return present(found)


def unknown(noun: str, name: object, known: Iterable[str]) -> UnknownNameError:
    """The error for a name that is not among `known`, with the nearest one that is."""
    names = {it.lower(): it for it in known}
    if near := difflib.get_close_matches(str(name).lower(), names, n=1):
        hint = f"did you mean `{names[near[0]]}`?"
    elif names:
        hint = "there are " + ", ".join(f"`{it}`" for it in list(names.values())[:12]) + ", …" * (len(names) > 12)
    else:
        hint = "there are none"
    return UnknownNameError(f"unknown {noun} `{name}`; {hint}")
