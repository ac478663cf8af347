"""weir-graph's answers against SciPy's and LDBC's, alone and on several ranks."""
import json
import re

import numpy as np
import pytest
from apps.graph.solver import TOLERANCE, Graph, check, grid, random_edges, save, solve
from harness import public_data, run
from scipy import io

KERNELS = ["pagerank", "katz", "components", "sssp"]


@pytest.fixture(scope="module")
def skewed(tmp_path_factory):
    edges = random_edges(1, 4000, 20000)
    return Graph(edges), save(tmp_path_factory.mktemp("graph") / "skewed.txt", edges)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("seed", range(8))
def test_random_graphs_and_options(kernel, seed, tmp_path):
    edges = random_edges(seed, 3 ** (seed + 1), 3 ** (seed + 1) * (1 + seed % 4))
    undirected = seed % 3 == 0
    check(kernel, Graph(edges, undirected), save(tmp_path / "g", edges), *["--undirected"] * undirected,
          "--shards", [1, 2, 5, 16, 33][seed % 5], "--workers", 1 + seed % 3,
          "--partition", ["hash", "multilevel"][seed % 2], "--schedule", ["priority", "round-robin"][seed // 2 % 2])


SHAPES = {"loop": [(4, 4)], "pair": [(1, 2), (2, 1)], "path": [(v, v + 1) for v in range(300)],
          "cycle": [(v, (v + 1) % 64) for v in range(64)], "in-star": [(v, 0) for v in range(1, 500)],
          "bipartite": [e for a in range(3) for b in range(3, 90) for e in ((a, b), (b, a))],
          "trap": [(v, v // 2) for v in range(2, 200)] + [(1, 1), (500, 501), (501, 500)]}


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("shape", SHAPES)
def test_awkward_shapes(kernel, shape, tmp_path):
    check(kernel, Graph(SHAPES[shape]), save(tmp_path / "g", SHAPES[shape]))


@pytest.mark.parametrize("kernel", ["pagerank", "components"])
def test_shards_too_large_for_short_indices(kernel, tmp_path):
    edges = np.random.default_rng(0).integers(0, 80000, (80000, 2)).tolist()
    assert check(kernel, Graph(edges), save(tmp_path / "g", edges), "--shards", 1)["vertices"] > 65536


@pytest.mark.parametrize("kernel, ranks, partition", [
    ("pagerank", 2, "multilevel"), ("pagerank", 4, "hash"), ("katz", 3, "hash"),
    ("components", 4, "multilevel"), ("sssp", 3, "hash")])
def test_shards_move_between_ranks(kernel, ranks, partition, skewed, tmp_path):
    stats = check(kernel, *skewed, "--partition", partition, "--remap", "shuffle", "--workers", 1,
                  "--share", 0.2, "--summary", tmp_path / "summary", ranks=ranks)
    assert stats["bytes between ranks"] > 0
    assert any("shard" in move["task"] for move in json.loads((tmp_path / "summary").read_text())["moves"])


@pytest.mark.parametrize("tolerance", [1, 1e-2, 1e-9, 1e-12])
@pytest.mark.parametrize("damping", [0.5, 0.97])
def test_tolerance_bounds_the_error_of_pagerank(tolerance, damping, tmp_path):
    edges = SHAPES["trap"] + [(1000 + a, 1000 + b) for a, b in grid(12)]
    ranks = solve("pagerank", save(tmp_path / "g", edges), "--tolerance", tolerance, "--factor", damping)[1]
    assert np.abs(ranks - Graph(edges).pagerank(damping)).sum() <= tolerance
    assert abs(ranks.sum() - 1) < 1e-13


# A path from 0 into a clique of 11, whose spectral radius is 10.
LOLLIPOP = [(v, v + 1) for v in range(3)] + [(a, b) for a in range(3, 14) for b in range(3, 14) if a != b]


@pytest.mark.parametrize("source", [None, 0])
@pytest.mark.parametrize("factor", [0.05, 0.099])
def test_katz_up_to_its_limit(source, factor, tmp_path):
    edges = LOLLIPOP + [(0, v) for v in range(20, 60)]
    options = [] if source is None else ["--source", source]
    values = solve("katz", save(tmp_path / "g", edges), "--factor", factor, *options)[1]
    assert np.abs(values - Graph(edges).katz(factor, source)).sum() <= TOLERANCE


def test_katz_without_cycles_takes_any_factor(tmp_path):
    values = solve("katz", save(tmp_path / "g", SHAPES["path"]), "--factor", 1.02, "--source", 0)[1]
    assert np.allclose(values, 1.02 ** np.arange(301), rtol=1e-12, atol=0)


@pytest.mark.parametrize("factor", [0.1, 0.102, 0.5, 1e6])
def test_diverging_katz_suggests_a_factor_that_works(factor, tmp_path):
    path = save(tmp_path / "g", LOLLIPOP)
    failed = run("weir-graph", "katz", path, "--factor", factor, "--shards", 4, status=1)
    assert "diverges" in failed.stderr and not failed.stdout
    suggested = float(re.search(r"--factor (\S+)", failed.stderr)[1])
    values = solve("katz", path, "--factor", suggested)[1]
    assert np.abs(values - Graph(LOLLIPOP).katz(suggested)).sum() <= TOLERANCE


@pytest.mark.parametrize("kernel", KERNELS)
def test_priority_saves_updates(kernel, skewed):
    updates = [check(kernel, *skewed, "--workers", 1, "--schedule", schedule)["updates"]
               for schedule in ("priority", "round-robin")]
    assert updates[0] < updates[1]


def test_multilevel_shards_send_less(tmp_path):
    graph, path = Graph(grid(150), undirected=True), save(tmp_path / "g", grid(150))
    sent = [check("pagerank", graph, path, "--undirected", "--partition", partition, "--remap", "off",
                  "--workers", 1, ranks=2)["bytes between ranks"] for partition in ("multilevel", "hash")]
    assert sent[0] < sent[1] / 2


RANKS = [1, 1, 2, 1, 3, 4]


@pytest.mark.parametrize("ranks, kernel, folder, direction", [
    (RANKS[2 * i + j], *pair, direction)
    for i, pair in enumerate([("sssp", "sssp"), ("components", "wcc"), ("pagerank", "pr")])
    for j, direction in enumerate(["dir", "undir"])])
def test_ldbc(ranks, kernel, folder, direction):
    expected = np.loadtxt(public_data(f"data/graphs/ldbc/{folder}/{direction}-output"))
    suffix, options = (".e", ["--source", 1]) if kernel == "sssp" else ("", ["--format", "adjacency"])
    ids, values, _ = solve(kernel, public_data(f"data/graphs/ldbc/{folder}/{direction}-input{suffix}"), *options,
                           *["--undirected"] * (direction == "undir"), "--remap", "shuffle", ranks=ranks)
    assert ids == list(expected[:, 0])
    assert np.allclose(values, expected[:, 1], rtol=1e-4 if kernel == "pagerank" else 1e-12, atol=0)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("name, header", [("ca-GrQc.txt", 1), ("p2p-Gnutella08.txt", 1), ("karate.mtx", 0),
                                          ("p2p-Gnutella08-hashheader-edited.txt", 0), ("west0067.mtx", 0)])
def test_public_graphs(kernel, name, header):
    path = public_data(f"data/graphs/{name}")
    if name.endswith(".mtx"):
        matrix = io.mmread(path)
        graph = Graph(np.c_[matrix.row + 1, matrix.col + 1], vertices=range(1, matrix.shape[0] + 1))
    else:
        graph = Graph(np.loadtxt(path, skiprows=header))
    if (name, kernel) == ("west0067.mtx", "sssp"):
        assert "negative" in run("weir-graph", kernel, path, "--source", 1, status=1).stderr
    else:
        check(kernel, graph, path)
