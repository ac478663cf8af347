"""`--algorithm ilp` against brute force."""
import json
import math
import random

import pytest

from harness import run
from tools.map.model import all_placements, cut, mapping, save, throughput, weir_map


def random_problem(seed):
    """Every third has nodes that are alike, which the solver treats specially."""
    dice = random.Random(seed)
    varied = seed % 3 > 0
    nodes = [{"name": f"n{i}", "cores": 2, "capacity": 16} for i in range(3)]
    tasks = [{"name": f"t{i}", "seconds": dice.uniform(5e-5, 2e-4), "demand": dice.randint(2, 10)} for i in range(7)]
    streams = [{"from": dice.choice(tasks)["name"], "to": dice.choice(tasks)["name"], "bytes": dice.randint(0, 20000)}
               for _ in range(10)]
    links = []
    if varied:
        for node in nodes:
            node.update(cores=dice.randint(2, 3), reserved=1, speed=dice.uniform(0.5, 2), capacity=dice.randint(12, 25),
                        nic=dice.uniform(1e8, 3e8), send_seconds_per_byte=dice.uniform(0, 3e-9))
        tasks[0]["pin"] = "n2"
        tasks[1]["seconds_on"] = {"n0": dice.uniform(1e-5, 1e-3)}
        links = [{"between": ["n0", "n1"], "bandwidth": dice.choice([0, 5e7, 1e9]), "cost": dice.randint(2, 9)}]
    if seed % 4 > 1:
        nodes[1]["receive_seconds_per_byte"] = dice.uniform(0, 1e-8)
    return ({"tasks": tasks, "streams": streams},
            {"nodes": nodes, "bandwidth": 1e8, "links": links, "duplex": seed % 2 == 1})


@pytest.mark.parametrize("seed", range(12))
def test_throughput_is_the_best_even_from_the_worst_start(tmp_path, seed):
    graph, platform = random_problem(seed)
    ranked = sorted(all_placements(graph, platform), key=lambda each: throughput(graph, platform, each))
    start = save(tmp_path / "start", {"placement": ranked[0]})
    found = mapping(tmp_path, graph, platform, "--algorithm", "ilp", "--from", start)
    best = pytest.approx(throughput(graph, platform, ranked[-1]), rel=1e-5)
    assert throughput(graph, platform, found["placement"]) == best
    assert (found["throughput"], found["bound"], found["optimal"], found["gap"]) == (best, best, True, 0)


@pytest.mark.parametrize("seed", range(12))
def test_cut_is_the_least_even_from_the_worst_start(tmp_path, seed):
    graph, platform = random_problem(seed)
    ranked = sorted(all_placements(graph, platform), key=lambda each: cut(graph, platform, each))
    least = cut(graph, platform, ranked[0])
    result = weir_map(tmp_path, graph, platform, "--objective", "cut", "--algorithm", "ilp", "--from",
                      save(tmp_path / "start", {"placement": ranked[-1]}), status=int(least == math.inf))
    if least < math.inf:
        found = json.loads(result.stdout)
        assert cut(graph, platform, found["placement"]) == found["cut"] == least
        assert found["optimal"]


def test_it_proves_that_nothing_fits(tmp_path):
    graph = {"tasks": [{"name": name, "demand": 6} for name in "abc"]}
    platform = {"nodes": [{"name": name, "capacity": 10} for name in "xy"]}
    result = weir_map(tmp_path, graph, platform, "--objective", "cut", "--algorithm", "ilp", status=1)
    assert "there is no placement that fits" in result.stderr


def test_the_gap_is_reported_when_time_runs_out(tmp_path):
    graph = run("weir", "gen", "power-law", "--tasks", 60, "--degree", 8).stdout
    result = weir_map(tmp_path, graph, 6, "--algorithm", "ilp", "--time", "300ms")
    found = json.loads(result.stdout)
    assert not found["optimal"] and 0 <= found["bound"] < found["cut"]
    assert found["gap"] == pytest.approx(1 - found["bound"] / found["cut"])
    assert "gap" in result.stderr


def test_a_large_problem_is_refused_at_once(tmp_path):
    graph = run("weir", "gen", "stream", "--tasks", 1000).stdout
    assert "too large for ilp" in weir_map(tmp_path, graph, 32, "--algorithm", "ilp", status=1).stderr
