"""Graphs for tests, their answers by SciPy, and the comparison with weir-graph's."""
import re

import numpy as np
from harness import run
from scipy import sparse
from scipy.sparse import csgraph

TOLERANCE = 1e-6


class Graph:
    """The independent solver. A row of `edges` is a source, a target and a weight."""

    def __init__(self, edges, undirected=False, vertices=()):
        edges = np.asarray(edges, dtype=float)
        if edges.shape[1] == 2:
            edges = np.c_[edges, np.ones(len(edges))]
        if undirected:
            edges = np.r_[edges, edges[:, [1, 0, 2]]]
        self.ids = np.unique(np.r_[edges[:, :2].ravel(), vertices]).astype(int)
        edges = edges[np.argsort(edges[:, 2])]
        pairs, lightest = np.unique(np.searchsorted(self.ids, edges[:, :2]), axis=0, return_index=True)
        shape = (len(self.ids),) * 2
        self.weights = sparse.csr_matrix((edges[lightest, 2], pairs.T), shape)
        self.links = sparse.csr_matrix((np.ones(len(pairs)), pairs.T), shape)
        self.degrees = np.diff(self.links.indptr)
        self.hub = self.ids[self.degrees.argmax()]

    def pagerank(self, damping=0.85):
        ranks = np.full(len(self.ids), 1 / len(self.ids))
        for _ in range(int(np.log(1e-16) / np.log(damping))):
            ranks = damping * (self.links.T @ (ranks / np.maximum(self.degrees, 1)))
            ranks += (1 - ranks.sum()) / len(ranks)
        return ranks

    def katz(self, factor, source=None):
        term = total = np.ones(len(self.ids)) if source is None else 1.0 * (self.ids == source)
        while term.sum() > 1e-16:
            term = factor * (self.links.T @ term)
            total = total + term
        return total

    def components(self):
        labels = csgraph.connected_components(self.links, connection="weak")[1]
        return self.ids[np.unique(labels, return_index=True)[1][labels]]

    def sssp(self, source):
        return csgraph.dijkstra(self.weights, indices=np.searchsorted(self.ids, source))


def solve(*arguments, **options):
    done = run("weir-graph", *arguments, "--stats", **options)
    rows = [line.split("\t") for line in done.stdout.splitlines()]
    stats = {name: float(value) for name, value in re.findall(r"^([a-z ]+): (\S+)$", done.stderr, re.M)}
    return [int(row[0]) for row in rows], np.array([float(row[1]) for row in rows]), stats


def check(kernel, graph, path, *options, ranks=1):
    arguments, expected = {"pagerank": ([], graph.pagerank),
                           "katz": (["--factor", 0.01], lambda: graph.katz(0.01)),
                           "components": ([], graph.components),
                           "sssp": (["--source", graph.hub], lambda: graph.sssp(graph.hub))}[kernel]
    ids, values, stats = solve(kernel, path, *arguments, *options, ranks=ranks)
    assert ids == list(graph.ids)
    if kernel in ("pagerank", "katz"):
        assert np.abs(values - expected()).sum() <= TOLERANCE
    else:
        assert np.array_equal(values, expected())
    return stats


def save(path, edges):
    path.write_text("# edges\nfrom to\n" + "".join(" ".join(map(str, edge)) + "\n" for edge in edges))
    return path


def random_edges(seed, vertices, count):
    """Skewed, with loops, repeats, dead ends, weights of 0 and several components."""
    random = np.random.default_rng(seed)
    ends = (vertices * random.random((count, 2)) ** [3, 1.5]).astype(int) * 7 - 50
    ends += (random.random((count, 1)) < 0.1) * vertices * 10
    return [(a, b, round(w, 2)) for (a, b), w in zip(ends.tolist(), random.random(count).tolist())]


def grid(side):
    return [(v, v + step) for v in range(side * side) for step in (1, side)
            if v + step < side * side and (step == side or (v + 1) % side)]
