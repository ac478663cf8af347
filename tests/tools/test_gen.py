"""`weir gen` makes what it says."""
import json
import statistics
from collections import Counter

import pytest

from harness import run


def generate(*arguments):
    return json.loads(run("weir", "gen", *arguments).stdout)


@pytest.mark.parametrize("tasks", [1, 2, 3, 4, 50, 3000])
def test_a_stream_graph_flows_from_one_source_to_one_sink(tasks):
    graph = generate("stream", "--tasks", tasks, "--width", 5, "--seconds", "2ms", "--seed", tasks)
    edges = [(int(stream["from"][1:]), int(stream["to"][1:])) for stream in graph["streams"]]
    assert len(graph["tasks"]) == tasks and all(a < b for a, b in edges)
    assert {a for a, _ in edges} == set(range(tasks - 1)) and {b for _, b in edges} == set(range(1, tasks))
    assert max(Counter(a for a, _ in edges).values(), default=0) <= 5
    assert sum(task["seconds"] for task in graph["tasks"]) == pytest.approx(2e-3)


def test_a_power_law_graph_is_simple_with_a_heavy_tail():
    graph = generate("power-law", "--tasks", 2000)
    edges = {frozenset((stream["from"], stream["to"])) for stream in graph["streams"]}
    assert len(edges) == 4000 and all(len(edge) == 2 for edge in edges)
    assert max(Counter(end for edge in edges for end in edge).values()) > 25  # a random graph reaches about 13
    assert statistics.mean(stream["bytes"] for stream in graph["streams"]) == pytest.approx(200, rel=0.1)
    demands = [task["demand"] for task in graph["tasks"]]
    assert statistics.mean(demands) == pytest.approx(10, rel=0.1) and 1 <= min(demands) <= max(demands) <= 100


def test_a_degree_beyond_the_possible_gives_a_complete_graph():
    assert len(generate("power-law", "--tasks", 5, "--degree", 100)["streams"]) == 10


def test_platforms():
    even = generate("platform", "--nodes", 3, "--cores", 4, "--reserved", 1, "--bandwidth", "1k")
    assert even["nodes"][2] == {"name": "n2", "cores": 4, "reserved": 1} and even["bandwidth"] == 1024
    uneven = generate("platform", "--nodes", 40, "--cores", 4, "--reserved", 1, "--uneven")
    assert {node["cores"] for node in uneven["nodes"]} == {2, 3, 4} and len(uneven["links"]) > 700
    machines = generate("machines", "--capacity", 5000, "--wireless-cost", 3)
    assert 5000 <= sum(node["capacity"] for node in machines["nodes"][:-1]) < 5800
    assert [link["between"][1] for link in machines["links"]] == ["device"] * (len(machines["nodes"]) - 1)


@pytest.mark.parametrize("kind", ["stream", "power-law", "machines"])
def test_the_seed_decides(kind):
    assert generate(kind, "--seed", 1) == generate(kind, "--seed", 1) != generate(kind, "--seed", 2)


@pytest.mark.parametrize("arguments, message", [
    ([], "name the kind"), (["steam"], 'did you mean "stream"?'), (["stream", "--tasks", "0"], "from 1 to"),
    (["stream", "--tasks", "1.5"], "whole number"), (["stream", "extra"], "unexpected argument"),
    (["platform", "--reserved", "8"], "less than --cores")])
def test_wrong_usage(arguments, message):
    assert message in run("weir", "gen", *arguments, status=2).stderr
