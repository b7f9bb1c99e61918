"""What the race and the targets share: running a command, and naming the machine."""

import json
import os
import platform
import subprocess
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
MODELS = HERE.parent / "models"


def timed(*command: object, env: Mapping[str, str] | None = None, exit_code: int = 0) -> tuple[float, Any]:
    """Run a command, and return its wall-clock seconds and the JSON that it printed."""
    words = [str(word) for word in command]
    # A setting left in the caller's shell would change what a column measures.
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("GRAPHCAL_")}
    start = time.perf_counter()
    done = subprocess.run(words, capture_output=True, env={**inherited, "OPENBLAS_NUM_THREADS": "1", **(env or {})})
    seconds = time.perf_counter() - start
    if done.returncode != exit_code:
        sys.exit(f"{' '.join(words)}: exit code {done.returncode}\n{done.stderr.decode(errors='replace')}")
    return seconds, json.loads(done.stdout)


def machine() -> dict[str, Any]:
    """The processor's name, its widest vectors, and how many cores this process may use."""
    lines = (line.partition(":") for line in Path("/proc/cpuinfo").read_text().splitlines())
    facts = {key.strip(): value.strip() for key, _, value in lines}
    flags = facts.get("flags", "").split()
    return {
        "cpu": facts.get("model name", platform.machine()),
        "simd": "AVX-512" if "avx512dq" in flags else "AVX2" if "avx2" in flags else "128-bit vectors",
        "cores": len(os.sched_getaffinity(0)),
    }


def write_whole(path: Path, text: str) -> None:
    """Replace a file in one step."""
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    partial.write_text(text, encoding="utf-8")
    partial.replace(path)
