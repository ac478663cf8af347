"""What `weir map` reads, refuses and writes."""
import gzip
import json
import re
from collections import Counter

import pytest

from harness import run
from tools.map.model import mapping, save, weir_map

PLATFORM = {"nodes": [{"name": "n0", "cores": 1}, {"name": "n1", "cores": 1}], "bandwidth": 1e6}
TRIANGLES = "6 7\n2 3\n1 3\n1 2 4\n3 5 6\n4 6\n4 5\n"  # two, joined by one edge


def pair(first=(), second=(), stream=()):
    return {"tasks": [{"name": "read", "seconds": 1, **dict(first)}, {"name": "café", "seconds": 1, **dict(second)}],
            "streams": [{"from": "read", "to": "café", "bytes": 10, **dict(stream)}]}


@pytest.mark.parametrize("spell", [
    lambda text: text.encode("utf-8-sig"), lambda text: text.encode("utf-16"), lambda text: text.encode("utf-16-be"),
    lambda text: text.replace("\n", "\r\n"), lambda text: text.replace("\n", "\r"), lambda text: text.rstrip(),
    lambda text: text.replace(" ", "\t"), lambda text: "\n" + text.replace("\n", " \n\n")])
def test_other_spellings_give_the_same_mapping(tmp_path, spell):
    for text in TRIANGLES, json.dumps(pair(), indent=1, ensure_ascii=False):
        assert mapping(tmp_path, spell(text), spell(json.dumps(PLATFORM))) == mapping(tmp_path, text, PLATFORM)


BIG = 2**31 - 1


@pytest.mark.parametrize("algorithm", ["auto", "mlkl", "sa", "klsa", "ilp"])
@pytest.mark.parametrize("text, parts, least", [
    pytest.param(TRIANGLES, 2, 1, id="plain"),
    pytest.param(TRIANGLES, 1, 0, id="one part"),
    pytest.param(TRIANGLES, 9, 7, id="more parts than tasks"),
    pytest.param(b"% caf\xe9\n" + TRIANGLES.replace("\n", " % 9\n% 9\n").encode(), 2, 1, id="comments"),
    pytest.param(f"4 4 11\n{BIG} 2 {BIG} 4 {BIG}\n{BIG} 1 {BIG} 3 {BIG}\n{BIG} 2 {BIG} 4 {BIG}\n{BIG} 3 {BIG} 1 {BIG}",
                 2, 2 * BIG, id="large weights"),
    pytest.param("4 3 011\n1 2 0\n0 1 0 3 5\n0 2 5 4 5\n1 3 5\n", 2, 0, id="zero weights"),
    pytest.param("4 1\n\n3\n2\n\n", 2, 0, id="isolated vertices"),
    pytest.param("4 1\n\n3\n2", 2, 0, id="last empty line trimmed"),
    pytest.param("4 2\n3\n4\n1\n2\n", 2, 0, id="disconnected"),
    pytest.param("2 3\n1 2\n1 2\n", 2, 1, id="loops"),
    pytest.param("2 2 1\n2 3 2 4\n1 4 1 3\n", 2, 7, id="repeated edges"),
    pytest.param("2 1 111 1\n9 1 2 0.5\n9 1 1 0.5\n", 2, 0.5, id="sizes and fractions"),
    pytest.param("0 0\n", 2, 0, id="empty")])
def test_awkward_metis_graphs(tmp_path, text, parts, least, algorithm):
    assert mapping(tmp_path, text, parts, "--algorithm", algorithm)["cut"] == least


@pytest.mark.parametrize("graph, message", [
    ("3 2\n2 3\n1\n\n", "vertex 1 lists 3 as a neighbour, but vertex 3 does not list 1"),
    ("2 1 1\n2 4\n1 5\n", "the edge from vertex 1 to 2 weighs 4, but 5 back"),
    ("2 1\n2\n0\n", "line 3: vertex 2: a neighbour is 0, but must be a whole number from 1 to 2"),
    ("2 1 1\n2 -4\n1 -4\n", "line 2: vertex 1: the weight of an edge is -4"),
    ("2 1 10\n1 2\nnan 1\n", 'line 3: vertex 2: its weight must be a finite number, not "nan"'),
    ("2 1 1\n2\n1 1\n", "vertex 1: the weight of an edge is missing"),
    ("2 1\n2\n1\n1\n", "line 4: there are more vertices than the 2"),
    ("5 4\n2\n1 3\n2\n", "promises 4 edges, but there are only 2"),
    ("2 1 1 2\n2 1\n1 1\n", "vertices have 2 weights, but the middle digit of the format is 0"),
    ("2 1 10 2\n1 1 2\n1\n", "vertex 2: one of its weights is missing"),
    ("200000000 1\n2\n1\n", "too short for 200000000 vertices"),
    ("from,to\n", "expected a graph in JSON, or a METIS header"),
    (" \n", "is empty"),
    ('{"tasks": [\n{"name": "a",}]}', "line 2"),
    ('{"tasks": [{"name": "a", "seconds": 1e999}]}', 'task "a": "seconds" must be a finite number'),
    (json.dumps(pair(), ensure_ascii=False).encode("latin-1"), "line 1 is not valid UTF-8"),
    (PLATFORM, 'has no "tasks"'),
    ({"format": "weir-graph/2", "tasks": []}, 'its format is "weir-graph/2"'),
    (pair(second={"seconds": "1"}), 'task "café": "seconds" is text'),
    (pair(second={"seconds": -1}), 'task "café": "seconds" is -1'),
    (pair(second={"demand": float("nan")}), 'task "café": "demand" must be a finite number, not "NaN"'),
    (pair(stream={"bytes": float("inf")}), 'stream from "read" to "café": "bytes" must be a finite number'),
    (pair(stream={"from": "raed"}), 'no task is named "raed"; did you mean "read"?'),
    (pair(second={"name": "read"}), 'task "read": the name is used twice'),
    (pair(second={"name": 3}), 'task number 2: "name" must be a string'),
    (pair({"pin": "gpu"}), 'task "read": no node is named "gpu"'),
    (pair({"seconds_on": {"gpu": 1}}), 'task "read": no node is named "gpu"')])
