"""The files that weir-graph reads, the ones that it refuses, and the graphs of weir gen."""
import gzip
import random
import signal
import subprocess

import numpy as np
import pytest
from harness import program, run

EDGES = [(10, 20, "0.5"), (20, 30, "1.25"), (10, 30, "4"), (30, 40, "2"), (50, 10, "1")]
DISTANCES = "10\t0\n20\t0.5\n30\t1.75\n40\t3.75\n50\tInfinity\n"
BANNER = "%%MatrixMarket matrix coordinate "


def spell(pattern):
    return "".join(pattern.format(*edge, comma=edge[2].replace(".", ",")) for edge in EDGES)


PLAIN = spell("{} {} {}\n")
SPELLINGS = {
    **{f"separator {separator!r}": PLAIN.replace(" ", separator)
       for separator in ["\t", ",", ";", "|", ", ", " ; ", "   ", "::", ":", " -> ", "-", "/", "\u00a0"]},
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "no last line end": PLAIN.strip(),
    "byte-order mark": "\ufeff" + PLAIN,
    "utf-16": PLAIN.encode("utf-16"),
    "comment in a code page": ("# Größe\n" + PLAIN).encode("latin-1"),
    "comments and blanks": "% a\n\n" + spell("  {} {} {} # b\n\n#c\n"),
    "names": "From Node,To Node,Weight\n" + spell("{},{},{}\n"),
    "other names": "a\tb\tc\n" + PLAIN,
    "title": "Roads in 2024\n\nu;v;km\n" + spell("{};{};{}\n;;\n"),
    "columns in another order": "kind,cost,dst,src\n" + spell("road,{2},{1},{0}\n"),
    "index column": ",source,target,weight\n" + spell("7,{},{},{}\n"),
    "quotes": spell('"{}","{}","{comma}"\n'),
    "decimal comma": spell("{};{};{comma}\n"),
    "tuples": spell("({}, {}, {})\n"),
    "floating ids": spell("{}.0 +0{} {}e0\n"),
    "more columns": spell("{} {} {} 1700000000 note\n"),
    "counts": "5 5\n" + PLAIN,
    "three counts": "50 50 5\n" + PLAIN,
    "one count": "5\n" + PLAIN,
    "heavier repeats": spell("{} {} 9\n") + PLAIN + spell("{} {} 8\n"),
    "gzip": gzip.compress(PLAIN.encode()),
    "gzip members": gzip.compress(PLAIN[:14].encode()) + gzip.compress(PLAIN[14:].encode()),
}


