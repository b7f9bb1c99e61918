"""The manual's examples, the SciPy example, and what Jupyter shows. SCREENSHOTS names a folder for a picture."""

import math
import os
import re
import runpy
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

import graphcal_jit as gc


def test_the_manual(root: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(root)
    blocks = re.findall(r"```python\n(.*?)```", (root / "docs/python.md").read_text(), re.DOTALL)
    assert len(blocks) > 5
    exec("\n".join(blocks), {})


def test_scipy_finds_the_lightest_tank(root: Path) -> None:
    names = runpy.run_path(str(root / "examples/python/optimise.py"))
    # At full stress and volume the mass grows with the radius, so the tank is as long as it may be.
    radius = math.sqrt(2 / (3 * math.pi))
    assert names["best"] == pytest.approx({"radius": radius, "length": 3, "wall": radius * 2 / 140}, rel=1e-4)
    assert names["model"](names["best"]).ok


def test_notebook_output_draws_and_keeps_text_as_text(root: Path, kinds: gc.Model) -> None:
    name = "<img src=x>.gcl"
    model = gc.loads((root / "examples/transfer.gcl").read_text(), name=name)
    shown = [
        model,
        model.sample(5000, outputs=["delta_v", "propellant"], sensitivity=True),
        kinds.at({"parts": 0}, outputs=["share", "end", "doubled"], errors="keep"),
        model.evaluate(isp=[300.0, 330.0, "<img src=x>"], errors="keep"),
    ]
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    assert path, "this test needs Chromium on the PATH"
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=path).new_page()
        page.set_content('<body style="font:13px sans-serif">' + "<hr>".join(it._repr_html_() for it in shown))
        assert page.locator("img").count() == 0 and page.inner_text("body").count(name) == 3
        boxes = [bars.bounding_box() for bars in page.locator("svg path").all()]
        assert len(boxes) == 2 and all(box and box["width"] > 100 and box["height"] > 20 for box in boxes)
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=Path(folder) / "notebook.png", full_page=True)
