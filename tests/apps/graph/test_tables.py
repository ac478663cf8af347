"""Tables and lists as pandas, R, NetworkX, NumPy, KONECT and Gephi write them."""
import csv
import io
import math
import random

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from harness import run

NUMBERED = [(10, 20, 5.0), (20, 30, 7.5), (10, 30, 40.0), (40, 10, 1.0)]
NAMES = {10: "Zoë", 20: "C# club", 30: 'Smith, "Al"', 40: "O'Neil"}
NAMED = [(NAMES[a], NAMES[b], weight) for a, b, weight in NUMBERED]
CHAIN = "1\t0\n2\t5\n3\t12\n"


@pytest.fixture
def graph(tmp_path):
    def run_on(content, *arguments, **options):
        (tmp_path / "graph.txt").write_bytes(content if isinstance(content, bytes) else content.encode())
        return run("weir-graph", *arguments, "graph.txt", cwd=tmp_path, **options)
    return run_on


@pytest.fixture
def paths(graph):
    return lambda content, *options, status=0: graph(content, "sssp", "--source", 1, *options, status=status)


def check_distances(graph, content, edges, *options, weighted=True, kind=nx.DiGraph, **how):
    reference = kind()
    reference.add_weighted_edges_from(edges)
    source = edges[0][0]
    lengths = nx.single_source_dijkstra_path_length(reference, source, weight="weight" if weighted else None)
    done = graph(content, "sssp", "--source", source, *options, **how)
    found = [line.split("\t") for line in done.stdout.splitlines()]
    assert [(name, float(value)) for name, value in found] == [
        (str(vertex), lengths.get(vertex, math.inf)) for vertex in sorted(reference)]
    return done.stderr


def written(write, *arguments, **options):
    file = io.BytesIO()
    write(*arguments, file, **options)
    return file.getvalue()


@pytest.mark.parametrize("edges", [NUMBERED, NAMED], ids=["numbers", "names"])
@pytest.mark.parametrize("columns", [None, ["source", "target", "weight"], ["follower", "followee", "n_calls"]])
@pytest.mark.parametrize("style", [{}, {"sep": "\t"}, {"sep": " "}, {"sep": ";", "decimal": ","},
                                   {"quoting": csv.QUOTE_NONNUMERIC}], ids=str)
def test_the_index_of_pandas_is_no_vertex(edges, columns, style, graph):
    table = pd.DataFrame(edges, columns=columns)
    assert "from column 2" in check_distances(graph, table.to_csv(**style), edges)
    check_distances(graph, table.iloc[:, :2].to_csv(**style), edges, weighted=False)


def test_a_table_that_pandas_has_read_filtered_and_written_again(graph):
    text = pd.DataFrame(NUMBERED, columns=["a", "b", "weight"]).to_csv()
    check_distances(graph, pd.read_csv(io.StringIO(text)).iloc[[3, 0, 2, 1]].to_csv(), NUMBERED)


def r_table(edges, names, separator, corner, quote=True):
    """write.csv has an empty name in the corner and write.table has none. Both quote text and row names."""
    def cell(value):
        return f"{value:g}" if not isinstance(value, str) else '"' + value.replace('"', '""') + '"' if quote else value
    rows = [[""] * corner + names] * bool(names) + [[str(i), *edge] for i, edge in enumerate(edges, 1)]
    return "".join(separator.join(map(cell, row)) + "\n" for row in rows)


@pytest.mark.parametrize("edges", [NUMBERED, NAMED], ids=["numbers", "names"])
@pytest.mark.parametrize("names", [["V1", "V2", "V3"], ["from", "to", "weight"]])
@pytest.mark.parametrize("separator, corner", [(",", True), (" ", False), ("\t", False)])
def test_the_row_names_of_r_are_no_vertices(edges, names, separator, corner, graph):
    check_distances(graph, r_table(edges, names, separator, corner), edges)


@pytest.mark.parametrize("content, status", [
    (r_table(NUMBERED, ["from", "to", "weight"], "\t", False, quote=False), 1),
    (r_table(NUMBERED, [], " ", False), 1),
    (pd.DataFrame(NUMBERED).to_csv(header=False), 0)], ids=["R without quotes", "R without names", "pandas"])
def test_row_numbers_that_may_be_sources_get_advice_that_works(content, status, graph):
    assert "--columns 2,3,4" in graph(content, "components", status=status).stderr
    check_distances(graph, content, NUMBERED, "--columns", "2,3,4")


def test_the_default_names_of_pandas_without_an_index(graph):
    check_distances(graph, pd.DataFrame(NAMED).to_csv(index=False), NAMED)
    content = pd.DataFrame(NUMBERED).to_csv(index=False)
    assert "took line 1 as an edge, not as a header (see --header)" in graph(content, "components").stderr
    check_distances(graph, content, NUMBERED, "--header", "yes")


