"""The balancer on clusters whose best placement can be worked out by hand."""
import json

import pytest
from pytest import approx

from simulated.runs import platform, rate, simulate, stage_ranks


def chain(count, seconds, size=100, **keys):
    names = ["read", *(f"stage{i}" for i in range(count)), "write"]
    return {"tasks": [{"name": name, **({"seconds": seconds, **keys} if name.startswith("stage") else
                                        {"seconds": 1e-6, "pin": "n0"})} for name in names],
            "streams": [{"from": a, "to": b, "bytes": size} for a, b in zip(names, names[1:])]}


def believing(folder, cluster):
    (folder / "belief").write_text(json.dumps({**cluster, "duplex": True}))
    return ["--platform", "belief"]


@pytest.mark.parametrize("mapper", ["auto", "ca", "kla", "sa"])
def test_each_mapper_spreads_a_pipeline(tmp_path, mapper):
    summary = simulate(tmp_path, platform(4), "--stages", "12x500us:1k", "--for", 4, "--mapper", mapper).summary
    assert summary["mapper"] == mapper and sorted(stage_ranks(summary)) == [0, 0, 0, 1, 1, 1, 2, 2, 2, 3, 3, 3]


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_nothing_moves_under_a_steady_load_with_noise(tmp_path, seed):
    cluster = platform(5, 2, speed=[1, 0.7, 1.5, 1, 2])
    summary = simulate(tmp_path, cluster, "--stages", "20x700us:1k,20x1500us:1k", "--for", 30, "--noise", 0.05,
                       "--seed", seed).summary
    assert max(move["at"] for move in summary["moves"]) < 3 and rate(summary, 3, 30) > 0.88 * 12.4 / 0.044


def test_a_net_that_takes_seconds_to_fill_ends_up_even(tmp_path):
    summary = simulate(tmp_path, platform(8, speed=[0.25, *[1] * 7]), "--for", 12, graph=chain(145, 2e-3)).summary
    assert rate(summary, 6, 12) > 0.9 * 7.25 / 0.29


def test_work_returns_when_a_rival_leaves(tmp_path):
    summary = simulate(tmp_path, platform(2), "--stages", "12x200us:1k", "--for", 12, "--event", "3s rivals n1 3",
                       "--event", "7s rivals n1 0").summary
    assert rate(summary, 5.5, 7) == approx(1 / 2000e-6, rel=0.06) and stage_ranks(summary).count(1) == 6


def test_heavy_state_waits_until_moving_would_have_paid(tmp_path):
    """Two tasks take 4 s to cross, and then double the throughput."""
    summary = simulate(tmp_path, platform(2, bandwidth=1e7), "--for", 20, graph=chain(4, 1e-3, state_bytes=2e7)).summary
    assert len(summary["moves"]) == 2 and 4 < summary["moves"][0]["at"] < 8


def test_a_small_difference_of_speed_counts_in_an_uneven_cluster(tmp_path):
    for speeds, expected in ([1, 1.08], [1, 1]), ([1, 1.08, 2], [1, 1.08, 2]):
        summary = simulate(tmp_path, platform(len(speeds), speed=speeds), "--stages", "1x100us:1k", "--for", 0.05,
                           "--remap", "off").summary
        assert [node.get("speed", 1) for node in summary["platform"]["nodes"]] == approx(expected, rel=0.02)


def test_a_wrong_speed_is_corrected(tmp_path):
    summary = simulate(tmp_path, platform(2, speed=[1, 0.5]), "--stages", "12x200us:1k", "--for", 4,
                       *believing(tmp_path, platform(2, speed=[1, 2]))).summary
    assert summary["platform"]["nodes"][1]["speed"] == approx(0.5, rel=0.05) and stage_ranks(summary).count(1) == 4


@pytest.mark.parametrize("at", [3, 3.05, 3.1, 3.15])
def test_a_rank_with_few_tasks_that_slows_is_not_confused_with_them(tmp_path, at):
    """Each rank has two stages, and the fastest can take three. The change falls anywhere in a spell."""
    summary = simulate(tmp_path, platform(6, speed=[1, 1, 1, 1, 1, 1.45]), "--for", 7, "--noise", 0.05, "--event",
                       f"{at}s speed n2 0.45", graph=chain(12, 2e-3)).summary
    speeds = [node.get("speed", 1) for node in summary["platform"]["nodes"]]
    assert speeds == approx([1, 1, 0.45, 1, 1, 1.45], rel=0.15) and rate(summary, 5, 7) > 0.95 * 0.45 / 2e-3


def test_a_wrong_bandwidth_is_corrected(tmp_path):
    summary = simulate(tmp_path, platform(2, bandwidth=2e6), "--stages", "7x200us:8k,200us:0", "--for", 5,
                       *believing(tmp_path, platform(2))).summary
    assert summary["platform"]["bandwidth"] == approx(2e6, rel=0.1) and stage_ranks(summary) == [0] * 8


