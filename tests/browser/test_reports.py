"""Opens each kind of report in Chromium. GRAPHCAL names the binary; SCREENSHOTS, a folder for pictures."""

import json
import os
import re
import shutil
import subprocess
from collections.abc import Callable, Iterator
from pathlib import Path

import pytest
from playwright.sync_api import Browser, Locator, Page, sync_playwright

ROOT = Path(__file__).resolve().parents[2]
GRAPHCAL = Path(os.environ.get("GRAPHCAL", ROOT / "target/debug/graphcal")).resolve()
EXAMPLES = ROOT / "examples"
BEAM = EXAMPLES / "beam.gcl"
LIFT = EXAMPLES / "lift/src/lift.gcl"
KINDS = Path(__file__).with_name("kinds.gcl")

LAST = ["Dependencies", "Reproduce"]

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


def row(page: Page, name: str, nth: int = 0) -> list[str]:
    return page.locator(f"tr:has(> td:first-child a:text-is('{name}'))").nth(nth).locator("td").all_text_contents()


def banner(page: Page) -> str:
    return (page.locator(".banner").first.get_attribute("class") or "").split()[1]


def test_run(report: Open) -> None:
    page = report("run", BEAM)
    assert sections(page) == ["Assertions", "Plots", "Results", "Inputs", "Constants", "Calculation", *LAST]
    assert row(page, "modulus") == ["modulus", "210", "GPa"]
    assert {"Deflection (mm)", "sag (mm)"} <= axis_titles(page)
    assert row(page, "strong_enough")[1:] == ["PASS", "safety_factor ≥ 1.67", "2.404694", "1.67", "+0.7347"]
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
    assert "--seed 7" in page.locator("pre").last.inner_text()


def test_charts_hold_the_known_distribution(report: Open) -> None:
    page = report("sample", KINDS, "-n", "50000")
    # `reach` is uniform from 2 km to 6 km, and `short` fails beyond a length of 2.5 km.
    for point in chart_rows(page, "reach: cumulative"):
        assert point["x"] == pytest.approx(2 + 4 * point["y"] / 100, abs=0.04)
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


NOTE = """
    pub index Side = { Top, Bottom, Left };
    index Turn = linspace(0.0, 1.0, step: 0.125);
    /// The <b>mass</b> on the hook.
    param mass: Mass(min: 1.0 kg, max: 3.0 kg) = 2.0 kg;
    param spare: Mass = 0.5 * @mass;
    param idle: Length = 1.0 m;
    node long: Dimensionless[900] = for i: range(900) { 1.0 };
    node grid: Dimensionless[2, 2] = table[2, 2] { 1.0, 2.0; 3.0, 4.0; };
    node weight: Force = (@mass + @spare) * 10.0 m/s^2 / 2.0;
    node slack: Dimensionless = sqrt(@mass / 1.0 kg - 1.9);
    node reach: Length[Side] = { Side.Top: 1.0 m, Side.Bottom: 3.0 m, Side.Left: 2.0 m };
    assert light = @weight < 20.0 N;
    assert taut = @slack < 9.0;
    assert short = for s: Side { @reach[s] < 4.0 m };
    #[expected_fail]
    assert wish = @weight < 1.0 N;
    pub plot bars = { mark: bar, encode: { x: for s: Side { s }, y: @reach } };
    pub plot orbit = {
        mark: line,
        encode: { x: for t: Turn { cos(t * 360.0 deg) }, y: for t: Turn { sin(t * 360.0 deg) } },
    };
"""


@pytest.fixture
def note(tmp_path: Path) -> Path:
    (path := tmp_path / "note.gcl").write_text(NOTE)
    return path


def figure(page: Page, caption: str) -> Locator:
    return page.locator(f"figure:has(figcaption:text-is('{caption}'))")


def test_a_page_is_a_calculation_note(report: Open, note: Path) -> None:
    page = report("run", note)
    assert row(page, "light")[1:] == ["PASS", "weight < 20.0 N", "15 N", "20 N", "+5 N"]
    assert row(page, "short")[3:] == ["3 m", "4 m", "+1 m"] and "[Bottom]" in row(page, "short")[2]
    assert row(page, "wish")[1] == "KNOWN MISS" and "hold: 3 of 4" in page.locator("header").inner_text()
    assert row(page, "weight") == ["weight", "15", "N"] and "m*kg" not in page.locator("main").inner_text()
    assert page.locator("h3:text-is('grid') + .scroll tbody tr").last.inner_text().split()[1:] == ["3", "4"]
    assert re.search(r"Model hash [0-9a-f]{64}", page.locator("main").inner_text())
    weight = page.locator(".statement:has(.own:text-is('weight'))")
    assert "note.gcl:10" in weight.inner_text() and weight.locator("b").inner_text() == "15 N"
    assert weight.locator(".fraction").nth(1).text_content() == "((2 kg + 1 kg) · 10.0 m/s^2)/(2.0)"
    assert page.locator(".comment").inner_text() == "The <b>mass</b> on the hook."
    page.locator("td a:text-is('light')").click()
    page.wait_for_selector(".trace")
    assert page.locator(".statement.traced .formula > .own").all_text_contents() == ["mass", "spare", "weight", "light"]
    assert page.locator(".graph g.traced").count() == 4


def test_included_declarations_and_their_errors(report: Open, tmp_path: Path) -> None:
    (path := tmp_path / "main.gcl").write_text("""
        dag part {
            param x: Dimensionless;
            /// Hidden inside.
            node inner: Dimensionless = sqrt(@x);
            pub node out: Dimensionless = 2.0 * @inner;
        }
        include part(x: -1.0).{ out };
    """)
    page = report("run", path)
    assert sections(page)[0] == "Errors" and "sqrt" in page.locator("td.bad").first.inner_text()
    assert "sqrt" in page.locator(".statement:has(.comment) .bad").inner_text()


