#!/usr/bin/env python3
"""Write the figures that race.py and targets.py saved into performance.md and race.svg.

Each file gives one table, and the first race gives the chart. Only the text between the page's
markers is replaced, and only for the kinds of file that are given.
"""

import argparse
import json
import math
import sys
from html import escape
from pathlib import Path
from typing import Any

from common import ROOT, write_whole
from race import PEERS, VARIANTS, lead_of, standing

Saved = dict[str, Any]

NAMES = {
    "numpy": "NumPy",
    "jax": "JAX",
    "numba": "Numba",
    "drjit": "Dr.Jit",
    "c": "C",
    "graphcal": "Graphcal",
    "avx2": "Held to AVX2",
    "cranelift": "Cranelift only",
}
COLOURS = {"numpy": "#56b4e9", "jax": "#cc79a7", "numba": "#009e73", "drjit": "#8c959f", "graphcal": "#d55e00"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--docs", type=Path, default=ROOT / "docs", help="the folder of performance.md")
    args = parser.parse_args()
    saved = [read(path) for path in args.files]
    races, targets = [s for s in saved if "ns" in s], [s for s in saved if "targets" in s]
    page = (args.docs / "performance.md").read_text(encoding="utf-8")
    if targets:
        page = replace(page, "targets", [targets_table(s) for s in targets])
    if races:
        image = "![Speed of each contender on each model, relative to the fastest Python peer](race.svg)"
        page = replace(page, "race", [image, *map(race_table, races)])
        write_whole(args.docs / "race.svg", chart(races[0]))
    write_whole(args.docs / "performance.md", page)


def read(path: Path) -> Saved:
    try:
        saved = json.loads(path.read_text())
    except (OSError, ValueError) as error:
        sys.exit(f"{path}: {error}")
    if not isinstance(saved, dict) or not ("ns" in saved or "targets" in saved):
        sys.exit(f"{path}: not saved by race.py or targets.py")
    if any("graphcal" not in row for row in saved.get("ns", {}).values()):
        sys.exit(f"{path}: Graphcal was not in this race")
    return saved


def replace(page: str, name: str, blocks: list[str]) -> str:
    before, start, rest = page.partition(f"<!-- {name} -->")
    _, end, after = rest.partition(f"<!-- /{name} -->")
    if not end:
        sys.exit(f"performance.md lacks the markers <!-- {name} --> and <!-- /{name} -->")
    return "\n\n".join([before + start, *blocks, end + after])


def figure(value: float) -> str:
    """Three significant digits or the whole number, never with an exponent."""
    return f"{value:,.{max(0, 2 - math.floor(math.log10(value)))}f}"


def setting(saved: Saved) -> str:
    cores = f"{saved['cores']} core{'s' * (saved['cores'] > 1)}"
    scale = f", at {saved['scale']:g} times the usual samples" * (saved["scale"] != 1)
    return f"{cores} of {saved['cpu']} with {saved['simd']}{scale}"


def table(head: list[str], rows: list[list[str]]) -> str:
    rule = ["---"] + ["---:"] * (len(head) - 1)
    return "\n".join(f"| {' | '.join(row)} |" for row in [head, rule, *rows])


def race_table(saved: Saved) -> str:
    times = saved["ns"]
    columns = list(next(iter(times.values())))
    rows = [
        [f"`{model}`", *(figure(row[c]) if c in row else "" for c in columns), f"{lead_of(row, 'graphcal'):.2f}×"]
        for model, row in times.items()
    ]
    summary = [[NAMES[c], *(f"{x:.2f}×" for x in standing(times, c))] for c in columns if c in VARIANTS]
    peers = ", ".join(f"{NAMES[peer]} {saved['versions'][peer]}" for peer in PEERS)
    return "\n\n".join(
        [
            f"Nanoseconds per sample on {setting(saved)}. Best of {saved['rounds']}; {peers}.",
            table(["Model", *(NAMES[c] for c in columns), "Graphcal's lead"], rows),
            table(["Over all models", "Mean lead", "Least lead", "Mean time relative to C"], summary),
        ]
    )


def targets_table(saved: Saved) -> str:
    rows = [
        [
            t["what"],
            f"{figure(t['ours'])} {t['unit']}",
            f"{t['against']}: {figure(t['theirs'])} {t['unit']}",
            t["result"],
            t["target"],
            "yes" if t["met"] else "no",
        ]
        for t in saved["targets"]
    ]
    return f"On {setting(saved)}.\n\n" + table(["Job", "Graphcal", "Against", "Result", "At most", "Met"], rows)


def chart(saved: Saved) -> str:
    """Bars of speed on a linear scale. The chart paints its own ground, so it reads on any page."""
    speeds = {model: {c: lead_of(row, c) for c in COLOURS} for model, row in saved["ns"].items()}
    left, top, span, bar = 90, 84, 560, 12
    group = bar * len(COLOURS) + 14
    width, height = 760, top + group * len(speeds)
    unit = span / max(speed for row in speeds.values() for speed in row.values())
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}"'
        ' role="img" font-family="system-ui, sans-serif" font-size="13">',
        "<title>Speed relative to the fastest Python peer</title>",
        "<style>@media (prefers-color-scheme: dark) { .ground { fill: #0d1117 } text { fill: #e6edf3 } }</style>",
        f'<rect class="ground" width="{width}" height="{height}" rx="6" fill="#fff"/>',
        '<text x="16" y="24" font-size="15" font-weight="bold">'
        "Speed relative to the fastest of the four Python peers (longer is faster)</text>",
        f'<text x="16" y="43">{escape(setting(saved))}</text>',
    ]
    for i, (contender, colour) in enumerate(COLOURS.items()):
        parts.append(f'<rect x="{left + 100 * i}" y="58" width="12" height="12" fill="{colour}"/>')
        parts.append(f'<text x="{left + 100 * i + 17}" y="69">{NAMES[contender]}</text>')
    for i, (model, row) in enumerate(speeds.items()):
        parts.append(f'<text x="{left - 8}" y="{top + i * group + 34}" text-anchor="end">{escape(model)}</text>')
        for j, (contender, speed) in enumerate(row.items()):
            y, length = top + i * group + j * bar, speed * unit
            weight = "bold" if contender == "graphcal" else "normal"
            parts.append(f'<rect x="{left}" y="{y}" width="{length:.1f}" height="10" fill="{COLOURS[contender]}"/>')
            parts.append(
                f'<text x="{left + length + 5:.1f}" y="{y + 9}" font-size="10" font-weight="{weight}">'
                f"{speed:.2f}× {NAMES[contender]}</text>"
            )
    return "\n".join([*parts, "</svg>\n"])


if __name__ == "__main__":
    main()