def test_a_link_that_was_slow_is_tried_again(tmp_path):
    summary = simulate(tmp_path, platform(2), "--stages", "7x400us:16k,400us:0", "--for", 45,
                       "--event", "3s link n0 n1 0.01", "--event", "10s link n0 n1 1").summary
    assert [rate(summary, *span) for span in [(2, 3), (8, 17), (42, 45)]] == approx([625, 312, 625], rel=0.07)


def test_both_directions_of_a_link_are_used(tmp_path):
    """Each carries 80% of its bandwidth."""
    summary = simulate(tmp_path, platform(2, bandwidth=1.25e7), "--for", 4, graph=chain(4, 1e-3, 20_000)).summary
    assert rate(summary, 2, 4) == approx(500, rel=0.07) == summary["predicted_throughput"]


@pytest.mark.parametrize("aim, far_stages", [([], 4), (["--latency", "20ms"], 0)])
def test_a_far_rank_is_used_unless_the_latency_forbids_it(tmp_path, aim, far_stages):
    cluster = platform(3, links=[(0, 2, {"latency": 0.025}), (1, 2, {"latency": 0.025})])
    ranks = stage_ranks(simulate(tmp_path, cluster, "--stages", "12x300us:1k", "--for", 5, *aim).summary)
    assert (ranks.count(1), ranks.count(2)) == ((12 - far_stages) // 2, far_stages)


@pytest.mark.parametrize("mapper", ["mlkl", "klsa"])
@pytest.mark.parametrize("pace, on_device", [(10, 5), (30, 3), (60, 1)])
def test_a_paced_source_offloads_just_enough_by_the_cheaper_link(tmp_path, mapper, pace, on_device):
    """Each stage takes a hundredth of the device for each input a second, and passes on fewer bytes than it read."""
    cluster = platform(3, speed=[0.5, 4, 4], capacity=[50, 400, 400], links=[(0, 1, {"cost": 10}), (0, 2, {"cost": 2})])
    graph = chain(5, 5e-3)
    for i, stream in enumerate(graph["streams"]):
        stream["bytes"] = 2 ** (16 - i) if i < 5 else 100
    summary = simulate(tmp_path, cluster, "--rate", pace, "--for", 20, "--mapper", mapper,
                       *believing(tmp_path, cluster), graph=graph).summary
    assert stage_ranks(summary) == [0] * on_device + [2] * (5 - on_device)
    assert rate(summary, 12, 20) == approx(pace, rel=0.05)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_tasks_leave_a_rank_that_is_slow_only_for_them(tmp_path, seed):
    """Each stage takes 1 ms, but every other one takes 5 ms on n1. So those all belong on n0, and the rest on n1."""
    graph = chain(8, 1e-3)
    for task in graph["tasks"][1:-1:2]:
        task["seconds_on"] = {"n1": 5e-3}
    summary = simulate(tmp_path, platform(2), "--for", 8, "--noise", 0.05, "--seed", seed, graph=graph).summary
    assert stage_ranks(summary) == [0, 1] * 4 and max(move["at"] for move in summary["moves"]) < 4
    assert rate(summary, 5, 8) == approx(250, rel=0.07) == summary["predicted_throughput"]


@pytest.mark.parametrize("latency", [0, 0.002, 0.01])
def test_a_link_is_corrected_even_if_a_stream_holds_too_little_to_fill_its_window(tmp_path, latency):
    """The link carries 200 records a second, which is less than one rank can do alone."""
    cluster = platform(2, bandwidth=6e5, latency=latency)
    summary = simulate(tmp_path, cluster, "--for", 5, *believing(tmp_path, {**cluster, "bandwidth": 5e7}),
                       graph=chain(4, 1e-3, 3000)).summary
    assert summary["platform"]["bandwidth"] == approx(6e5, rel=0.15) and rate(summary, 3, 5) > 0.95 * 250


@pytest.mark.parametrize("mapper", ["auto", "ca", "mlkl"])
@pytest.mark.parametrize("start", ["auto", "round-robin"])
def test_declared_demands_stay_within_the_capacities(tmp_path, mapper, start):
    """Without capacities, the fast node would get eight stages."""
    cluster = platform(3, speed=[1, 4, 1], capacity=[50, 39, 55])
    summary = simulate(tmp_path, cluster, "--for", 5, "--mapper", mapper, "--placement", start,
                       *believing(tmp_path, cluster), graph=chain(12, 1e-3, demand=10)).summary
    held = [stage_ranks(summary).count(rank) for rank in range(3)]
    assert all(count <= most for count, most in zip(held, [5, 3, 5])) and rate(summary, 3, 5) > 0.95 / 5e-3


def test_demands_that_cannot_fit_do_not_keep_tasks_moving(tmp_path):
    cluster = platform(2, capacity=[20, 20])
    summary = simulate(tmp_path, cluster, "--for", 8, *believing(tmp_path, cluster),
                       graph=chain(8, 1e-3, demand=10)).summary
    assert stage_ranks(summary).count(1) == 4 and max(move["at"] for move in summary["moves"]) < 3
