"""Tests of the Python package. It must be importable; GRAPHCAL names the binary to compare with."""

from pathlib import Path

import pint
import pytest

import graphcal_jit as gc


@pytest.fixture(scope="session")
def root() -> Path:
    return Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def transfer(root: Path) -> gc.Model:
    return gc.load(root / "examples/transfer.gcl")


@pytest.fixture(scope="session")
def kinds() -> gc.Model:
    return gc.load(Path(__file__).with_name("kinds.gcl"))


@pytest.fixture(scope="session")
def units() -> pint.UnitRegistry:
    return pint.UnitRegistry()