def test_a_bad_graph_is_refused_by_name(tmp_path, graph, message):
    kept = save(tmp_path / "kept", "old")
    result = weir_map(tmp_path, graph, PLATFORM, "-o", kept, status=1)
    assert f"{tmp_path / 'graph'}: " in result.stderr and message in result.stderr
    assert kept.read_text() == "old"


@pytest.mark.parametrize("change, message", [
    ({"nodes": []}, 'has no "nodes"'),
    ({"nodes": [{"name": "a", "speed": 0}]}, 'node "a": "speed" must be above 0'),
    ({"nodes": [{"name": "a", "cores": 1, "reserved": 2}]}, "reserves more cores"),
    ({"nodes": [{"name": "a"}, {"name": "a"}]}, "used twice"),
    ({"bandwidth": "1G"}, '"bandwidth" must be a finite number'),
    ({"links": [{"between": ["n0", "far"]}]}, 'no node is named "far"'),
    ({"links": [{"between": ["n0"]}]}, "link number 1"),
    ({"links": [{"between": ["n0", "n1"], "cost": 2}, {"between": ["n1", "n0"]}]}, "given twice")])
def test_a_bad_platform_is_refused_by_name(tmp_path, change, message):
    assert message in weir_map(tmp_path, pair(), {**PLATFORM, **change}, status=1).stderr


def test_only_near_misses_among_unknown_keys_get_a_warning(tmp_path):
    result = weir_map(tmp_path, pair({"pinn": "n0", "colour": "red"}, {"pinn": "n0"}), PLATFORM, "-q")
    assert result.stderr.count("\n") == 1 and '"pinn"; did you mean "pin"?' in result.stderr


def test_a_task_without_a_weight_gets_a_warning(tmp_path):
    assert 'task "read": has neither' in weir_map(tmp_path, pair({"seconds": None}), PLATFORM).stderr


def test_a_partition_file_is_written_and_read_back(tmp_path):
    text = weir_map(tmp_path, TRIANGLES, 2, "--format", "metis").stdout
    assert text in ("0\n0\n0\n1\n1\n1\n", "1\n1\n1\n0\n0\n0\n")
    assert mapping(tmp_path, TRIANGLES, 2, "--from", save(tmp_path / "parts", text))["moved"] == 0
    short = weir_map(tmp_path, TRIANGLES, 2, "--from", save(tmp_path / "parts", "0\n1\n"), status=1)
    assert "vertex 3: its part is missing" in short.stderr


@pytest.mark.parametrize("comment", ["// made by hand\n", "# made by hand\n", "/* made\nby hand */ "])
@pytest.mark.parametrize("spoilt", range(3), ids=["graph", "platform", "mapping"])
def test_a_comment_in_json_is_named(tmp_path, comment, spoilt):
    for place, message in (0, "line 1, column 1"), (1, "line 1, column 2"):
        texts = [json.dumps(value) for value in (pair(), PLATFORM, {"placement": {}})]
        texts[spoilt] = texts[spoilt][:place] + comment + texts[spoilt][place:]
        result = weir_map(tmp_path, *texts[:2], "--from", save(tmp_path / "mapping", texts[2]), status=1)
        assert f"{message}: JSON allows no comments" in result.stderr


@pytest.mark.parametrize("text, listed", [("0 1\n1 2\n2 3\n3 0\n", True), ("from,to\n1,2\n2,3\n3,1\n", True),
                                          ("4 3\n2\n1 3\n2 4\n9\n", False)])
def test_an_edge_list_is_named(tmp_path, text, listed):
    assert ("if this is an edge list" in weir_map(tmp_path, text, 2, status=1).stderr) == listed


def test_gzip_is_named_where_it_is_not_read(tmp_path):
    assert "is compressed by gzip" in weir_map(tmp_path, pair(), gzip.compress(b"{}"), status=1).stderr


def test_dot_has_a_colour_for_each_node_and_keeps_names_as_text(tmp_path):
    name = 'a"]; \\N &lt;'
    text = weir_map(tmp_path, pair({"name": name}, stream={"from": name}), PLATFORM, "--format", "dot").stdout
    assert r'label="a\"]; \\N &amp;lt;"' in text and "t0 -> t1" in text
    assert list(Counter(re.findall('fillcolor="(.*?)"', text)).values()) == [1, 1]


def test_standard_input_and_output(tmp_path):
    result = run("weir", "map", "-", "--parts", 2, "-o", "/dev/stdout", input=TRIANGLES)
    assert json.loads(result.stdout)["cut"] == 1
    assert "No space left" in weir_map(tmp_path, TRIANGLES, 2, "-o", "/dev/full", status=1).stderr
