"""tools/cluster, and the transport on it. `tools/bench transport probe` measures its rates."""
import functools
import json
import os
import re
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from harness import BUILD, ROOT, VARIANT, need_namespaces, run

CLUSTER = ROOT / "tools" / "cluster"
RANKS = BUILD / "tests" / "transport" / "ranks"


@pytest.fixture
def cluster():
    need_namespaces()
    if VARIANT != "release":
        pytest.skip("Open MPI is not built with the sanitisers")
    return functools.partial(run, CLUSTER)


def test_links_are_shaped_as_asked(cluster, tmp_path):
    cluster("--link", "0-2=10mbit", "100mbit,50mbit,100mbit,unlimited", "sh", "-c",
            'tc qdisc show | sed "s/^/$(hostname) /" >>"$0"', tmp_path / "queues")
    shown = (tmp_path / "queues").read_text()
    assert sorted(re.findall(r"(host\d) qdisc tbf .* dev (\w+) .* rate (\d+)Mbit", shown)) == [
        ("host0", "to2", "10"), ("host0", "uplink", "100"), ("host1", "uplink", "50"),
        ("host2", "to0", "10"), ("host2", "uplink", "100")]


def test_a_host_has_one_core_which_a_slow_one_shares(cluster):
    """The cluster's /proc shows only its own processes."""
    script = """until loop=$(grep -l 'while [:]' /proc/[0-9]*/cmdline 2>/dev/null); do sleep 0.1; done
        echo $(hostname) $(sed -n s/Cpus_allowed_list://p /proc/self/status "${loop%cmdline}status")"""
    cores = sorted(os.sched_getaffinity(0))
    first, second = cores[0], cores[1 % len(cores)]
    lines = cluster("--slow", "1", "1gbit,1gbit", "sh", "-c", script).stdout.splitlines()
    assert sorted(lines) == [f"host0 {first} {second}", f"host1 {second} {second}"]


def test_the_probe_measures_each_pair_of_hosts_once(cluster):
    lines = cluster("--ranks-per-host", "2", "5mbit,5mbit", RANKS, "probe").stdout.splitlines()
    rows = [line.split() for line in lines]
    assert [row[0] for row in rows] == ["0", "0", "1", "1"]
    bandwidths = [[float(word) for word in row[1:]] for row in rows]
    assert bandwidths[0][2] == bandwidths[1][3] == bandwidths[3][0] > 0
    assert 0 < bandwidths[0][1] != bandwidths[0][2]


def test_delays_add_up_along_the_way(cluster):
    """A busy machine can only add to them."""
    found = json.loads(cluster("--link", "0-1=20mbit+9ms", "20mbit,20mbit+2ms,20mbit+4000us",
                               BUILD / "bin" / "weir", "probe").stdout)
    latencies = {tuple(sorted(link["between"])): link.get("latency", found["latency"]) for link in found["links"]}
    for pair, least in {("n0", "n1"): 0.009, ("n0", "n2"): 0.004, ("n1", "n2"): 0.006}.items():
        assert latencies.get(pair, found["latency"]) >= least


@pytest.mark.parametrize("ends, delay", [("1", ""), ("0-1", ""), ("0-1", "+2ms")])
def test_a_cut_link_loses_nothing(cluster, ends, delay):
    """The stream needs 1.6 s of the link, so it cannot end before the cut does."""
    start = time.monotonic()
    cluster("--cut", f"{ends}@1.5+2", f"40mbit,40mbit{delay}", RANKS, "stream", 40, 200000)
    assert time.monotonic() - start > 3.5


def test_two_clusters_run_at_once(cluster):
    with ThreadPoolExecutor() as pool:
        for result in pool.map(lambda _: cluster("1gbit,1gbit", "sh", "-c", "hostname; sleep 0.5"), range(2)):
            assert sorted(result.stdout.split()) == ["host0", "host1"]


def test_input_arguments_and_status_pass_through(cluster):
    result = cluster("1gbit", "sh", "-c", 'cat; echo "$0"; exit 7', "--two words", input="text\n", status=7)
    assert result.stdout == "text\n--two words\n"


def processes_in(namespace):
    found = []
    for link in Path("/proc").glob("[0-9]*/ns/pid"):
        try:
            if os.readlink(link) == namespace and ") Z" not in (link.parent.parent / "stat").read_text():
                found.append(link)
        except OSError:
            pass
    return found


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_nothing_is_left_behind(cluster, ending):
    command = [CLUSTER, "--slow", "0", "1gbit+1ms", "sh", "-c", "readlink /proc/self/ns/pid; sleep 60"]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True) as process:
        namespace = process.stdout.readline().strip()
        held = os.open(processes_in(namespace)[0], os.O_RDONLY)  # keeps its number from being reused
        process.send_signal(ending)
        assert process.wait(30) != 0
    deadline = time.monotonic() + 10
    while processes_in(namespace):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    os.close(held)
    assert not Path("/run/netns/host0").exists()


@pytest.mark.parametrize("arguments, complaint", [
    ("fast true", "'fast' is not like 200mbit"),
    ("1gbit+10 true", "'10' is not like 10ms"),
    ("0mbit true", "not between"),
    ("--link 0-2=1mbit 1gbit,1gbit true", "no host 2"),
    ("--cut 1-1@1+1 1gbit,1gbit true", "no link to itself"),
    ("--slow soon 1gbit true", "not like 1 or 1@2.5"),
])
def test_mistakes_are_named(arguments, complaint):
    assert complaint in run(CLUSTER, *arguments.split(), status=2).stderr
