"""What runs measure, where they place their tasks, and what the report then says."""
import json

import pytest
from pytest import approx

from monitor.report.saved import advice, report
from simulated.runs import platform, rate, simulate, stage_ranks


@pytest.mark.parametrize("options", [[], ["--remap", "shuffle"]])
def test_the_profile_has_the_set_times_on_nodes_of_any_speed(tmp_path, options):
    simulate(tmp_path, platform(3, speed=[1, 0.5, 2]), "--stages", "400us:64k,600us:100,200us:3k", "--records", 1000,
             "--placement", "round-robin", "--profile", "profile", *options)
    tasks = json.loads((tmp_path / "profile").read_text())["tasks"]
    assert [task["seconds"] for task in tasks[1:4]] == approx([400e-6, 600e-6, 200e-6], rel=0.02)


def test_a_pipeline_spreads_by_the_speeds_of_the_nodes(tmp_path):
    summary = simulate(tmp_path, platform(2, speed=[1, 2]), "--stages", "9x200us:1k", "--for", 4).summary
    assert stage_ranks(summary).count(1) == 6 and "node n0 was the limit" in summary["moves"][0]["reason"]
    assert rate(summary, 1, 4) == approx(1 / 600e-6, rel=0.05) == summary["predicted_throughput"]


def test_a_slow_link_is_cut_only_where_little_crosses(tmp_path):
    summary = simulate(tmp_path, platform(2, bandwidth=2.5e6), "--stages", "2x250us:128k,250us:16,2x250us:128k,250us:0",
                       "--for", 3).summary
    assert stage_ranks(summary) in ([0, 0, 0, 1, 1, 1], [1, 1, 1, 0, 0, 0])


def test_a_bad_link_is_avoided(tmp_path):
    cluster = platform(3, links=[(1, 2, {"bandwidth": 1e5})])
    ranks = stage_ranks(simulate(tmp_path, cluster, "--stages", "9x250us:8k", "--for", 3).summary)
    assert sorted(ranks) == [0, 0, 0, 1, 1, 1, 2, 2, 2] and all({a, b} != {1, 2} for a, b in zip(ranks, ranks[1:]))


@pytest.mark.parametrize("stages, options", [("3x100us:64k,100us:0", []), ("8x200us:1k", ["--rate", 300])])
def test_nothing_moves_where_that_cannot_pay(tmp_path, stages, options):
    summary = simulate(tmp_path, platform(2, bandwidth=2.5e7), "--stages", stages, "--for", 5, *options).summary
    assert summary["moves"] == []


@pytest.mark.parametrize("event", ["rivals n1 1", "speed n1 0.5"])
def test_work_leaves_a_node_that_slows(tmp_path, event):
    summary = simulate(tmp_path, platform(2), "--stages", "12x200us:1k", "--for", 8, "--event", f"3s {event}").summary
    assert stage_ranks(summary).count(1) == 4 and rate(summary, 6, 8) == approx(1 / 1600e-6, rel=0.05)


@pytest.mark.parametrize("cluster, arguments, ranks_of, limit, change, followed", [
    (platform(1, 4), ["--stages", "50us:0,1ms:0,50us:0"], None, {"kind": "task", "task": "stage1"},
     "split", (platform(1, 4), ["--stages", "50us:0,2x500us:0,50us:0"])),
    (platform(1), ["--stages", "4x250us:0"], None, {"kind": "node", "nodes": [0]},
     "cores", (platform(1, 2), ["--stages", "4x250us:0"])),
    (platform(1), ["--stages", "1ms:0", "--rate", 100], None, {"kind": "source", "task": "source"},
     "source", (platform(1), ["--stages", "1ms:0"])),
    (platform(2, bandwidth=1e7), ["--stages", "50us:32k,50us:0"], [0, 1], {"kind": "link", "nodes": [0, 1]},
     "link", (platform(2, bandwidth=2e7), ["--stages", "50us:32k,50us:0"])),
], ids=["task", "node", "source", "link"])
def test_the_report_names_the_limit_and_its_advice_comes_true(tmp_path, cluster, arguments, ranks_of, limit, change,
                                                              followed):
    simulate(tmp_path, cluster, *arguments, "--for", 4, ranks_of=ranks_of)
    figures = report(tmp_path / "summary")
    assert {key: figures["limit"][key] for key in limit} == limit
    after = simulate(tmp_path, followed[0], *followed[1], "--for", 4, ranks_of=ranks_of).summary
    assert advice(figures)[change] == approx(rate(after, 1, 4), rel=0.05)


@pytest.mark.parametrize("seconds", [2e-3, 2e-2])
def test_ranks_that_records_visit_twice_stay_busy(tmp_path, seconds):
    """Each rank has six branches of one stage and the join of another, so it needs 7 tasks' time for an input."""
    ranks, streams, last = {"read": 0, "write": 0}, [], "read"
    for stage in range(3):
        for branch in (f"branch{stage}_{i}" for i in range(6)):
            ranks[branch] = stage
            streams += [(last, branch), (branch, f"join{stage}")]
        last = f"join{stage}"
        ranks[last] = (stage + 2) % 3
    graph = {"tasks": [{"name": name, **({"seconds": 0, "pin": "n0"} if name in ("read", "write") else
                                         {"seconds": seconds})} for name in ranks],
             "streams": [{"from": a, "to": b, "bytes": 100} for a, b in [*streams, (last, "write")]]}
    end = 4000 * seconds
    summary = simulate(tmp_path, platform(3), "--for", end, "--noise", 0.05, graph=graph, ranks_of=ranks).summary
    assert rate(summary, end / 4, end) > 0.92 / (7 * seconds)
