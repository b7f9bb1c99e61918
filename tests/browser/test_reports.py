"""Opens each kind of report in Chromium. GRAPHCAL names the binary; SCREENSHOTS, a folder for pictures."""

import json
import os
import re
import shutil
import subprocess
from collections.abc import Callable, Iterator
from pathlib import Path

import pytest
from playwright.sync_api import Browser, Page, sync_playwright

ROOT = Path(__file__).resolve().parents[2]
GRAPHCAL = Path(os.environ.get("GRAPHCAL", ROOT / "target/debug/graphcal")).resolve()
EXAMPLES = ROOT / "examples"
BEAM = EXAMPLES / "beam.gcl"
KINDS = Path(__file__).with_name("kinds.gcl")

Open = Callable[..., Page]
Argument = str | Path


def write_report(path: Path, *arguments: Argument) -> Path:
    done = subprocess.run([GRAPHCAL, *arguments, "--report", path], capture_output=True, text=True, timeout=120)
    assert done.returncode in (0, 1) and path.exists(), done.stderr
    return path


@pytest.fixture(scope="session")
def browser() -> Iterator[Browser]:
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    assert path, "these tests need Chromium on the PATH"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def report(browser: Browser, tmp_path: Path, request: pytest.FixtureRequest) -> Iterator[Open]:
    """Opens the report of a command. Every chart must draw, with no complaint and no request."""
    page = browser.new_page(offline=True)
    problems: list[str] = []
    path = tmp_path / "report.html"
    page.on("console", lambda message: problems.append(f"{message.type}: {message.text}"))
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on("request", lambda it: None if it.url == path.as_uri() else problems.append(f"request: {it.url}"))

    def open_report(*arguments: Argument, width: int = 1200) -> Page:
        page.set_viewport_size({"width": width, "height": 900})
        page.goto(write_report(path, *arguments).as_uri())
        page.wait_for_selector("body[data-drawn]", timeout=120_000)
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=Path(folder, re.sub(r"\W+", "-", request.node.name) + ".png"), full_page=True)
        assert problems == []
        assert page.locator(".chart:not(:has(.role-mark path[d]))").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        return page

    yield open_report
    page.close()
    assert problems == []


def sections(page: Page) -> list[str]:
    return page.locator("h2").all_text_contents()


def axis_titles(page: Page) -> set[str]:
    return set(page.locator(".role-axis-title, .role-legend-title").all_text_contents())


def chart_rows(page: Page, caption: str) -> list[dict]:
    text = page.locator(f"figure:has(figcaption:text-is('{caption}')) script").text_content()
    return json.loads(text or "")["data"]["values"]


def test_run(report: Open) -> None:
    page = report("run", BEAM)
    assert sections(page) == ["Plots", "Inputs", "Constants", "Results", "Assertions", "Dependencies", "Reproduce"]
    assert page.locator("tr:has(td:text-is('modulus')) td").all_text_contents() == ["modulus", "210", "GPa"]
    assert {"Deflection (mm)", "sag (mm)"} <= axis_titles(page)
    assert page.locator(".graph .failed").count() == 0


def test_layers_and_figures(report: Open, tmp_path: Path) -> None:
    model = tmp_path / "plots.gcl"
    model.write_text(re.findall(r"```\w*\n(.*?)```", (ROOT / "docs/language/plots.md").read_text(), re.S)[0])
    assert report("run", model).locator("figure.wide .role-title-text", has_text="Brakes").count() == 1


def test_geometric_axis(report: Open) -> None:
    page = report("sweep", KINDS, "--over=gain = 0.001, 0.01, 0.1, 1.0", "--output=gained")
    assert {"0.001", "0.01", "0.1"} <= set(page.locator(".role-axis-label text").all_text_contents())


def test_failed_run(report: Open) -> None:
    page = report("run", KINDS, "--set", "parts=0")
    assert page.locator(".graph .failed title").all_text_contents() == ["share"]
    assert page.locator(".graph .blocked title").all_text_contents() == ["twice"]
    assert "division by zero" in page.locator("td.bad").first.inner_text()


@pytest.mark.parametrize("width", [1200, 380])
def test_sample(report: Open, width: int) -> None:
    options = ["-n", "20000", "--seed", "7", "--sensitivity", "--output=stress", "--output=sag"]
    page = report("sample", BEAM, *options, width=width)
    assert {"Percentile bands", "Distributions", "Sensitivity", "Failures", "Plots"} <= set(sections(page))
    assert {"stress (MPa)", "sag (mm)", "point_load (kN)", "Failure rate (%)"} <= axis_titles(page)
    assert "--seed 7" in page.locator("pre").inner_text()


