"""The matrix functions on random matrices, against NumPy and SciPy."""

from pathlib import Path

import numpy as np
import pytest
from command import Point, points
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import csgraph

EPSILON = np.finfo(float).eps


def evaluate(folder: Path, inputs: dict[str, tuple[int, ...]], nodes: dict[str, str]) -> list[Point]:
    """Draws each element of the inputs from [-1, 1]. `nodes` gives the type and value of each output."""
    rng, lines = np.random.default_rng(0), []
    for name, shape in inputs.items():
        axes = ", ".join(map(str, shape))
        rows = rng.uniform(-1, 1, shape).reshape(shape[0], -1)
        cells = " ".join(", ".join(f"{x:.6f}" for x in row) + ";" for row in rows)
        lines.append(f"param {name}: Dimensionless(min: -1.0, max: 1.0)[{axes}] = table[{axes}] {{ {cells} }};")
    lines += [f"node {name}: {rest};" for name, rest in nodes.items()]
    model = folder / "model.gcl"
    model.write_text("\n".join(lines))
    return points(model, list(nodes), count=70)


@pytest.mark.parametrize("n", [1, 2, 3, 5, 12])
def test_lu(tmp_path: Path, n: int) -> None:
    nodes = {
        "x": f"Dimensionless[{n}] = solve(@a, @b)",
        "inverted": f"Dimensionless[{n}, {n}] = inverse(@a)",
        "volume": "Dimensionless = det(@a)",
    }
    for point in evaluate(tmp_path, {"a": (n, n), "b": (n,)}, nodes):
        a = point["a"].reshape(n, n)
        wanted = {"x": np.linalg.solve(a, point["b"]), "inverted": np.linalg.inv(a), "volume": np.linalg.det(a)}
        for name, value in wanted.items():
            error = np.linalg.norm(point[name] - value.ravel()) / np.linalg.norm(value)
            assert error <= 8 * n * EPSILON * np.linalg.cond(a), name


@pytest.mark.parametrize(("n", "m", "k"), [(1, 1, 1), (2, 3, 4), (7, 11, 2)])
def test_products(tmp_path: Path, n: int, m: int, k: int) -> None:
    nodes = {
        "ab": f"Dimensionless[{n}, {k}] = matmul(@a, @b)",
        "av": f"Dimensionless[{n}] = matmul(@a, @v)",
        "ua": f"Dimensionless[{m}] = matmul(@u, @a)",
        "uv": f"Dimensionless[{n}, {m}] = outer(@u, @v)",
        "squares": "Dimensionless = trace(matmul(@a, transpose(@a)))",
        "columns": f"Dimensionless[{m}] = reduce_cols(@a)",
        "size": "Dimensionless = norm(@v)",
        "normal": "Dimensionless[3] = cross(@p, @q)",
    }
    for point in evaluate(tmp_path, {"a": (n, m), "b": (m, k), "u": (n,), "v": (m,), "p": (3,), "q": (3,)}, nodes):
        a, b, u, v = point["a"].reshape(n, m), point["b"].reshape(m, k), point["u"], point["v"]
        # The products are rounded, then added in the order of the index, which fixes every bit.
        assert_array_equal(point["ab"], np.ravel(sum(np.outer(a[:, j], b[j]) for j in range(m))))
        wanted = {
            "ab": a @ b,
            "av": a @ v,
            "ua": u @ a,
            "uv": np.outer(u, v),
            "squares": np.trace(a @ a.T),
            "columns": a.sum(axis=0),
            "size": np.linalg.norm(v),
            "normal": np.cross(point["p"], point["q"]),
        }
        for name, value in wanted.items():
            assert_allclose(point[name], value.ravel(), rtol=1e-14, atol=1e-14, err_msg=name)


def test_all_shortest_paths_by_squaring(tmp_path: Path) -> None:
    """An element above 0.4 is an edge of that length. The length -1 stands for no path."""
    pairs = "for i: range(7), j: range(7)"
    edges = f"{pairs} {{ if i == j {{ Path(cost: 0.0) }} else {{ if @a[i, j] > 0.4 {{ Path(cost: @a[i, j]) }} else {{ NoPath }} }} }}"
    closure = f"iterate({edges}, max: 4, |d, pass| matmul(d, d))"
    lengths = f"{pairs} {{ match ({closure})[i, j] {{ Path {{ cost }} => cost, NoPath => -1.0 }} }}"
    for point in evaluate(tmp_path, {"a": (7, 7)}, {"lengths": f"Dimensionless[7, 7] = {lengths}"}):
        a = point["a"].reshape(7, 7)
        wanted = csgraph.floyd_warshall(np.where(a > 0.4, a, 0))
        assert_allclose(point["lengths"], np.nan_to_num(wanted, posinf=-1).ravel(), rtol=1e-14)
