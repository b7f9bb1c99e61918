"""The manual's set-up, in headless Neovim."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
from editor import GRAPHCAL, MAIN, PATIENCE, WATER

SESSION = """
local function wait(what, holds) assert(vim.wait(20000, holds, 20), "timed out: " .. what) end
local function shows(label)
  return vim.iter(vim.lsp.inlay_hint.get({ bufnr = 0 })):any(function(it) return it.inlay_hint.label == label end)
end
vim.cmd.edit("src/farm.gcl")
wait("values", function() return shows("= 2000 kg") end)
vim.cmd([[3s/= 2.0/=    3.0/]])
wait("new values", function() return shows("= 3000 kg") end)
vim.cmd([[4s/\\*/+/]])
wait("an error", function() return #vim.diagnostic.get(0) == 1 end)
vim.cmd([[4s/+/*/]])
wait("no error", function() return #vim.diagnostic.get(0) == 0 end)
vim.lsp.buf.format({ timeout_ms = 20000 })
vim.fn.search("@\\\\zsdensity")
vim.lsp.buf.rename("rho")
wait("the rename", function() return vim.fn.getline(4):find("@rho") ~= nil end)
vim.cmd.wall()
"""


def has_neovim() -> bool:
    probe = ["nvim", "--clean", "--headless", "+if has('nvim-0.11') | quit | else | cquit | endif"]
    return bool(shutil.which("nvim")) and subprocess.run(probe, timeout=PATIENCE).returncode == 0


@pytest.mark.skipif(not has_neovim(), reason="needs Neovim 0.11 or later")
def test_the_manuals_set_up(root: Path, tmp_path: Path) -> None:
    manual = (Path(__file__).parents[2] / "docs/editors.md").read_text(encoding="utf-8")
    script = tmp_path / "session.lua"
    script.write_text(manual.split("```lua")[1].split("```")[0] + SESSION)
    (tmp_path / "graphcal").symlink_to(GRAPHCAL)
    env = os.environ | {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}", "XDG_STATE_HOME": str(tmp_path)}
    command = ["nvim", "--clean", "--headless", "-n", "-l", str(script)]
    subprocess.run(command, cwd=root, env=env, check=True, timeout=4 * PATIENCE)
    assert (root / "src/farm/water.gcl").read_text(encoding="utf-8") == WATER.replace("density", "rho")
    body = MAIN.replace("density", "rho").replace("2.0", "3.0").split("\n", 1)[1]
    assert (root / "src/farm.gcl").read_text(encoding="utf-8").endswith(body)
