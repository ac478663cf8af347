"""The simulator itself, against sums done by hand."""
import json
import re
import subprocess
import sys

import pytest
from pytest import approx

from harness import BUILD, ROOT, run
from simulated.runs import platform, rate, simulate

EVENTFUL = ["--stages", "6x200us:2k", "--records", 3000, "--noise", 0.05, "--jitter", "50us", "--remap", "shuffle",
            "--event", "0.1s..0.4s speed any 0.5", "--trace", "trace", "--report", "report", "--profile", "profile"]


def test_a_seed_gives_the_same_files_whatever_the_load(tmp_path):
    def files(seed, **options):
        result = simulate(tmp_path, platform(3, 2, latency=1e-4), *EVENTFUL, "--seed", seed, **options)
        return [result.stdout, result.stderr, *((tmp_path / name).read_bytes()
                                                for name in ("summary", "trace", "report", "profile"))]

    quiet, other = files(7), files(8)
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as rival:
        try:
            assert files(7, env={"MALLOC_PERTURB_": "165", "OMP_NUM_THREADS": "3"}) == quiet
        finally:
            rival.kill()
    assert other[1:3] != quiet[1:3]
    assert quiet[0] == other[0] == run("weir-synth", "--stages", "6x0us:2k", "--records", 3000).stdout
    turns = [event for event in json.loads(quiet[3])["traceEvents"] if event["ph"] == "X"]
    assert max(turn["ts"] for turn in turns) == approx(1e6 * json.loads(quiet[2])["seconds"], rel=0.05)


@pytest.mark.parametrize("cluster, stages, ranks_of, expected", [
    (platform(1, cores=4), "8x1ms:0", [0] * 8, 500),
    (platform(1, cores=2, reserved=[1]), "8x1ms:0", [0] * 8, 125),
    (platform(1, cores=0.5), "2x1ms:0", [0, 0], 250),
    (platform(2, speed=[4, 2]), "1ms:0,8ms:0", [0, 1], 250),
    (platform(2, bandwidth=1e7), "0us:100000,0us:0", [0, 1], 100),
    (platform(2, bandwidth=1e7), "2x0us:100000,0us:0", [0, 1, 0], 100),  # each direction has all of it
    (platform(2, nic=[0, 1e7]), "2x0us:100000,0us:0", [0, 1, 0], 50),
    (platform(2, send_seconds_per_byte=[5e-8, 0]), "5ms:100000,0us:0", [0, 1], 100),
    (platform(2, receive_seconds_per_byte=[0, 5e-8]), "0us:100000,5ms:0", [0, 1], 100),
], ids="cores reserved fraction speed link duplex nic sending receiving".split())
def test_each_limit_of_a_platform_binds(tmp_path, cluster, stages, ranks_of, expected):
    summary = simulate(tmp_path, cluster, "--stages", stages, "--for", 6, ranks_of=ranks_of).summary
    assert rate(summary, 1, 6) == approx(expected, rel=0.04)


def test_a_lone_record_takes_the_latency_each_way(tmp_path):
    summary = simulate(tmp_path, platform(2, latency=0.04), "--stages", "1ms:0", "--records", 20, "--rate", 5,
                       ranks_of=[1]).summary
    assert summary["latency"]["p50"] == approx(0.081, abs=0.006)


@pytest.mark.parametrize("event, after", [("speed n1 0.5", 250), ("rivals n1 3", 125), ("link n1 n0 0.1", 100),
                                          ("load stage1 4", 125)])
def test_an_event_changes_the_rate(tmp_path, event, after):
    result = simulate(tmp_path, platform(2, bandwidth=1e7), "--stages", "1ms:10000,2ms:0", "--for", 6,
                      "--event", f"2s {event}", ranks_of=[0, 1])
    assert [rate(result.summary, 0.5, 1.9), rate(result.summary, 3, 6)] == approx([500, after], rel=0.05)
    assert result.stderr == f"event: 2s {event}\n"


def test_a_run_outlasts_a_short_cut_and_names_a_long_one(tmp_path):
    arguments = ["--stages", "2x1ms:1k", "--records", 2000, "--event", "1s link n0 n1 0"]
    mended = simulate(tmp_path, platform(2), *arguments, "--event", "21s link n0 n1 1", ranks_of=[0, 1])
    assert mended.summary["seconds"] == approx(22, abs=0.2)
    assert mended.stdout == run("weir-synth", "--stages", "2x0us:1k", "--records", 2000).stdout
    assert "rank 1" in simulate(tmp_path, platform(2), *arguments, ranks_of=[0, 1], status=1).stderr


@pytest.mark.parametrize("victim", [0, 2])
def test_a_killed_rank_fails_the_run_and_leaves_no_file(tmp_path, victim):
    result = simulate(tmp_path, platform(3), "--stages", "6x1ms:1k", "--records", 10**6, "--silence-limit", "3s",
                      "--event", f"1s kill n{victim}", "--time-limit", "20s", status=1)
    assert f"rank {victim}" in result.stderr.splitlines()[-1] and not (tmp_path / "summary").exists()


