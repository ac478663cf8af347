"""Latencies against those that the records themselves measure, and the trace."""
import json
import subprocess
from collections import Counter, defaultdict

import pytest
from pytest import approx

from harness import by_rank, program, run
from monitor.report.saved import NETS

OTHER_CLOCK = ["unshare", "--time", "--fork", "--monotonic", "1000"]


def run_on_two_clocks(name, *arguments):
    if subprocess.run([*OTHER_CLOCK, "true"], capture_output=True).returncode:
        pytest.skip("a rank with a clock of its own needs a time namespace")
    command = [program(name), *arguments]
    return run(*by_rank(command, OTHER_CLOCK + command), ranks=2)


def compare_latencies(summary, printed):
    """Each is a sample, so a percentile may stand a few places from the true one."""
    latency, true = json.loads(summary.read_text())["latency"], sorted(int(line) / 1e9 for line in printed.split())
    assert latency["records"] == approx(len(true), rel=0.5) == sum(count for _, _, count in latency["histogram"])
    for key, least, most in ("p50", 0.25, 0.75), ("p90", 0.7, 0.99), ("p99", 0.85, 0.9999):
        assert 0.9 * true[int(least * len(true))] - 2e-3 <= latency[key] <= 1.1 * true[int(most * len(true))] + 2e-3
    return latency


@pytest.mark.parametrize("net, ranks", [("delayed", 1), ("ordered", 1), ("delayed", 2)])
def test_latencies_are_those_of_the_records(tmp_path, net, ranks):
    result = run(NETS, net, "--summary", tmp_path / "summary", "--remap", "shuffle", ranks=ranks)
    latency = compare_latencies(tmp_path / "summary", result.stdout)
    assert latency["records"] == 400 and latency["p99"] > 0.02


def test_latencies_reach_a_sink_on_another_clock(tmp_path):
    result = run_on_two_clocks(NETS, "far", "--summary", tmp_path / "summary")
    assert compare_latencies(tmp_path / "summary", result.stdout)["records"] == 400


def read_trace(path):
    events = defaultdict(list)
    for event in json.loads(path.read_text())["traceEvents"]:
        events[event["ph"]].append(event)
    tracks = defaultdict(list)
    for turn in events["X"]:
        tracks[turn["pid"], turn["tid"]].append(turn)
    named = {(event["pid"], event.get("tid")): event["args"].get("name") for event in events["M"]}
    for track, turns in tracks.items():
        assert track in named and turns[0]["ts"] >= 0
        assert all(a["ts"] + a["dur"] <= b["ts"] + 1e-3 for a, b in zip(turns, turns[1:]))
    return events, named


def test_the_trace_has_every_turn_and_move(tmp_path):
    run("weir-synth", "--stages", "50us:1k,300us:0", "--records", 400, "--remap", "shuffle", "--workers", 2,
        "--trace", tmp_path / "trace", "--summary", tmp_path / "summary", ranks=2)
    events, named = read_trace(tmp_path / "trace")
    assert sorted((pid, name) for (pid, _), name in named.items()) == [
        (rank + 1, name) for rank in (0, 1) for name in (f"rank {rank}", "worker 0", "worker 1")]
    records, busy = Counter(), Counter()
    for turn in events["X"]:
        records[turn["name"]] += turn["args"]["records"]
        busy[turn["name"]] += turn["dur"]
    assert records == dict.fromkeys(["source", "stage0", "stage1", "sink"], 400) and busy["stage1"] > 400 * 290
    moves = json.loads((tmp_path / "summary").read_text())["moves"]
    assert moves and [event["args"]["task"] for event in events["b"]] == [move["task"] for move in moves]
    assert [end["ts"] for end in events["e"]] == approx([1e6 * (move["at"] + move["pause"]) for move in moves])
    assert 0 < max(depth["args"]["records"] for depth in events["C"] if depth["name"] == "queue to stage1") <= 400


def test_the_trace_aligns_clocks(tmp_path):
    """No record is taken before it was made, and no turn comes after the end."""
    run_on_two_clocks(NETS, "far", "--trace", tmp_path / "trace", "--summary", tmp_path / "summary")
    turns = read_trace(tmp_path / "trace")[0]["X"]
    made = [turn["ts"] for turn in turns if turn["name"] == "source" for _ in range(turn["args"]["records"])]
    taken = [turn["ts"] + turn["dur"] for turn in turns if turn["name"] == "sink"
             for _ in range(turn["args"]["records"])]
    leeway = 0.2e6  # for an exchange of clocks that lost its core
    assert len(made) == len(taken) == 400 and all(b > a - leeway for a, b in zip(made, taken))
    assert taken[-1] < 1e6 * json.loads((tmp_path / "summary").read_text())["seconds"] + leeway


def test_a_long_trace_keeps_both_ends_within_its_limit(tmp_path):
    name = '"\\\n</script>é' * 10
    run(NETS, name, "--workers", 1, "--trace", tmp_path / "trace", "--trace-limit", "64k", "--summary", tmp_path / "s")
    turns = read_trace(tmp_path / "trace")[0]["X"]
    assert 4 << 10 < (tmp_path / "trace").stat().st_size <= 64 << 10
    assert [turn["name"].endswith("turns left out)") for turn in turns].count(True) == 1
    assert turns[0]["name"] == "source" and name in (turn["name"] for turn in turns)
    assert "sink" in (turn["name"] for turn in turns[-4:])
    assert "at least 64k" in run(NETS, "work", "--trace-limit", "1k", status=2).stderr


def test_a_blocking_task_has_a_track_of_its_own(tmp_path):
    run(NETS, "blocking", env={"WEIR_TRACE": str(tmp_path / "trace")})
    events, named = read_trace(tmp_path / "trace")
    assert {named[turn["pid"], turn["tid"]] for turn in events["X"] if turn["name"] == "block"} == {"blocking block"}
