"""What `weir map` finds, and what it says."""
import csv
import json
import random
from collections import Counter

import pytest

from harness import public_data, run
from tools.map.model import cut, mapping, save, throughput, weir_map


def generate(*arguments):
    return json.loads(run("weir", "gen", *arguments).stdout)


def two_tasks(bytes=1000, **second):
    return {"tasks": [{"name": "a", "seconds": 1e-3, "pin": "n0"}, {"name": "b", "seconds": 2e-3, **second}],
            "streams": [{"from": "a", "to": "b", "bytes": bytes}]}


def two_nodes(bandwidth=1e9, **first):
    return {"nodes": [{"name": "n0", "cores": 1, **first}, {"name": "n1", "cores": 4}], "bandwidth": bandwidth}


@pytest.mark.parametrize("graph, platform, rate, bottleneck, paper_rate", [
    (two_tasks(), two_nodes(), 500, "task b", 1000),
    (two_tasks(seconds_on={"n1": 1}), two_nodes(), 1000 / 3, "node n0", 1000 / 3),
    (two_tasks(), two_nodes(4e5), 400, "link n0-n1", 400),
    (two_tasks(), two_nodes(nic=4.5e5), 450, "nic n0", 1000),
    (two_tasks(), two_nodes(send_seconds_per_byte=1.5e-6), 400, "node n0", 1000),
    (two_tasks(), two_nodes(0, cores=3, reserved=2, speed=2), 2000 / 3, "node n0", 2000 / 3)])
def test_each_part_of_the_model_can_be_the_bottleneck(tmp_path, graph, platform, rate, bottleneck, paper_rate):
    result = weir_map(tmp_path, graph, platform, "--loads")
    found = json.loads(result.stdout)
    assert (found["throughput"], found["bottleneck"]) == (pytest.approx(rate), bottleneck)
    assert found["bound"] >= found["throughput"]
    assert f"bottleneck: {bottleneck}" in result.stderr and "  node n1 " in result.stderr
    assert mapping(tmp_path, graph, platform, "--paper-model")["throughput"] == pytest.approx(paper_rate)


@pytest.mark.parametrize("algorithm", ["auto", "ca", "kla", "sa", "ilp"])
def test_a_round_trip_pays_only_over_a_duplex_link(tmp_path, algorithm):
    graph = {"tasks": [{"name": "a", "seconds": 1e-3, "pin": "n0"}, {"name": "b", "seconds": 1e-3}],
             "streams": [{"from": "a", "to": "b", "bytes": 1500}, {"from": "b", "to": "a", "bytes": 1000}]}

    def outcome(platform, *options):
        platform = {"nodes": [{"name": "n0"}, {"name": "n1"}], "bandwidth": 1e6, **platform}
        found = mapping(tmp_path, graph, platform, "--algorithm", algorithm, *options)
        return found["placement"]["b"], round(found["throughput"]), round(found["bound"])

    assert outcome({"duplex": True}) == ("n1", 667, 667)
    assert outcome({}) == outcome({"duplex": False}) == outcome({"duplex": True}, "--paper-model") == ("n0", 500, 500)


def test_receiving_takes_time_except_in_the_papers_model(tmp_path):
    graph, platform = two_tasks(pin="n1"), two_nodes()
    platform["nodes"][1]["receive_seconds_per_byte"] = 8e-6
    result = weir_map(tmp_path, graph, platform, "--loads")
    assert json.loads(result.stdout)["throughput"] == pytest.approx(400)
    assert "of sending and receiving" in result.stderr
    assert mapping(tmp_path, graph, platform, "--paper-model")["throughput"] == pytest.approx(1000)


def test_duplex_is_true_or_false(tmp_path):
    result = weir_map(tmp_path, two_tasks(), {**two_nodes(), "duplex": "yes"}, status=1)
    assert '"duplex" must be true or false' in result.stderr


def test_auto_beats_the_published_algorithms_where_links_bind(tmp_path):
    graph, platform = generate("stream", "--tasks", 120), generate("platform", "--nodes", 8, "--bandwidth", "20M")
    rates = {}
    for algorithm in "auto", "ca", "kla", "sa":
        found = mapping(tmp_path, graph, platform, "--algorithm", algorithm, "--runs", 2)
        rates[algorithm] = throughput(graph, platform, found["placement"])
        assert found["throughput"] == pytest.approx(rates[algorithm])
    assert rates.pop("auto") > max(rates.values())