@pytest.fixture
def graph(tmp_path):
    def run_on(content, *arguments, **options):
        (tmp_path / "graph.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
        return run("weir-graph", *arguments, "graph.txt", cwd=tmp_path, **options)
    return run_on


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings(name, graph):
    done = graph(SPELLINGS[name], "sssp", "--source", 10)
    assert done.stdout == DISTANCES
    assert ("as counts" in done.stderr) == ("count" in name)


def test_standard_input_and_output_file(tmp_path):
    run("weir-graph", "sssp", "--source", 10, "-", "-o", tmp_path / "out", input=SPELLINGS["gzip"], text=False)
    assert (tmp_path / "out").read_text() == DISTANCES


@pytest.mark.parametrize("content, options, expected", [
    ("9 2\n1 2\n2 3\n", [], {1: 1, 2: 1, 3: 1}),
    ("9 2\n1 2\n2 3\n", ["--counts", "no"], {1: 1, 2: 1, 3: 1, 9: 1}),
    ("9 7\n1 2\n", [], {1: 1, 2: 1, 7: 7, 9: 7}),
    ("9 7\n1 2\n", ["--counts", "yes"], {1: 1, 2: 1}),
    ("1 2\n2 3\n3 4\n", [], {1: 1, 2: 1, 3: 1, 4: 1}),
    ("2 1\n5 6\n6 5\n", [], {5: 5, 6: 5}),
    ("3 0\n", [], {0: 0, 3: 0}),
    ("# nothing\n", [], {}),
    ("", ["--partition", "multilevel"], {}),
    ("source,target\n", [], {}),
    ("1 2 {}\n3 4 {'weight': 3}\n", [], {1: 1, 2: 1, 3: 3, 4: 3}),
    ("1: 2, 3\n4\n5 -> 6\t-7\n", ["--format", "adjacency"], {-7: -7, 1: 1, 2: 1, 3: 1, 4: 4, 5: -7, 6: -7}),
    (BANNER + "real general\n% c\n4 4 1\n3 2 -1e3\n", [], {1: 1, 2: 2, 3: 2, 4: 4}),
    (BANNER + "pattern general\n2 2 0\n", [], {1: 1, 2: 2}),
    (f"{2**64 - 1} {2**63}\n{2**63 - 1} 0\n", [], {0: 0, 2**63 - 1: 0, 2**63: 2**63, 2**64 - 1: 2**63}),
    (f"{-2**63} {2**63 - 1}\n0 -1\n", [], {-2**63: -2**63, -1: -1, 0: -1, 2**63 - 1: -2**63}),
])
def test_which_vertices_there_are(content, options, expected, graph):
    assert graph(content, "components", *options).stdout == "".join(f"{a}\t{b}\n" for a, b in expected.items())


def test_counts_that_do_not_fit_are_noted(graph):
    assert "line 1: took '5 6' as an edge" in graph("5 6\n0 1\n1 2\n", "components").stderr


def test_a_symmetric_matrix_goes_both_ways(graph):
    content = BANNER + "real symmetric\n3 3 2\n2 1 0.5\n3 2 2\n"
    assert graph(content, "sssp", "--source", 1).stdout == "1\t0\n2\t0.5\n3\t2.5\n"


def test_numbers_of_every_length_are_read_and_printed_exactly(graph):
    """Dense ids come first and last, so that both ways of numbering meet each."""
    draw = random.Random(1)
    ids = list(dict.fromkeys([*range(1, 9000), *(draw.getrandbits(draw.randint(1, 64)) or 1 for _ in range(30000)),
                              *range(9000, 20000)]))
    weights = {id: f"{draw.random() * 10 ** draw.randint(0, 12):.{draw.randint(0, 17)}f}" for id in ids}
    lines = graph("".join(f"0 {id} {weights[id]}\n" for id in ids + ids), "sssp", "--source", 0).stdout.splitlines()
    assert [(int(a), float(b)) for a, b in map(str.split, lines[1:])] == [(i, float(weights[i])) for i in sorted(ids)]


@pytest.mark.parametrize("factor", [0.1, 0.37, 10, 7.7])
def test_values_of_every_size_are_printed_to_15_digits(factor, graph):
    lines = graph("".join(f"{v} {v + 1}\n" for v in range(19)), "katz", "--source", 0, "--factor", factor,
                  "--tolerance", 1e-14).stdout.splitlines()
    assert np.allclose([float(line.split()[1]) for line in lines[:13]], factor ** np.arange(13.0), rtol=2e-14, atol=0)
    assert np.allclose([float(line.split()[1]) for line in lines], factor ** np.arange(20.0), rtol=2e-14, atol=1e-14)


def test_a_line_longer_than_a_block(graph):
    lines = graph("7 8\n" + " ".join(map(str, range(100000))), "components", "--format", "adjacency").stdout
    assert lines == "".join(f"{v}\t0\n" for v in range(100000))


FAULTS = [
    ("1 2\n2 x\n", "line 2: 'x' is not an id"),
    ("1 2\n" * 200000 + "\n2 3.5\n", "line 200002: '3.5' is not an id"),
    (f"1 2\n1 {2**64}\n", f"line 2: '{2**64}' is not an id"),
    ("1,2\n1,,2\n", "line 2: '' is not an id"),
    ("1;2\n1,234;5,678\n", "line 2: '234;5' is not an id"),
    ("1 2\n2 3\n4", "line 3: an edge needs two ids"),
    ("1 2\n2 3\n3 4 5\n", "line 3: 3 numbers, but line 2 has 2; for adjacency lists"),
    ("1 2 1\n2 3 -1\n", "line 2: the weight -1 is negative"),
    ("1 2 1\n2 3 nan\n", "line 2: the weight 'nan' is not a number"),
    ("1 2 1\n2 3\n", "line 2: the edge has no weight"),
    ("8 9\n1 2 1\n", "line 1: the edge has no weight; if it holds counts"),
    ("ann bob\nbob eve\n", "has no vertex 1"),
    (f"1 -1\n1 {2**63}\n", "has both negative ids and"),
    ("2 3\n", "has no vertex 1"),
    (BANNER + "pattern general\n3 3 2\n1 2\n", "line 2: promises 2 entries, but 1 follow"),
    (BANNER + "pattern general\n3 3 1\n1 4\n", "line 3: 4 is outside the matrix"),
    (BANNER + "pattern general\n3 4 1\n1 2\n", "line 2: the matrix is 3 by 4"),
    (BANNER + f"pattern general\n{2**40} {2**40} 0\n", "line 2: more than the limit"),
    ("%%MatrixMarket matrix array real general\n1 1\n1\n", "line 1: only Matrix Market's coordinate format"),
    (SPELLINGS["gzip"][:-5], "the gzip data is cut short"),
    (SPELLINGS["gzip"][:-8] + bytes(8), "the gzip data is damaged"),
    (b"BZh91AY", "is compressed, but not by gzip"),
    (b"1 2\n\0\0\0", "line 2 has a NUL byte"),
]


@pytest.mark.parametrize("content, message", FAULTS, ids=[message for _, message in FAULTS])
def test_faults_name_the_file_and_place(content, message, graph, tmp_path):
    assert f"graph.txt: {message}" in graph(content, "sssp", "--source", 1, "-o", "out", status=1).stderr
    assert not (tmp_path / "out").exists()


def test_a_run_that_is_drained_while_loading_fails():
    with subprocess.Popen([program("weir-graph"), "pagerank", "-"], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                          stderr=subprocess.PIPE) as process:
        process.stdin.write(b"1 2\n" * 300000)  # more than a pipe holds, so the run has begun
        process.stdin.flush()
        process.send_signal(signal.SIGUSR1)
        assert process.wait(60) == 1 and not process.stdout.read()
        assert b"before the whole graph was read" in process.stderr.read()


@pytest.mark.parametrize("arguments, message", [
    (["rank"], "not one of pagerank, katz"), (["sssp"], "needs --source"),
    (["sssp", "--source", "x"], "not an integer"), (["pagerank", "--source", 1], "takes no --source"),
    (["pagerank", "--factor", 1], "below 1"), (["katz", "--factor", 0], "above 0"),
    (["components", "--factor", 0.5], "takes no --factor"), (["components", "--columns", "1"], "SOURCE,TARGET"),
    (["components", "--directed", "--undirected"], "only one of"),
    (["components", "--format", "metis", "--columns", "1,2"], "is for edge lists")])
def test_wrong_usage(arguments, message, graph):
    assert message in graph(PLAIN, *arguments, status=2).stderr


def generate(*arguments):
    return np.array(run("weir", "gen", *arguments).stdout.split(), dtype=int).reshape(-1, 2)


def test_log_normal_in_degrees():
    edges = generate("log-normal", "--vertices", 10000)
    logarithms = np.log(np.bincount(edges[:, 1], minlength=10000))
    assert abs(logarithms.mean() - 2.3) < 0.02 and abs(logarithms.std() - 0.5) < 0.02
    assert edges.max() == 9999 and abs(edges[:, 0].mean() - 5000) < 50


def test_kronecker_degrees_and_seeds():
    edges = generate("kronecker", "--scale", 11)
    assert len(edges) == 16 << 11 and edges.max() < 1 << 11
    for ends in edges.T:
        assert np.bincount(ends).max() == pytest.approx(len(edges) * 0.76 ** 11, rel=0.1)
    assert (edges[:, 0] == edges[:, 1]).sum() == pytest.approx(len(edges) * 0.62 ** 11, rel=0.3)
    assert np.array_equal(edges, generate("kronecker", "--scale", 11))
    assert not np.array_equal(edges, generate("kronecker", "--scale", 11, "--seed", 1))
