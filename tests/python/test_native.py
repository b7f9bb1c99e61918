"""The native module where it touches raw memory: every layout of an array is read as NumPy reads it."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pytest
from numpy.typing import NDArray

from graphcal_jit import GraphcalError, _native

SOURCE = """
index Shift = { Day, Night };
param x: Dimensionless(min: 0.0);
param n: Int;
param on: Bool;
param shift: Shift;
param start: Datetime;
node twice: Dimensionless = 2.0 * @x;
node share: Int = 1000000 / @n;
node off: Bool = !@on;
node same: Shift = @shift;
node end: Datetime = @start + 1.0 s;
"""
ROWS = 3001


def unaligned(array: NDArray[Any]) -> NDArray[Any]:
    return np.frombuffer(b"\0" + array.tobytes(), array.dtype, offset=1).reshape(array.shape)


LAYOUTS: dict[str, Callable[[NDArray[Any]], NDArray[Any]]] = {
    "plain": lambda array: array,
    "strided": lambda array: np.repeat(array, 3, axis=0)[1::3],
    "backwards": lambda array: array[::-1],
    "broadcast": lambda array: np.broadcast_to(array[7], array.shape),
    "swapped": lambda array: array.astype(array.dtype.newbyteorder()),
    "unaligned": unaligned,
}


@pytest.fixture(scope="module")
def function() -> _native.Function:
    model = _native.Model.from_source("kinds.gcl", SOURCE, [])
    return model.function(["x", "n", "on", "shift", "start"], None, "jit")


def inputs() -> list[NDArray[Any]]:
    row = np.arange(ROWS)
    return [row / 2, row + 1, row % 3 == 0, (row % 2).astype(np.uint32), np.column_stack([row * 60, row])]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(function: _native.Function, layout: str) -> None:
    x, n, on, shift, start = given = [LAYOUTS[layout](array) for array in inputs()]
    outputs, failed, _, _ = function.columns(ROWS, [(array, None) for array in given], None)
    assert len(failed) == 0
    for (values, present), expected in zip(outputs, [2 * x, 10**6 // n, ~on, shift, start + [1, 0]], strict=True):
        assert present is None
        np.testing.assert_array_equal(values, expected)


def test_failures_keep_their_rows(function: _native.Function) -> None:
    x, n, on, shift, start = given = inputs()
    x[5], n[2000], shift[2500], start[3000, 1] = -1.0, 0, 2, 2**32
    outputs, failed, causes, messages = function.columns(ROWS, [(array, None) for array in given], None)
    assert failed.tolist() == [5, 2000, 2500, 3000]
    assert [messages[cause][0] for cause in causes] == ["x", "share", "shift", "start"]
    present = outputs[1][1]
    assert present is not None and np.flatnonzero(~present).tolist() == [2000]


def test_no_rows(function: _native.Function) -> None:
    outputs, failed, _, _ = function.columns(0, [(array[:0], None) for array in inputs()], None)
    assert [len(values) for values, _ in outputs] == [0] * 5 and len(failed) == 0


def test_a_short_array_is_refused(function: _native.Function) -> None:
    with pytest.raises(GraphcalError, match=f"expected {ROWS + 1} rows"):
        function.columns(ROWS + 1, [(array, None) for array in inputs()], None)