def test_the_seed_decides(tmp_path):
    graph = generate("power-law", "--tasks", 200)
    first, again, other = (mapping(tmp_path, graph, 8, "--seed", seed) for seed in (1, 1, 2))
    assert first == again != other


def test_a_remap_after_drift_moves_few_tasks(tmp_path):
    graph, platform = generate("stream", "--tasks", 1000), generate("platform", "--nodes", 16, "--bandwidth", "1G")
    before = mapping(tmp_path, graph, platform, "--paper-model")
    dice = random.Random(1)
    for task in graph["tasks"]:
        task["seconds"] *= dice.uniform(0.9, 1.1)
    after = mapping(tmp_path, graph, platform, "--paper-model", "--from", save(tmp_path / "before", before))
    assert after["moved"] == sum(after["placement"][name] != node for name, node in before["placement"].items())
    assert 0 < after["moved"] < 100 and after["throughput"] > 0.98 * after["bound"]


@pytest.mark.parametrize("imbalance", ["0", "3%", "0.5"])
def test_parts_keep_to_the_imbalance(tmp_path, imbalance):
    graph = generate("power-law", "--tasks", 300)
    found = mapping(tmp_path, graph, 7, "--imbalance", imbalance)
    total = sum(task["demand"] for task in graph["tasks"])
    most = {"0": -(-total // 7), "3%": 1.03 * total / 7, "0.5": 1.5 * total / 7}[imbalance]
    assert cut(graph, {"nodes": [{"name": f"n{i}", "capacity": most} for i in range(7)]},
               found["placement"]) == found["cut"]


def test_parts_of_a_profile_share_its_seconds(tmp_path):
    graph = {"tasks": [{"name": name, "seconds": seconds} for name, seconds in zip("abcd", (0.3, 0.1, 0.1, 0.1))]}
    assert sorted(Counter(mapping(tmp_path, graph, 2)["placement"].values()).values()) == [1, 3]


def test_nodes_that_are_not_needed_stay_empty(tmp_path):
    found = mapping(tmp_path, two_tasks(demand=5), two_nodes(capacity=5), "--objective", "cut")
    assert found["placement"] == {"a": "n0", "b": "n0"} and found["cut"] == 0


@pytest.mark.parametrize("tasks, message", [
    ([{"demand": 11}], 'task "0" demands 11, but no node has room for more than 10'),
    ([{"demand": 7}] * 3, "the tasks demand 21 in all, but the nodes hold only 20"),
    ([{"demand": 6, "pin": "y"}] * 2, 'the tasks pinned to node "y" demand 12, but it holds 10'),
    ([{"demand": 6}] * 3, "would get a demand of 12, but holds 10")])
def test_what_does_not_fit_is_named(tmp_path, tasks, message):
    graph = {"tasks": [{"name": str(i), **task} for i, task in enumerate(tasks)]}
    platform = {"nodes": [{"name": name, "capacity": 10} for name in "xy"]}
    assert message in weir_map(tmp_path, graph, platform, "--objective", "cut", status=1).stderr


def test_pins_that_need_a_missing_link_are_an_error(tmp_path):
    assert "link n0-n1" in weir_map(tmp_path, two_tasks(pin="n1"), two_nodes(0), status=1).stderr


@pytest.mark.parametrize("options, message", [
    (["--algoritm", "ca"], "did you mean --algorithm?"), (["--algorithm", "best"], 'no algorithm "best"'),
    (["--algorithm", "ca", "--objective", "cut"], "for the throughput objective"), (["--runs", "0"], "--runs"),
    (["--time", "soon"], "--time"), (["--imbalance", "0.1"], "--parts"), (["--parts", "2"], "too many files"),
    (["--format", "png"], "json, metis or dot"), (["--seed"], "needs a value"), (["-x"], "unknown option -x")])
def test_wrong_usage(tmp_path, options, message):
    assert message in weir_map(tmp_path, two_tasks(), two_nodes(), *options, status=2).stderr


@pytest.mark.parametrize("name", ["des16", "hist16", "obd16"])
def test_it_matches_a_long_anneal_on_the_public_suite(name):
    suite = public_data("mapper-suite")
    with open(suite / "baselines.tsv") as table:
        rows = {(row["graph"], row["platform"]): row for row in csv.DictReader(table, delimiter="\t")}
    result = run("weir", "map", suite / f"{name}.graph.json", suite / "slow16.platform.json", "--paper-model")
    assert json.loads(result.stdout)["throughput"] >= 0.97 * float(rows[name, "slow16"]["anneal"])