GRAPH = {"tasks": [{"name": "join", "seconds": 1e-3, "state_bytes": 5000},
                   {"name": "read", "seconds": 1e-4, "pin": "n0"},
                   {"name": "lane[0]/a", "seconds": 2e-3, "seconds_on": {"n1": 4e-3}},
                   {"name": "lane[1]/a", "seconds": 3e-4}, {"name": "log", "seconds": 2e-4},
                   {"name": "write", "seconds": 1e-4, "pin": "n0"}],
         "streams": [{"from": a, "to": b, "bytes": size} for a, b, size in [
             ("read", "lane[0]/a", 100), ("read", "lane[1]/a", 20000), ("read", "join", 8), ("read", "log", 9),
             ("lane[0]/a", "join", 300), ("lane[1]/a", "join", 400), ("join", "write", 500)]]}
CYCLES = [{"from": "join", "to": "lane[1]/a", "bytes": 600}, {"from": "join", "to": "join", "bytes": 700}]


@pytest.mark.parametrize("more", [[], CYCLES], ids=["acyclic", "cyclic"])
def test_a_graph_is_measured_as_it_was_given(tmp_path, more):
    graph = {**GRAPH, "streams": GRAPH["streams"] + more}
    result = simulate(tmp_path, platform(2), "--records", 1000, "--profile", "profile", graph=graph,
                      ranks_of={"lane[0]/a": 1, "lane[1]/a": 0, "join": 0, "log": 0})
    profile = json.loads((tmp_path / "profile").read_text())
    seconds = {task["name"]: task["seconds"] for task in profile["tasks"]}
    for task in graph["tasks"]:
        assert seconds[task["name"]] == approx(task.get("seconds_on", {}).get("n1", task["seconds"]), rel=0.03)
    assert sorted(tuple(stream.values()) for stream in profile["streams"] if "simulated" not in stream["from"]) == \
        sorted(tuple(stream.values()) for stream in graph["streams"])
    assert result.summary["final_throughput"] == approx(250, rel=0.05)


def test_the_profile_of_a_real_program_runs(tmp_path):
    (tmp_path / "zeros").write_bytes(bytes(1 << 22))
    run("weir-des", "encrypt", "--key", "0123456789abcdef", "zeros", "-o", "out", "--profile", "profile", cwd=tmp_path)
    graph = json.loads((tmp_path / "profile").read_text())
    summary = simulate(tmp_path, platform(4, 2), "--records", 50, "--remap", "shuffle", graph=graph).summary
    assert {task["name"] for task in graph["tasks"]} <= set(summary["placement"]) and summary["moves"]


@pytest.mark.parametrize("cluster, arguments, status, message", [
    (platform(2, bandwidth=0), [], 1, 'platform: nodes "n0" and "n1" need a bandwidth'),
    (platform(1, cores=0), [], 1, "from 0.01 to 1024 cores"),
    (platform(2), ["--time-limit", "1ms"], 1, "had not ended after 1 ms of virtual time"),
    (platform(2), ["--event", "soon kill n1"], 2, "the time is not one like 2s"),
    (platform(2), ["--event", "1s explode n1"], 2, "speed, rivals, link, load or kill"),
    (platform(2), ["--event", "1s speed n1"], 2, "expected TIME speed NODE FACTOR"),
    (platform(2), ["--event", "1s link n1 n1 0"], 2, 'no other node "n1"'),
    (platform(2), ["--event", "1s load stage7 2"], 2, 'no task "stage7"'),
    (platform(2), ["--graph", "x"], 2, "either --stages")])
def test_what_cannot_be_simulated_is_refused(tmp_path, cluster, arguments, status, message):
    result = simulate(tmp_path, cluster, "--stages", "1ms:0", "--records", 10, *arguments, status=status)
    assert message in result.stderr


def test_the_library_has_no_way_to_real_time_that_the_simulator_misses():
    """Those that are left belong to MPI, the control socket, named pipes and files that block."""
    replaced = set(re.findall(r"^REPLACE\((\w+)\)", "".join(map(
        lambda path: path.read_text(), (ROOT / "tools/simulation").glob("*.c"))), re.MULTILINE))
    used = set(re.findall(r" U (\w+)", run("/usr/bin/nm", BUILD / "lib/libweir.a").stdout))
    waiting = {name for name in used if re.fullmatch(
        r"pthread_\w+|sem_\w+|(u|nano)?sleep|clock\w*|time|gettimeofday|timer\w+|p?poll|p?select|epoll_\w+|eventfd\w*|"
        r"sched_\w+|getrandom|getrusage|syscall", name)}
    harmless = {name for name in waiting if re.search(r"attr_|_init$|_destroy$|_equal$", name)}
    assert len(waiting) > 25 and waiting - harmless - replaced == {"poll", "sched_getaffinity"}
