"""METIS, DIMACS and Matrix Market, which weir-graph and weir map both read."""
import gzip
import json
import math
import random

import networkx as nx
import pytest
from harness import run


def metis(network, code=""):
    """`code` says which of sizes, weights of vertices (here two) and weights of edges there are."""
    sizes, vertex_weights, edge_weights = (digit == "1" for digit in code.zfill(3))
    lines = ["% a comment", f"{len(network)} {network.size()} {code}{' 2' * vertex_weights}"]
    for vertex in sorted(network):
        words = [3] * sizes + [1, 1] * vertex_weights
        for other, edge in network[vertex].items():
            words += [other] + [edge["weight"]] * edge_weights
        lines.append(" ".join(map(str, words)))
    return "\n".join(lines) + "\n"


def arcs(network, pattern):
    return "".join(pattern.format(*edge) + "\n" for edge in network.edges(data="weight"))


def shortest_paths(network):
    both = network.to_directed()
    return f"c roads\np sp {len(both)} {both.size()}\nc more\n" + arcs(both, "a {} {} {}")


def matrix(network, kind):
    size = f"{len(network)} {len(network)} {network.size()}\n"
    pattern = "{1} {0}" if "pattern" in kind else "{1} {0} {2}"
    return f"%%MatrixMarket matrix coordinate {kind}\n{size}" + arcs(network, pattern)


# How to write a graph, and whether that keeps its weights.
FORMATS = {
    "METIS": (metis, False),
    "METIS 1": (lambda network: metis(network, "1"), True),
    "METIS 010": (lambda network: metis(network, "010"), False),
    "METIS 111": (lambda network: metis(network, "111"), True),
    "DIMACS sp": (shortest_paths, True),
    "DIMACS edge": (lambda network: f"p edge {len(network)} {network.size()}\n" + arcs(network, "e {} {}"), False),
    "PACE": (lambda network: f"p tw {len(network)} {network.size()}\n" + arcs(network, "{} {}"), False),
    "symmetric": (lambda network: matrix(network, "integer symmetric"), True),
    "pattern": (lambda network: matrix(network, "pattern symmetric"), False),
    "general": (lambda network: matrix(network.to_directed(), "real general"), True),
}


def weighted(network):
    draw = random.Random(1)
    network = nx.convert_node_labels_to_integers(network, 1)
    nx.set_edge_attributes(network, {edge: draw.randint(1, 99) for edge in network.edges}, "weight")
    return network


@pytest.mark.parametrize("size", [12, 6000])
@pytest.mark.parametrize("name", FORMATS)
def test_shortest_paths(name, size):
    """Some vertices have no edge. Nothing but the content tells the format."""
    network = weighted(nx.gnm_random_graph(size, size * 3 // 2, seed=2))
    write, has_weights = FORMATS[name]
    source = max(network, key=network.degree)
    lengths = nx.single_source_dijkstra_path_length(network, source, weight="weight" if has_weights else None)
    lines = run("weir-graph", "sssp", "--source", source, "-", input=write(network)).stdout.splitlines()
    assert [(int(a), float(b)) for a, b in map(str.split, lines)] == [(v, lengths.get(v, math.inf)) for v in network]


@pytest.mark.parametrize("spell", [str.encode, lambda text: gzip.compress(text.replace("\n", "\r\n").encode("utf-16"))],
                         ids=["plain", "gzip"])
@pytest.mark.parametrize("name", [name for name in FORMATS if name not in ("METIS 1", "METIS 111")])
def test_weir_map_cuts_a_barbell_at_its_bar(name, spell):
    content = spell(FORMATS[name][0](weighted(nx.barbell_graph(5, 0))))
    done = run("weir", "map", "-", "--parts", 2, input=content, text=False)
    found = json.loads(done.stdout)
    assert found["cut"] == 1 and [found["placement"][str(v)] == found["placement"]["1"] for v in range(1, 11)] == [
        True] * 5 + [False] * 5
    assert (b"ignored the values" in done.stderr) == FORMATS[name][1]


def test_a_ring_is_both_metis_and_an_edge_list(tmp_path):
    ring = "4 4\n2 4\n1 3\n2 4\n1 3\n"
    assert "--format metis or --format edges" in run("weir-graph", "components", "-", input=ring, status=1).stderr
    (tmp_path / "ring.graph").write_text(ring)
    for arguments, labels in (["-", "--format", "metis"], "1111"), (["-", "--format", "edges"], "1212"), (
            [tmp_path / "ring.graph"], "1111"):
        assert run("weir-graph", "components", *arguments, input=ring).stdout.split()[1::2] == list(labels)


def test_metis_is_not_taken_for_an_adjacency_list():
    done = run("weir-graph", "components", "--format", "adjacency", "-", input="4 2\n3\n4\n1\n2\n")
    assert done.stdout == "1\t1\n2\t2\n3\t1\n4\t2\n" and "read as METIS" in done.stderr


def test_values_that_are_not_used_may_be_anything():
    content = "%%MatrixMarket matrix coordinate real general\n3 3 3\n1 2 1\n2 3 inf\n3 1 nan\n"
    assert run("weir-graph", "components", "-", input=content).stdout == "1\t1\n2\t1\n3\t1\n"


@pytest.mark.parametrize("command", [["weir-graph", "components", "-"], ["weir", "map", "-", "--parts", 2]],
                         ids=lambda words: words[0])
@pytest.mark.parametrize("content, message", [
    (b"3 2\n2\n1 3\n1\n", "vertex 2 lists 3 as a neighbour, but vertex 3 does not list 2"),
    (b"3 2\n1\n0 2\n1\n", "line 3: vertex 2: a neighbour is 0"),
    (b"p sp 3 2\na 1 2 5\n", "line 1: promises 2 entries, but 1 follow"),
    (b"p sp 3 1\na 1 4 5\n", "line 2: 4 is outside the graph"),
    (b"p sp 3 1\ne 1 2\n", "line 2: an edge of this DIMACS file starts with 'a'"),
    (b"p cnf 3 1\n1 -2 0\n", "line 1: the DIMACS problem 'cnf' is not a graph"),
    (b"%%MatrixMarket matrix coordinate pattern general\n2 3 0\n", "line 2: the matrix is 2 by 3"),
    (gzip.compress(b"2 1\n2\n1\n")[:-3], "the gzip data is cut short")],
    ids=lambda value: value if isinstance(value, str) else "")
def test_both_programs_give_the_same_cause(command, content, message):
    assert f"standard input: {message}" in run(*command, input=content, text=False, status=1).stderr.decode()