def test_plots_follow_their_index(report: Open, note: Path) -> None:
    page = report("run", note)
    assert figure(page, "bars").locator(".role-axis-label text").all_text_contents()[:3] == ["Top", "Bottom", "Left"]
    points = re.findall(
        r"[ML]([-\d.e]+,[-\d.e]+)", figure(page, "orbit").locator(".mark-line path").get_attribute("d") or ""
    )
    assert len(points) == 9 and points[0] == points[-1]


def test_a_tooltip_gives_the_nearest_point(report: Open) -> None:
    page = report("run", BEAM)
    box, tip = figure(page, "deflection").locator(".mark-line path").bounding_box(), page.locator("#tip")
    assert box
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"]
    page.mouse.move(x + 2, y - 2)
    assert "(mm): -14.2405" in tip.inner_text()
    page.mouse.move(0, 0)
    assert tip.is_hidden()
    chart = figure(page, "deflection").locator(".chart")
    chart.dispatch_event("pointerdown", {"clientX": x, "clientY": y, "pointerType": "touch"})
    assert "-14.2405" in tip.inner_text() and tip.is_visible()
    chart.press("Home")
    chart.press("ArrowRight")
    assert "(mm): -2.2782" in tip.inner_text()

    page = report("sample", BEAM, "-n", "2000", "--output=sag")
    figure(page, "sag").locator(".chart").hover()
    assert re.search(r"\n50 % \(mm\): 1[34]\.\d\d?\n", tip.inner_text())


def test_the_banner_follows_the_exit_code(report: Open) -> None:
    assert banner(report("sample", "--study", EXAMPLES / "uq/tie_rod.toml", "-n", "2e4")) == "bad"
    assert banner(report("sample", KINDS, "-n", "2000", "--max-fail-rate", "0.9")) == "good"


def test_samples_show_what_is_unchecked_and_where_the_limits_are(report: Open, note: Path) -> None:
    page = report("sample", note, "-n", "5000", "--output=weight", "--sensitivity")
    assert sections(page)[0] == "Assertions" and row(page, "light")[1] == "FAIL" and row(page, "light")[-1] == "mass"
    assert (row(page, "taut")[1], row(page, "wish")[1]) == ("PARTLY UNCHECKED", "KNOWN MISS")
    assert figure(page, "weight: histogram").locator(".role-mark text").first.text_content() == "light"
    fixed = page.locator("h3:text-is('Not varied') + .scroll td.name").all_text_contents()
    assert fixed == ["idle"]
    assert page.locator("table:has(th:text-is('First order')) td.number").first.inner_text().startswith(("1.0", "0.9"))


def test_a_sweep_counts_every_point(report: Open, tmp_path: Path) -> None:
    (path := tmp_path / "dip.gcl").write_text("""
        param n: Int = 1;
        param idle: Int = 1;
        node cost: Int = if @n == 502 { -5 } else { @n };
        node a: Int = 1 / (@n - 700);
        node b: Dimensionless = sqrt(to_float(@n) - 3.0);
        assert sound = @n != 502;
        assert small = @b < 99.0;
    """)
    page = report("sweep", path, "--over=n = 1 .. 1000 : 1000", "--output=cost", "--output=a")
    assert row(page, "sound")[1:3] == ["FAIL", "1 of 1,000"] and row(page, "small")[1] == "PARTLY UNCHECKED"
    assert {"x": "502", "y": None, "z": "does not pass"} in chart_rows(page, "Where all pass")
    assert row(page, "cost")[1:3] == ["3", "n = 3"] and row(page, "cost", 1)[1:3] == ["-5", "n = 502 (does not pass)"]
    errors = " ".join(page.locator("table:has(th:text-is('Of this kind')) td.bad").all_text_contents())
    assert "sqrt" in errors and "division by zero" in errors


def test_an_included_param_is_swept_by_its_short_name(report: Open) -> None:
    page = report("sweep", LIFT, "--over=rated_load = 400.0 kg, 600.0 kg")
    assert "rated_load" not in " ".join(page.locator("h3:text-is('Not varied') + .scroll").all_inner_texts())


def test_cases(report: Open, tmp_path: Path) -> None:
    (table := tmp_path / "cases.csv").write_text("name,length [km]\n<i>near,1.5\nfar,2.8\n")
    page = report("run", KINDS, "--cases", table, "--output=reach")
    assert banner(page) == "bad" and row(page, "short")[1:3] == ["FAIL", "1 of 2"]
    assert "case 2: name = far" in row(page, "short")[-1] and page.locator("td:text-is('<i>near')").count() == 1


@pytest.mark.parametrize("width", [1200, 380])
def test_questions(report: Open, width: int) -> None:
    rod = EXAMPLES / "uq/tie_rod.gcl"
    commands: list[tuple[str, list[Argument]]] = [
        ("bad", ["compare", rod, rod, "--set=size=19.0 mm"]),
        ("good", ["reliability", rod, "--max-fail-rate=0.01"]),
        ("good", ["optimize", BEAM, "--maximize=stress"]),
        ("good", ["seek", rod, "--free=size", "--target=margin = 10.0 kN"]),
    ]
    for colour, command in commands:
        page = report(*command, width=width)
        assert banner(page) == colour and sections(page)[-3:] == ["Calculation", *LAST]


def test_a_dark_screen_prints_light(report: Open) -> None:
    page = report("run", BEAM)
    for media, paper in [("screen", "rgb(20, 24, 31)"), ("print", "rgb(255, 255, 255)")]:
        page.emulate_media(color_scheme="dark", media="screen" if media == "screen" else "print")
        assert page.evaluate("getComputedStyle(document.body).backgroundColor") == paper