@pytest.mark.parametrize("label", [int, "v{}".format], ids=["numbers", "names"])
@pytest.mark.parametrize("write, options, weighted", [
    (nx.write_edgelist, {}, True), (nx.write_edgelist, {"delimiter": ","}, True),
    (nx.write_edgelist, {"data": False}, False), (nx.write_weighted_edgelist, {}, True), (nx.write_adjlist, {}, False)])
def test_networkx(label, write, options, weighted, graph):
    edges = [(label(a), label(b), weight) for a, b, weight in NUMBERED]
    network = nx.DiGraph()
    for a, b, weight in edges:
        network.add_edge(a, b, note="a, {b}: 'weight' #1", stops=[1, 2], weight=np.float64(weight))
    check_distances(graph, written(write, network, **options), edges, weighted=weighted)


def test_a_networkx_grid_has_pairs_for_names(graph):
    lines = graph(written(nx.write_edgelist, nx.grid_2d_graph(2, 2)), "sssp", "--source", "(0, 0)").stdout
    assert lines == "(0, 0)\t0\n(0, 1)\t1\n(1, 0)\t1\n(1, 1)\t2\n"


@pytest.mark.parametrize("options", [{}, {"delimiter": ","}, {"header": "src dst w"}, {"fmt": "%g"}, {"fmt": "%8.2f"}],
                         ids=str)
def test_numpy(options, graph):
    check_distances(graph, written(lambda file: np.savetxt(file, NUMBERED, **options)), NUMBERED)


def test_ids_that_a_float_has_rounded_are_refused(graph):
    content = written(lambda file: np.savetxt(file, [[1, 2], [2, 2.0**60]]))
    assert "may have been rounded" in graph(content, "components", status=1).stderr
    assert graph("1e+05 7\n", "components").stdout == "7\t7\n100000\t7\n"  # as R writes it


@pytest.mark.parametrize("content, message", [
    (written(lambda file: np.savetxt(file, nx.to_numpy_array(nx.path_graph(4)))), "looks like a matrix"),
    (nx.to_pandas_adjacency(nx.path_graph(4)).to_csv(), "looks like a matrix"),
    (nx.to_pandas_adjacency(nx.path_graph("abc")).to_csv(), "looks like a matrix"),
    (written(lambda file: np.save(file, NUMBERED)), "binary NumPy array"),
    (written(nx.write_gml, nx.path_graph(4)), "is GML"),
    (written(nx.write_graphml, nx.path_graph(4)), "GraphML"),
    (written(nx.write_pajek, nx.path_graph(4)), "Pajek"),
    (written(nx.write_multiline_adjlist, nx.path_graph(4)), "multi-line"),
    ("digraph {\na -> b\n}\n", "DOT")], ids=lambda value: value if len(value) < 20 else "")
def test_other_formats_are_named(content, message, graph):
    assert message in graph(content, "components", status=1).stderr


@pytest.mark.parametrize("header, pattern", [
    ("total,from,to,weight", "9,{},{},{}"),
    ("src_port,src,dst_port,dst,cost", "80,{},443,{},{}"),
    ("src_port,src_ip,dst_port,dst_ip,latency", "80,{},443,{},{}"),
    ("u,v,key,osmid,length", "{},{},0,77,{}"),
    ("id,node1,node2,w", "9,{},{},{}"),
    ("to,from,district,distance", "{1},{0},3,{2}"),
    ("FromNodeId,ToNodeId,lanes,length_km", "{},{},2,{}"),
    ("time,source,target,calls", "1700000000,{},{},{}"),
    ("user, item, len", '["{}", "{}", {}]'),
    ("x ; y ; cost", "[{} ; {} ; {}]"),
    ("x,y,cost", '"{}","{}","{}" # checked'),
    ("from,to,team,cost", "{},{},Team # 1,{}"),
    ("km,to,from", "{2},{1},{0}"),
    ("from,to,lanes,minutes", "{},{},2,{}"),
    ("from,to,effort,lanes", "{},{},{},2"),
    ("user_id,friend_id,calls", "{},{},{}"),
    ("| from | to | cost |\n|---|---|---|", "| {} | {} | {} |")])
def test_names_choose_the_columns(header, pattern, graph):
    edges = [(a, b, int(weight)) for a, b, weight in NUMBERED]
    note = check_distances(graph, header + "\n" + "".join(pattern.format(*edge) + "\n" for edge in edges), edges)
    assert note.count("\n") == 1 and "edges go from column" in note


