"""`weir map --parts K` in place of gpmetis."""
import itertools
import json
import random

import pytest

from harness import run
from tools.map.model import mapping, save, weir_map


def metis(weights, edges):
    """`weights` has a list for each vertex."""
    lines = [list(own) for own in weights]
    for a, b in edges:
        lines[a].append(b + 1)
        lines[b].append(a + 1)
    return f"{len(weights)} {len(edges)} 010 {len(weights[0])}\n" + "".join(
        " ".join(map(str, line)) + "\n" for line in lines)


def grid(side):
    return [(v, v + 1) for v in range(side**2) if (v + 1) % side] + [(v, v + side) for v in range(side**2 - side)]


def path(length):
    return [(v, v + 1) for v in range(length - 1)]


def loads(weights, part, parts, which=0):
    return sorted(sum(own[which] for own, place in zip(weights, part) if place == each) for each in range(parts))


def cut(edges, part):
    return sum(part[a] != part[b] for a, b in edges)


def divide(folder, weights, edges, parts, *options):
    done = weir_map(folder, metis(weights, edges), parts, "--format", "metis", *options)
    return list(map(int, done.stdout.split())), done.stderr


@pytest.mark.parametrize("options", [[], ["--quick"], ["--time", "50ms"], *(
    ["--algorithm", name] for name in ("mlkl", "sa", "klsa"))], ids=" ".join)
@pytest.mark.parametrize("side, parts", [(7, 8), (11, 12), (5, 24)])
def test_rounding_up_leaves_no_part_short(tmp_path, side, parts, options):
    weights = [[1]] * side**2
    part, errors = divide(tmp_path, weights, grid(side), parts, *options)
    assert set(loads(weights, part, parts)) == {side**2 // parts, side**2 // parts + 1} and "warning" not in errors


@pytest.mark.parametrize("imbalance", [0.03, 0.3])
def test_the_slack_of_many_parts_does_not_drain_one(tmp_path, imbalance):
    weights = [[1]] * 2500
    found = loads(weights, divide(tmp_path, weights, grid(50), 60, "--imbalance", imbalance)[0], 60)
    assert 0.85 / (1 + imbalance) <= found[0] * 60 / 2500 and found[-1] * 60 / 2500 <= 1 + imbalance


@pytest.mark.parametrize("seed", range(3))
def test_parts_that_need_no_mending_are_those_of_a_platform_with_their_capacities(tmp_path, seed):
    graph = metis([[1]] * 400, grid(20))
    platform = {"nodes": [{"name": f"n{i}", "capacity": 103} for i in range(4)]}
    assert mapping(tmp_path, graph, 4, "--seed", seed)["placement"] == mapping(
        tmp_path, graph, platform, "--objective", "cut", "--seed", seed)["placement"]


@pytest.mark.parametrize("algorithm", ["auto", "mlkl", "ilp"])
def test_a_heavy_vertex_gets_a_part_and_the_others_share_the_rest(tmp_path, algorithm):
    weights = [[90]] + [[2]] * 9
    part, errors = divide(tmp_path, weights, path(10), 4, "--algorithm", algorithm)
    assert loads(weights, part, 4) == [6, 6, 6, 90]
    assert 'above the 3% asked for: task "1" demands 90' in errors


@pytest.mark.parametrize("seed", range(20))
def test_a_balance_that_cannot_be_met_is_the_best_there_is(tmp_path, seed):
    draw = random.Random(seed)
    weights, parts = [[draw.randint(5, 40)] for _ in range(7)], draw.randint(2, 3)
    best = min(loads(weights, part, parts)[-1] for part in itertools.product(range(parts), repeat=7))
    total = sum(own for own, in weights)
    allowed = max(1.03 * total / parts, -(-total // parts))
    part, errors = divide(tmp_path, weights, path(7), parts)
    found = loads(weights, part, parts)
    assert found[0] > 0 and found[-1] <= max(best, allowed)
    assert ("warning: the imbalance is" in errors) == (best > allowed)


def test_the_cut_still_counts_when_the_balance_is_missed(tmp_path):
    part, errors = divide(tmp_path, [[7]] * 31, path(31), 3, "--imbalance", 0)
    assert cut(path(31), part) == 2 and "warning" in errors


@pytest.mark.parametrize("weights, parts", [([0] * 6, 3), ([1, 0, 0, 0, 0, 0], 4), ([1] * 3, 5)])
def test_no_part_is_empty_while_there_are_vertices(tmp_path, weights, parts):
    part, errors = divide(tmp_path, [[weight] for weight in weights], path(len(weights)), parts)
    assert len(set(part)) == min(parts, len(weights))
    assert ("2 of the 5 parts are empty" in errors) == (parts == 5)


@pytest.mark.parametrize("parts", [2, 6, 11])
def test_each_of_several_weights_is_balanced(tmp_path, parts):
    """The second weight is all in a third of the grid, so that parts by the first alone would not do."""
    weights = [[1, int(v < 300), 1 + v // 450] for v in range(900)]
    part, errors = divide(tmp_path, weights, grid(30), parts)
    for which in range(3):
        found = loads(weights, part, parts, which)
        assert found[-1] <= 1.03 * sum(found) / parts
    assert cut(grid(30), part) <= 1.5 * 30 * (parts - 1) and "warning" not in errors  # strips cut 30 each


def test_several_weights_elsewhere(tmp_path):
    graph = metis([[1, 2]] * 4, path(4))
    assert "using the first" in weir_map(tmp_path, graph, 2, "--objective", "throughput").stderr
    for algorithm in "ilp", "mlkl":
        assert "auto" in weir_map(tmp_path, graph, 2, "--algorithm", algorithm, status=2).stderr


def test_an_imbalance_without_a_percent_sign_is_a_share(tmp_path):
    weights = [[1]] * 36
    part, errors = divide(tmp_path, weights, grid(6), 4, "--imbalance", 3)
    assert "--imbalance 3 means 300%; for 3%, write --imbalance 3%" in errors
    same, errors = divide(tmp_path, weights, grid(6), 4, "--imbalance", "300%")
    assert same == part and len(set(part)) == 4 and "warning" not in errors


def test_the_number_of_parts_may_follow_the_graph(tmp_path):
    save(tmp_path / "graph", metis([[1]] * 6, path(6)))
    assert json.loads(run("weir", "map", "graph", 3, cwd=tmp_path).stdout)["cut"] == 2
    save(tmp_path / "3", {"nodes": [{"name": "only"}]})
    assert set(json.loads(run("weir", "map", "graph", 3, cwd=tmp_path).stdout)["placement"].values()) == {"only"}
