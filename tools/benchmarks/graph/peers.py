"""What a user of SciPy or igraph would run in place of weir-graph, from text to result.

  peers.py scipy components|sssp EDGES RESULTS         ids are 0 to N - 1; sssp is undirected, from 0
  peers.py igraph components|pagerank EDGES RESULTS

Each imports only its own library, since that is part of its time.
"""
import sys
from typing import Iterable

Results = Iterable[tuple[int, float]]


def with_scipy(kernel: str, path: str) -> Results:
    import numpy as np
    from scipy.sparse import csgraph, csr_matrix

    edges = np.loadtxt(path, dtype=np.int32, ndmin=2)
    count = edges[:, :2].max() + 1
    weights = edges[:, 2].astype(float) if edges.shape[1] > 2 else np.ones(len(edges))
    matrix = csr_matrix((weights, (edges[:, 0], edges[:, 1])), (count, count))
    if kernel == "sssp":
        return enumerate(csgraph.dijkstra(matrix, directed=False, indices=0).astype(int).tolist())
    labels = csgraph.connected_components(matrix, directed=False)[1]
    return enumerate(np.unique(labels, return_index=True)[1][labels].tolist())


def with_igraph(kernel: str, path: str) -> Results:
    import igraph

    graph = igraph.Graph.Read_Edgelist(path)
    ids = [vertex for vertex, degree in enumerate(graph.degree()) if degree]
    if kernel == "components":
        labels = graph.connected_components("weak").membership
        least: dict[int, int] = {}
        return ((vertex, least.setdefault(labels[vertex], vertex)) for vertex in ids)
    # An id that no edge names is a vertex to igraph. It only scales the ranks of the others.
    ranks = graph.simplify(loops=False).pagerank()
    total = sum(ranks[vertex] for vertex in ids)
    return ((vertex, ranks[vertex] / total) for vertex in ids)


if __name__ == "__main__":
    library, kernel, edges, results = sys.argv[1:]
    rows = {"scipy": with_scipy, "igraph": with_igraph}[library](kernel, edges)
    with open(results, "w") as file:
        file.write("".join([f"{vertex}\t{value}\n" for vertex, value in rows]))