@pytest.mark.parametrize("content, columns", [
    ("id,a,b,c\n1,1,2,5\n2,2,3,7\n", "a,b,c"),
    ("date,a,b,c\n20240101,1,2,5\n20240101,2,3,7\n", "2,3,4"),
    ("2024-01-01,1,2,5\n2024-01-01,2,3,7\n", "2,3,4"),
    ("from_x,from_y,to_x,to_y,Cost\n9,1,9,2,5\n9,2,9,3,7\n", "from_y,to_y,cost"),
    ("u,v,key,lanes,speed\n1,2,0,9,5\n2,3,0,9,7\n", "u,v,speed"),
    ("road 1 2 5\nroad 2 3 7\n", "2,3,4")])
def test_unclear_columns_are_refused_until_they_are_chosen(content, columns, paths):
    assert "--columns SOURCE,TARGET" in paths(content, status=1).stderr
    assert paths(content, "--columns", columns).stdout == CHAIN


@pytest.mark.parametrize("seed", range(6))
def test_wide_rows_of_numbers_in_any_order(seed, graph):
    """Some rows have a sign or an exponent, so that the parser changes its path as it goes."""
    draw = random.Random(seed)
    names = draw.sample(["source", "target", "weight", "year", "lanes"], 5)
    edges = [(v // 2, v + 1, draw.randrange(4000) / 16) for v in range(3000)]
    rows = [{"source": a, "target": f"+{b}" if b % 7 == 0 else b, "weight": f"{w:.8e}" if b % 11 == 0 else w,
             "year": 1990 + b % 30, "lanes": b % 5 / 2} for a, b, w in edges]
    separator = ",\t "[seed % 3]
    lines = [names] + [[str(row[name]) for name in names] for row in rows]
    check_distances(graph, "".join(separator.join(line) + "\n" for line in lines), edges)


def test_a_chosen_column_must_exist(paths):
    assert "asks for 'c', but the header has no such name" in paths("a,b\n1,2\n", "--columns", "a,c", status=1).stderr
    assert "column 3, but they run from 1 to 2" in paths("7 8\n1 2\n", "--columns", "1,3", status=1).stderr


@pytest.mark.parametrize("content", [
    "1 2\n2 3\n", "0,1\n1,2\n", "1 2 5\n2 3 7\n", "source,target,weight\n1,2,5\n", "# FromNodeId ToNodeId\n1 2\n1 3\n"])
def test_a_plain_file_draws_no_note(content, paths):
    assert paths(content).stderr == ""


def test_weights_that_are_left_out_are_noted(graph, paths):
    content = "source,target,weight\n1,2,5\n"
    assert "ignored the weights in column 3 'weight'" in graph(content, "pagerank").stderr
    assert graph(content, "pagerank", "--quiet").stderr == ""
    assert "each edge weighs 1" in paths(content, "--columns", "1,2").stderr
    assert "ignored the weights" in graph("1 2 {'weight': 5}\n", "components").stderr


@pytest.mark.parametrize("content", [
    "% sym posweighted\n% 2 3 3\n2 1 5\n3 2 7\n",
    "# Undirected graph: roads.txt\n2\t1\t5\n3\t2\t7\n",
    "# directed: false\n2 1 5\n3 2 7\n",
    "Source,Target,Type,Id,Label,timeset,Weight\n2,1,Undirected,0,,,5\n2,3,Directed,1,,,7\n3,1,Directed,2,,,1\n"])
def test_a_file_that_says_it_is_undirected(content, paths):
    done = paths(content)
    assert done.stdout == CHAIN and "undirected" in done.stderr
    assert paths(content, "--directed").stdout == "1\t0\n2\tInfinity\n3\tInfinity\n"


def test_a_header_in_a_comment_is_not_followed_by_counts(graph):
    content = "# FromNodeId\tToNodeId\n2\t1\n3\t2\n"
    assert graph(content, "components").stdout == "1\t1\n2\t1\n3\t1\n"
    assert graph(content, "components", "--counts", "yes").stdout == "2\t2\n3\t2\n"


@pytest.mark.parametrize("content", ["", "source,target\n"])
def test_a_file_without_edges_is_not_blamed_for_its_ids(content, graph):
    assert "has no edges, so no vertex ann" in graph(content, "sssp", "--source", "ann", status=2).stderr


def test_a_passing_mention_of_undirected_is_only_noted(paths):
    content = "# Made from an undirected graph\n2 1 5\n3 2 7\n"
    done = paths(content)
    assert "Infinity" in done.stdout and "see --undirected" in done.stderr
    assert paths(content, "--undirected").stderr == ""


def test_the_third_column_of_an_unweighted_konect_graph_is_no_length(paths):
    assert paths("% asym unweighted\n1 2 9 1700000000\n").stdout == "1\t0\n2\t1\n"


def test_a_bipartite_graph_numbers_each_side(graph):
    content = "% bip unweighted\n1 2\n2 1\n3 1\n"
    assert "--ids bipartite" in graph(content, "components", status=1).stderr
    assert graph(content, "components", "--ids", "bipartite").stdout == "L1\tL1\nL2\tL2\nL3\tL2\nR1\tL2\nR2\tL1\n"
    assert "L3\t2\n" in graph(content, "sssp", "--source", "L2", "--ids", "bipartite").stdout


@pytest.mark.parametrize("first, second, options, total", [
    ("1,250", "900", ["--decimal", "point"], 2150), ("1,250", "900", ["--decimal", "comma"], 901.25),
    ("1,250", "2,000.5", [], 3250.5), ("1,250", "0,5", [], 1.75), ("1.250", "2.000,5", [], 3250.5),
    ("1.250", "900", [], 901.25), ("1,250,000", "1,000", [], 1251000)])
def test_marks_in_weights(first, second, options, total, paths):
    assert paths(f'1,2,"{first}"\n2,3,"{second}"\n', *options).stdout.endswith(f"3\t{total}\n")


@pytest.mark.parametrize("content, message", [
    ('1,2,"1,250"\n2,3,900\n', "line 1: the weight '1,250' is ambiguous; add --decimal"),
    ("1 2 3\n" * 5000 + "2 3 1,250\n", "line 5001: the weight '1,250' is ambiguous"),
    ("1;2;1.250\n2;3;900\n", "--decimal point or --decimal comma"),
    ("from,to,weight\n1,2,900\n2,3,1,250\n", "line 3: 4 cells under 3 names"),
    ("1,2,900\n2,3,1,250\n", "separator of thousands")], ids=lambda value: value[-20:])
def test_thousands_are_never_taken_for_a_fraction(content, message, paths):
    assert message in paths(content, status=1).stderr


@pytest.mark.parametrize("ranks", [1, 2])
def test_many_names(ranks, graph):
    """They fill many blocks, and more than one batch of results."""
    draw = random.Random(1)
    names = [f"{draw.getrandbits(draw.randint(1, 90)):x} é{i}" for i in range(10000)]
    edges = [(draw.choice(names), draw.choice(names), draw.randint(1, 99)) for _ in range(30000)]
    edges = list({frozenset(edge[:2]): edge for edge in edges}.values())
    content = "".join(f"{a}\t{b}\t{weight}\n" for a, b, weight in edges)
    check_distances(graph, content, edges, "--undirected", kind=nx.Graph, ranks=ranks)
    groups = nx.connected_components(nx.Graph(edge[:2] for edge in edges))
    expected = sorted((name, smallest) for group in groups for smallest in [min(group)] for name in group)
    assert graph(content, "components", ranks=ranks).stdout == "".join(f"{a}\t{b}\n" for a, b in expected)


@pytest.mark.parametrize("content, options, expected", [
    ("10.0.0.2 10.0.0.1\n", [], "10.0.0.1 10.0.0.2"),
    ("007 7\n7 8\n", ["--ids", "names"], "007 7 8"),
    ("ann,bob\ncy,dee\n", ["--header", "no"], "ann bob cy dee"),
    ("ann,bob\ncy,dee\n", ["--header", "yes"], "cy dee"),
    ("ann: bob, cy\ndee\n", ["--format", "adjacency"], "ann bob cy dee")])
def test_which_names_there_are(content, options, expected, graph):
    assert graph(content, "components", *options).stdout.split()[::2] == expected.split()


@pytest.mark.parametrize("content, message", [
    ("ann,bob\ncy,dee\n", "line 1: 'ann,bob' may be a header or an edge"),
    ("2 1\nann bob\nbob ann\n", "line 1: '2 1' may be counts or an edge"),
    ("ann bob\nbob ann lee\nann bob\n", "line 2: 3 cells, but line 1 has 2"),
    ("source,target\nann,bob\nsource,target\n", "line 3: the header comes again"),
    ("source,target\n#tag,bob\nann,bob\n", "line 2: '#tag,bob' may be an edge or a comment"),
    ('source,target\nann,"bob\nlee"\n', "line 2: a quote is not closed"),
    ("source,target\n1,2\n2,NA\n3,NA\n", "line 3: 'NA' is not an id"),
    ("source,target\nRené,bob\n".encode("latin-1"), "is not valid UTF-8")])
def test_doubtful_names_are_refused(content, message, graph):
    assert message in graph(content, "components", status=1).stderr
