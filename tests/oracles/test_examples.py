"""The examples against SciPy and NetworkX, each by another method than the model's own."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from command import ROOT, graphcal, points
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, optimize

EXAMPLES = ROOT / "examples"


def test_truss() -> None:
    """Assembles the stiffness of all twelve freedoms bar by bar, then strikes out the supports."""
    joints = np.array([[0, 0], [4, 0], [8, 0], [12, 0], [4, 3], [8, 3]], dtype=float)
    bars = [["ABCDEF".index(joint) for joint in bar] for bar in "AB BC CD AE EF FD BE CF BF CE".split()]
    areas = np.array([8, 8, 8, 10, 10, 10, 6, 6, 4, 4]) * 1e-4
    free = [2, 3, 4, 5, 6, 8, 9, 10, 11]
    for point in points(EXAMPLES / "truss.gcl", ["movement", "tension", "peak_stress", "sag"]):
        sections = areas * (1 - point["rust"])
        stiffness, elements = np.zeros((12, 12)), []
        for (a, b), section in zip(bars, sections, strict=True):
            length = linalg.norm(joints[b] - joints[a])
            cosines = np.concatenate([joints[a] - joints[b], joints[b] - joints[a]]) / length
            freedoms, rate = [2 * a, 2 * a + 1, 2 * b, 2 * b + 1], point["modulus"][0] * section / length
            stiffness[np.ix_(freedoms, freedoms)] += rate * np.outer(cosines, cosines)
            elements.append((freedoms, rate * cosines))
        load, movement = np.zeros(12), np.zeros(12)
        load[[3, 5, 8]] = -point["left_load"][0], -point["right_load"][0], point["wind"][0]
        movement[free] = linalg.solve(stiffness[np.ix_(free, free)], load[free], assume_a="pos")
        tension = np.array([rates @ movement[freedoms] for freedoms, rates in elements])

        assert_allclose(point["movement"], movement[free], rtol=0, atol=1e-14)
        assert_allclose(point["tension"], tension, rtol=0, atol=1e-7)
        assert_allclose(point["peak_stress"], max(abs(tension) / sections), rtol=1e-12)
        assert_allclose(point["sag"], max(-movement[[3, 5]]), rtol=1e-12)


def test_kepler() -> None:
    mu, earth = 3.986004418e14, 6378137.0
    for point in points(EXAMPLES / "kepler.gcl", ["anomaly", "altitude", "speed"]):
        near, far = earth + point["perigee"][0], earth + point["apogee"][0]
        a, e = (near + far) / 2, (far - near) / (far + near)
        mean = np.sqrt(mu / a**3) * point["since_perigee"][0]
        anomaly = optimize.brentq(lambda x, e, mean: x - e * np.sin(x) - mean, 0, 7, args=(e, mean), xtol=1e-15)
        b, rate = np.sqrt(near * far), np.sqrt(mu / a**3) / (1 - e * np.cos(anomaly))
        radius = np.hypot(a * (np.cos(anomaly) - e), b * np.sin(anomaly))

        assert_allclose(point["anomaly"], anomaly, rtol=1e-13)
        assert_allclose(point["altitude"], radius - earth, rtol=1e-12)
        assert_allclose(point["speed"], rate * np.hypot(a * np.sin(anomaly), b * np.cos(anomaly)), rtol=1e-12)


def test_grid() -> None:
    lines = [(0, 1), (0, 2), (2, 3), (1, 3), (2, 4), (4, 5), (5, 1)]
    ratings = np.array([38, 41, 40, 44, 36, 39, 37])
    outcomes = set()
    for point in points(EXAMPLES / "grid.gcl", ["powered", "dark"]):
        graph = nx.empty_graph(6)
        graph.add_edges_from(line for line, stands in zip(lines, point["gust"] <= ratings, strict=True) if stands)
        powered = nx.node_connected_component(graph, 0)
        outcomes.add(frozenset(powered))

        assert_array_equal(point["powered"], [place in powered for place in range(6)])
        assert point["dark"] == 6 - len(powered)
    assert len(outcomes) > 5


def test_routes() -> None:
    roads = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 4), (3, 4), (2, 5), (3, 5), (5, 0)]
    clear = np.array([2, 4, 1.5, 4.5, 4, 1.5, 3.5, 1, 6]) * 60
    to_the_docks = set()
    for point in points(EXAMPLES / "routes.gcl", ["response"]):
        graph = nx.DiGraph((a, b, {"weight": t}) for (a, b), t in zip(roads, clear * point["traffic"], strict=True))
        times, routes = nx.single_source_dijkstra(graph, 0)
        to_the_docks.add(tuple(routes[5]))

        assert_allclose(point["response"], [times[district] for district in range(6)], rtol=1e-15)
    assert len(to_the_docks) == 3


def test_pagerank() -> None:
    rows = ["021110", "101000", "100120", "113000", "101001", "000000"]
    links = np.array([[int(count) for count in row] for row in rows])
    for point in points(EXAMPLES / "pagerank.gcl", ["rank"]):
        graph = nx.from_numpy_array(links * point["appeal"], create_using=nx.DiGraph)
        rank = nx.pagerank(graph, alpha=point["damping"][0], tol=1e-14, max_iter=1000)

        assert_allclose(point["rank"], [rank[page] for page in range(6)], rtol=0, atol=1e-11)


def test_mass_budget() -> None:
    for point in points(EXAMPLES / "mass_budget.gcl", ["margin"]):
        bus = np.dot([28, 21, 12.5, 6, 4.5], 1 + point["growth"])
        wet = bus + point["instrument"].sum() + point["harness"] + point["propellant"]

        assert_allclose(point["margin"], 150 - wet, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("right", "wrong", "named"),
    [
        (" + @harness;", ";", "harness"),
        ("sum(@subsystem)", "sum(@subsystem) + @harness", "harness"),
        (" + @instrument[Instrument.Spectrometer]", "", "Spectrometer"),
    ],
)
def test_a_miscounted_mass_is_refused(tmp_path: Path, right: str, wrong: str, named: str) -> None:
    model = tmp_path / "budget.gcl"
    model.write_text((EXAMPLES / "mass_budget.gcl").read_text().replace(right, wrong))
    done = graphcal("check", model)
    assert done.returncode != 0 and named in done.stderr, done.stderr


@pytest.mark.parametrize(
    "name", ["truss", "kepler", "aircraft_sizing", "ring_main", "grid", "routes", "pagerank", "mass_budget"]
)
def test_some_samples_miss_a_requirement(name: str) -> None:
    assert graphcal("sample", EXAMPLES / f"{name}.gcl", "-n", "2000").returncode == 1
