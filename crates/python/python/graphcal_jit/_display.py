"""Tables for terminals and notebooks. Cells are text, and only this module makes markup of them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from itertools import islice
from typing import Any

from . import _native
from ._units import from_si

_MAX_ROWS = 60
_CELL = "padding:2px 10px;text-align:left;white-space:pre-wrap"


@dataclass(frozen=True)
class Bars:
    """A histogram, which only HTML shows."""

    edges: Sequence[float]
    counts: Sequence[int]


@dataclass(frozen=True)
class Bad:
    """Text that reports a failure."""

    text: str


Cell = str | Bars | Bad


class Table:
    """A header and the first rows. Columns with nothing in them are left out."""

    def __init__(self, header: Sequence[str], rows: Iterable[Sequence[Cell]], count: int) -> None:
        shown = list(islice(rows, _MAX_ROWS))
        used = [at for at in range(len(header)) if any(row[at] for row in shown)]
        self.rows: list[list[Cell]] = [[row[at] for at in used] for row in [header, *shown]] if shown else []
        self.rest = f"… and {count - len(shown):,} more" if count > len(shown) else ""

    def text(self) -> str:
        columns = [it for it in zip(*self.rows, strict=True) if not any(isinstance(cell, Bars) for cell in it)]
        texts = [[cell.text if isinstance(cell, Bad) else cell for cell in column] for column in columns]
        padded = [[cell.ljust(width) for cell in it] for it in texts for width in [max(map(len, it))]]
        lines = ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]
        return "\n".join([*lines, self.rest]).rstrip()

    def html(self) -> str:
        header, *body = (
            "<tr>" + "".join(f'<{tag} style="{_CELL}">{_markup(cell)}</{tag}>' for cell in row) + "</tr>"
            for at, row in enumerate(self.rows)
            for tag in ["td" if at else "th"]
        )
        style = "border-collapse:collapse;margin:6px 0;font-variant-numeric:tabular-nums"
        return f'<table style="{style}"><thead>{header}</thead><tbody>{"".join(body)}</tbody></table>{self.rest}'


class Shown:
    """Gives a class its `repr` and its look in Jupyter."""

    def _tables(self) -> tuple[str, list[Table]]:
        raise NotImplementedError

    def __repr__(self) -> str:
        title, tables = self._tables()
        return title + "\n" + "\n\n".join(table.text() for table in tables if table.rows)

    def _repr_html_(self) -> str:
        title, tables = self._tables()
        body = "".join(table.html() for table in tables if table.rows)
        # The classes keep MathJax from reading `$` in a user's text.
        return f'<div class="tex2jax_ignore mathjax_ignore"><strong>{escape(title)}</strong>{body}</div>'


def spread_text(leaf: _native.Leaf, spread: float, digits: int) -> str:
    """A spread, which has no offset. That of a level is given linearly."""
    if leaf.conversion.is_level:
        return f"{spread:.{digits}g} {leaf.si_unit}".rstrip() + " (linear)"
    return f"{spread / leaf.scale:.{digits}g} {leaf.unit}".rstrip()


def value_text(leaf: _native.Leaf, value: Any, digits: int = 6) -> str:
    """A value in its display unit."""
    if value is None:
        return ""
    if leaf.kind == "quantity":
        number = from_si(value, leaf.conversion)
        if leaf.conversion.is_level and not value > 0:
            return f"{value:.{digits}g} {leaf.si_unit}".rstrip()
        return f"{number:.{digits}g} {leaf.unit}".rstrip()
    if leaf.kind == "datetime":
        return f"{str(value).rstrip('0').rstrip('.')} {leaf.time_scale}"
    return str(value)


def _markup(cell: Cell) -> str:
    if isinstance(cell, str):
        return escape(cell)
    if isinstance(cell, Bad):
        return f'<span style="color:#d9412f;font-weight:600">{escape(cell.text)}</span>'
    low, span = cell.edges[0], cell.edges[-1] - cell.edges[0]
    if not 0 < span < float("inf") or not any(cell.counts):
        return ""
    places, tallest = [(edge - low) / span * 120 for edge in cell.edges], max(cell.counts)
    bars = zip(places, places[1:], cell.counts, strict=False)
    steps = "".join(f"H{left:.1f}V{24 - 24 * count / tallest:.1f}H{right:.1f}" for left, right, count in bars)
    return (
        '<svg width="120" height="24" role="img" aria-label="histogram" style="vertical-align:middle">'
        f'<path fill="#4c8dd6" d="M0 24{steps}V24Z"/></svg>'
    )
