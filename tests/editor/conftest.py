"""A small package on the disk, and an editor that talks to `graphcal lsp` through pytest-lsp."""

from collections.abc import AsyncIterator
from pathlib import Path

import pytest
import pytest_asyncio
from editor import MAIN, WATER, Editor


@pytest.fixture
def root(tmp_path: Path) -> Path:
    root = tmp_path / "a farm é"
    (root / "src/farm").mkdir(parents=True)
    (root / "graphcal.toml").write_text('[package]\nname = "farm"\n')
    (root / "src/farm.gcl").write_text(MAIN, encoding="utf-8")
    (root / "src/farm/water.gcl").write_text(WATER, encoding="utf-8")
    return root


@pytest_asyncio.fixture
async def editor(root: Path) -> AsyncIterator[Editor]:
    editor = await Editor.start(root)
    yield editor
    await editor.stop()
