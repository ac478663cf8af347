"""Graphs solved through the driver, on one device and on several, against SciPy."""
import os
import signal
import time

import numpy as np
import pytest
from apps.device.devices import (LARGE, TINY, UP5K, graph_of, needs_hardware_tools, on_model_and_verilog,
                                 random_graph, solve, solve_at, started)
from scipy import sparse
from scipy.sparse import csgraph, linalg

TOLERANCE = 1e-6
DAMPING = 0.85


def hub(spokes):
    """Every other vertex leads to vertex 5, which leads back to a few."""
    return graph_of(spokes, np.r_[np.arange(spokes), 5, 5, 5], np.r_[np.full(spokes, 5), 0, 7, spokes - 1])


GRAPHS = {"random": random_graph(600, 2400), "sparse": random_graph(900, 700), "hub": hub(5000),
          "two vertices": graph_of(2, [0, 0], [0, 1])}
cases = pytest.mark.parametrize("name, devices, share", [
    ("random", 1, 1), ("random", 1, 0.25), ("random", 3, 0.5), ("sparse", 2, 0.1), ("hub", 1, 0.5), ("hub", 2, 1),
    ("two vertices", 3, 0.5)])


def walks(matrix, start):
    """The x with x = start + matrix.T x."""
    return linalg.spsolve((sparse.identity(matrix.shape[0]) - matrix.T).tocsc(), start * np.ones(matrix.shape[0]))


def transitions(graph):
    return DAMPING * sparse.diags(1 / np.maximum(np.diff(graph.indptr), 1)) @ graph


def check_pagerank(solver, ports, graph, changes=1, values=0, **options):
    """The values add up to the number of vertices at least, and making them add up to 1 at most doubles the error."""
    allowance = TOLERANCE * graph.shape[0] * (1 - DAMPING) / 2
    result, census = solver(ports, "pagerank", graph, changes, values, factor=DAMPING, allowance=allowance, **options)
    exact = walks(transitions(graph), 1)
    assert abs(result / result.sum() - exact / exact.sum()).sum() <= TOLERANCE
    assert census["total"] == pytest.approx(result.sum(), rel=1e-12)
    return census


def check_components(solver, ports, graph, **options):
    labels = np.random.default_rng(2).permutation(graph.shape[0]) * 2.0**33 - 2.0**40
    result, _ = solver(ports, "components", (graph + graph.T).tocsr(), labels, **options)
    count, component = csgraph.connected_components(graph, connection="weak")
    least = np.full(count, np.inf)
    np.minimum.at(least, component, labels)
    assert np.array_equal(result, least[component])


@on_model_and_verilog
@cases
def test_pagerank(kind, name, devices, share):
    check_pagerank(solve, [kind(LARGE)] * devices, GRAPHS[name], share=share)


@on_model_and_verilog
@cases
def test_katz(kind, name, devices, share):
    graph = GRAPHS[name]
    factor = 0.5 / np.diff(graph.indptr).max()
    start = 1 if devices < 3 else np.arange(graph.shape[0]) == 0
    result, _ = solve([kind(LARGE)] * devices, "katz", graph, start, factor=factor, allowance=TOLERANCE / 2,
                      share=share)
    assert abs(result - walks(factor * graph, start)).sum() <= TOLERANCE


@on_model_and_verilog
@cases
def test_components(kind, name, devices, share):
    check_components(solve, [kind(LARGE)] * devices, GRAPHS[name], share=share)


@on_model_and_verilog
def test_changes_of_both_signs_correct_a_wrong_guess(kind):
    graph = GRAPHS["random"]
    guess = np.random.default_rng(3).uniform(-20, 30, graph.shape[0])
    check_pagerank(solve, [kind(LARGE)] * 2, graph, 1 + transitions(graph).T @ guess - guess, guess, share=0.5)


@on_model_and_verilog
def test_shards_move_between_devices_with_different_banks(kind):
    graph = random_graph(30, 90)
    check_pagerank(solve, [kind(LARGE), kind(TINY)], graph, share=0.5, move_every=3)
    check_components(solve, [kind(LARGE), kind(TINY)], random_graph(32, 25), share=0.1, move_every=2)


@on_model_and_verilog
@pytest.mark.parametrize("bits", [12, 20, 46])
def test_the_census_bounds_what_rounding_drops(kind, bits):
    graph = random_graph(50, 200)
    allowance = 2.0**(15 - bits)
    result, census = solve([kind(LARGE)] * 2, "pagerank", graph, 1.1, factor=DAMPING, allowance=allowance,
                           fraction_bits=bits)
    error = abs(result - walks(transitions(graph), 1.1)).sum()
    assert census["change"] + census["rounding"] <= allowance
    assert census["rounding"] / 10 < error <= (census["change"] + census["rounding"]) / (1 - DAMPING)


@on_model_and_verilog
def test_priority_saves_work_on_components(kind):
    side = np.arange(900).reshape(30, 30)
    grid = graph_of(900, np.r_[side[:-1].ravel(), side[:, :-1].ravel()], np.r_[side[1:].ravel(), side[:, 1:].ravel()])
    labels = np.random.default_rng(4).permutation(900)
    all_of_them, urgent = (solve([kind(LARGE)], "components", (grid + grid.T).tocsr(), labels, share=share)[1]
                           for share in (1, 0.06))
    assert urgent["messages"] < 0.8 * all_of_them["messages"]


@on_model_and_verilog
def test_the_up5k_through_a_serial_port(kind):
    """A pseudo-terminal, left as Linux makes it, so the driver must make it raw. Each run restarts the device."""
    device_end, host_end = os.openpty()
    try:
        with started(kind(UP5K), device_end):
            check_pagerank(solve_at, [os.ttyname(host_end)], random_graph(60, 200), share=0.5)
            check_components(solve_at, [os.ttyname(host_end)], random_graph(512, 100))
    finally:
        os.close(device_end)
        os.close(host_end)


@needs_hardware_tools
def test_a_simulator_serves_one_host_after_another_and_removes_its_socket(tmp_path):
    path = tmp_path / "device"
    with started(LARGE.verilog("--socket", path, "--stalls", 20)) as simulator:
        while not path.exists():
            assert simulator.poll() is None
            time.sleep(0.01)
        assert "overflow" in solve_at([path], "katz", GRAPHS["random"], 1, factor=2, allowance=1, status=1)
        check_pagerank(solve_at, [path], GRAPHS["sparse"])
        simulator.send_signal(signal.SIGTERM)
        assert simulator.wait(30) == 0 and not path.exists()