def test_charts_hold_the_known_distribution(report: Open) -> None:
    page = report("sample", KINDS, "-n", "50000")
    # `reach` is uniform from 2 km to 6 km, and `short` fails beyond a length of 2.5 km.
    for row in chart_rows(page, "reach: cumulative"):
        assert row["x"] == pytest.approx(2 + 4 * row["y"] / 100, abs=0.04)
    assert sum(row["y"] for row in chart_rows(page, "reach: histogram")) == pytest.approx(100)
    bars = page.locator("h3:text-is('Where short fails') ~ .charts").first.locator("script").nth(1)
    rows = json.loads(bars.text_content() or "")["data"]["values"]
    assert {row["y"] for row in rows if row["x2"] < 2.5} == {0}
    assert {row["y"] for row in rows if row["x"] > 2.5} == {100}
    page.locator("figure:has(figcaption:text-is('reach: histogram')) .role-mark path").nth(5).hover()
    assert "reach (km): 2." in page.locator("#tip").inner_text()


def test_sampled_dates(report: Open) -> None:
    page = report("sample", EXAMPLES / "launch.gcl", "-n", "5000")
    assert "onboard_clock (GPST)" in axis_titles(page)
    curve = page.locator("figure:has(figcaption:text-is('onboard_clock: cumulative')) .mark-line path").bounding_box()
    assert curve and curve["width"] > 300


@pytest.mark.parametrize(
    "axes",
    [
        ["length = 0.5 km .. 3.0 km : 11"],
        ["length = 1.0 km .. 3.0 km : 21", "parts"],
        ["length = 1.0 km .. 3.0 km : 9", "parts", "mode"],
        ["mode"],
    ],
    ids=["one", "two", "three", "labels"],
)
def test_sweep(report: Open, axes: list[str]) -> None:
    page = report("sweep", KINDS, *(f"--over={axis}" for axis in axes), "--output=cost", "--output=twice")
    assert "cost" in axis_titles(page)
    assert ("slices" in page.locator("main").inner_text()) == (len(axes) > 2)


def test_thinned_heat_map(report: Open) -> None:
    axes = ["--over=length = 1.0 km .. 3.0 km : 401", "--over=gain = 0.0 .. 1.0 : 201"]
    page = report("sweep", KINDS, *axes, "--output", "gained")
    assert "of the 80,601 points" in page.locator("header").inner_text()
    cells = chart_rows(page, "gained")
    assert 1000 < len(cells) <= 4096
    for cell in cells:
        assert cell["z"] == pytest.approx(float(cell["x"]) * float(cell["y"]))


def test_hostile_text_stays_text(report: Open, tmp_path: Path) -> None:
    text = "</script><!--<img src=x onerror=alert(1)>'+datum.x+'&amp;\\"
    model = tmp_path / "<img src=x onerror=alert(1)>\"'&amp;.gcl"
    model.write_text(f"""
        pub index Key = {{ Constructor, ToString }};
        param datum: Dimensionless(min: 0.0, max: 1.0) = 0.5;
        param constructor: Dimensionless(min: 0.0, max: 1.0) = 0.5;
        node y: Dimensionless[Key] = for k: Key {{ @datum * @constructor }};
        assert small = @datum < 0.7;
        pub plot p = {{
            mark: bar,
            encode: {{ x: for k: Key {{ k }}, y: @y, color: "{text}." }},
            title: "{text}.", x_label: "{text}.",
        }};
    """)
    commands: list[list[str]] = [["run"], ["sample", "--sensitivity"], ["sweep", "--over=datum", "--over=constructor"]]
    for command, *options in commands:
        page = report(command, model, *options)
        assert model.name in page.locator("h1").inner_text()
        assert page.locator("img").count() == 0
        assert page.locator(".role-title-text").text_content() == f"{text}."
        page.locator("figure:has(figcaption:text-is('p')) .role-mark path").first.hover()
        assert text in page.locator("#tip").inner_text()


def test_size_does_not_grow_with_the_samples(tmp_path: Path) -> None:
    few, many = (write_report(tmp_path / f"{n}.html", "sample", KINDS, "-n", n) for n in ["10000", "500000"])
    assert many.stat().st_size < 1.02 * few.stat().st_size
