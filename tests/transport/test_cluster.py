"""tools/cluster, and the transport and its probe on it."""
import functools
import os
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from harness import BUILD, ROOT, VARIANT, run

CLUSTER = ROOT / "tools" / "cluster"
RANKS = BUILD / "tests" / "transport" / "ranks"
PAYLOAD = 1448 / 1514  # of an Ethernet frame that carries TCP


@functools.cache
def namespaces_work():
    command = ["unshare", "--net", "--pid", "--fork", "--mount-proc", "true"]
    return os.geteuid() == 0 and subprocess.run(command, capture_output=True).returncode == 0


@pytest.fixture
def cluster():
    if not namespaces_work():
        pytest.skip("the cluster needs root, and permission to make namespaces")
    if VARIANT != "release":
        pytest.skip("Open MPI is not built with the sanitisers")
    return functools.partial(run, CLUSTER)


def probe(cluster, *options):
    lines = cluster(*options, RANKS, "probe").stdout.splitlines()[1:]
    rows = [[float(word) for word in line.split()] for line in lines]
    return [{"host": row[0], "share": row[2], "mbit": [value * 8e-6 / PAYLOAD for value in row[5:]]} for row in rows]


def test_the_probe_sees_shaped_rates(cluster):
    """A busy machine can hold a link below its rate, so each pair has several chances to show it."""
    missing = {(0, 1): 50, (0, 2): 10, (1, 2): 50, (0, 3): 100, (1, 3): 50, (2, 3): 100}
    for _ in range(5):
        found = probe(cluster, "--link", "0-2=10mbit", "100mbit,50mbit,100mbit,unlimited")
        missing = {(a, b): rate for (a, b), rate in missing.items()
                   if found[a]["mbit"][b] != pytest.approx(rate, rel=0.1)}
        if not missing:
            return
    pytest.fail(f"never saw {missing}; the last probe gave {found}")


def test_the_probe_sees_hosts_and_a_slow_node(cluster):
    assert probe(cluster, "--slow", "1", "20mbit,20mbit")[1]["share"] < 0.75
    found = probe(cluster, "--ranks-per-host", "2", "5mbit,5mbit")
    assert [rank["host"] for rank in found] == [0, 0, 1, 1]
    assert found[1]["mbit"][3] == found[0]["mbit"][2] < found[0]["mbit"][1]


@pytest.mark.parametrize("ends", ["1", "0-1"])
def test_a_cut_link_loses_nothing(cluster, ends):
    """The stream needs 1.6 s of the link, so it cannot end before the cut does."""
    start = time.monotonic()
    cluster("--cut", f"{ends}@1.5+2", "40mbit,40mbit", RANKS, "stream", 40, 200000)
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
    command = [CLUSTER, "--slow", "0", "1gbit", "sh", "-c", "readlink /proc/self/ns/pid; sleep 60"]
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
    ("0mbit true", "not between"),
    ("--link 0-2=1mbit 1gbit,1gbit true", "no host 2"),
    ("--cut 1-1@1+1 1gbit,1gbit true", "no link to itself"),
    ("--slow soon 1gbit true", "not like 1 or 1@2.5"),
])
def test_mistakes_are_named(arguments, complaint):
    assert complaint in run(CLUSTER, *arguments.split(), status=2).stderr
