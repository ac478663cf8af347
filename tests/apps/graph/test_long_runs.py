"""Graphs with long paths, and runs in which one rank stops for a while."""
import json
import os
import signal
from pathlib import Path

import numpy as np
import pytest
from apps.graph.solver import TOLERANCE, Graph, check, grid, save
from jobs import started, wait_for
from scipy import sparse
from scipy.sparse import linalg

LENGTH = 30000


def shuffled(edges):
    random = np.random.default_rng(0)
    return random.permutation(random.permutation(np.max(edges) + 1)[np.array(edges)]).tolist()


def weighted(edges):
    return [(*edge, weight) for edge, weight in zip(edges, np.random.default_rng(0).integers(0, 100, len(edges)))]


PATH = [(v, v + 1) for v in range(LENGTH)]
SHAPES = {"path": PATH, "shuffled path": shuffled(PATH), "broken path": shuffled(PATH[:9000] + PATH[9001:]),
          "ring": shuffled(PATH + [(LENGTH, 0)]), "grid": grid(150), "roads": weighted(shuffled(grid(150)))}


@pytest.mark.parametrize("kernel", ["components", "sssp"])
@pytest.mark.parametrize("shape", SHAPES)
def test_turns_do_not_grow_with_the_length_of_paths(kernel, shape, tmp_path):
    """A sweep for each edge of the path would be LENGTH / 16 rounds in each of the 16 shards."""
    stats = check(kernel, Graph(SHAPES[shape], undirected=True), save(tmp_path / "g", SHAPES[shape]),
                  "--undirected", "--workers", 1)
    assert stats["rounds"] < 50
    assert stats["updates"] < 10 * stats["vertices"]


def test_a_directed_path_is_followed_one_way(tmp_path):
    edges = SHAPES["shuffled path"]
    assert check("sssp", Graph(edges), save(tmp_path / "g", edges), "--workers", 1)["rounds"] < 50


@pytest.mark.parametrize("kernel, shape, ranks", [("components", "shuffled path", 2), ("sssp", "shuffled path", 3),
                                                  ("sssp", "roads", 2), ("pagerank", "roads", 3)])
def test_regions_move_between_ranks(kernel, shape, ranks, tmp_path):
    check(kernel, Graph(SHAPES[shape], undirected=True), save(tmp_path / "g", SHAPES[shape]), "--undirected",
          "--shards", 40, "--workers", 1, "--remap", "shuffle", "--summary", tmp_path / "summary", ranks=ranks)
    assert any("shard" in move["task"] for move in json.loads((tmp_path / "summary").read_text())["moves"])


@pytest.mark.parametrize("kernel", ["components", "sssp"])
def test_a_small_graph_with_hubs_may_have_a_long_path(kernel, tmp_path):
    """Hashed, the path would take LENGTH / 16 rounds or more."""
    edges = PATH + [(0, LENGTH + v) for v in range(1, 10000)]
    stats = check(kernel, Graph(edges), save(tmp_path / "g", edges), "--workers", 1)
    assert stats["rounds"] < LENGTH / 32


@pytest.mark.parametrize("kernel", ["pagerank", "sssp"])
def test_a_mesh_that_turns_out_to_have_hubs(kernel, tmp_path):
    """The edges that were held for regions are hashed after all, in the middle of the file."""
    edges = weighted(grid(270) + [(v % 5, v) for v in range(60000)])
    check(kernel, Graph(edges), save(tmp_path / "g", edges), "--schedule", "round-robin")


def worker_seconds(pid):
    """CPU time of the threads that run tasks, which sleep when there is none to run."""
    threads = [path.read_text() for path in Path(f"/proc/{pid}/task").glob("*/stat")]
    ticks = [text.rpartition(")")[2].split()[11] for text in threads if "(weir worker)" in text]
    return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")


@pytest.mark.parametrize("victim", [0, 1])
def test_a_rank_works_on_while_the_other_is_stopped(victim, tmp_path):
    """Rank 0 has the coordinator. With this damping, each half of the grid has thousands of sweeps to make."""
    damping, graph = 0.998, Graph(grid(150), undirected=True)
    with started(tmp_path, "weir-graph", "pagerank", save(tmp_path / "g", grid(150)), "--undirected", "--factor",
                 damping, "--workers", 1, "--remap", "off", "-o", tmp_path / "ranks", ranks=2) as job:
        halted, other = job.pid(victim), job.pid(1 - victim)
        wait_for(lambda: worker_seconds(job.pid(1)) >= 0.05)
        os.kill(halted, signal.SIGSTOP)
        try:
            before = worker_seconds(other)
            wait_for(lambda: worker_seconds(other) >= before + 0.1, seconds=15)
        finally:
            os.kill(halted, signal.SIGCONT)
        assert job.finish()[0] == 0
    count = len(graph.ids)
    steps = graph.links.T @ sparse.diags(damping / graph.degrees)
    expected = linalg.spsolve(sparse.csc_matrix(sparse.identity(count) - steps), np.full(count, (1 - damping) / count))
    assert np.abs(np.loadtxt(tmp_path / "ranks")[:, 1] - expected).sum() <= TOLERANCE
