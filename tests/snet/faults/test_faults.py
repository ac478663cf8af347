"""How real processes end when something goes wrong around them."""
import os
import re
import resource
import signal
import subprocess
import time
from pathlib import Path

import pytest

from harness import ROOT, VARIANT, by_rank, mpirun, need_namespaces, run
from jobs import SUBJECT, assert_counted, started, wait_for


@pytest.fixture
def output(tmp_path):
    """A file from an earlier run, alone in its folder."""
    (tmp_path / "results").mkdir()
    (tmp_path / "results/out").write_text("older\n")
    return tmp_path / "results/out"


def assert_untouched(output):
    assert list(output.parent.iterdir()) == [output]
    assert output.read_text() == "older\n"


def cluster_with_cut(folder):
    """Two hosts. Once the file "cut" exists, all that the second sends is dropped, until "mend" does."""
    need_namespaces()
    if VARIANT != "release":
        pytest.skip("Open MPI is not built with the sanitisers")
    queue = "tc qdisc replace dev uplink root pfifo limit"
    cut = (f'await() {{ until [ -e "$0/$1" ]; do sleep 0.1; done; }}; '
           f'await cut; {queue} 0 && rm "$0/cut"; await mend; {queue} 1000')
    script = '[ "$(hostname)" = host1 ] && setsid -f sh -c "$1" "$0" >/dev/null 2>&1; shift; exec "$@"'
    return [ROOT / "tools/cluster", "unlimited,unlimited", "sh", "-c", script, folder, cut]


@pytest.mark.parametrize("victim", [0, 2])
def test_a_killed_rank_ends_the_job(tmp_path, output, victim):
    with started(tmp_path, SUBJECT, "slow", "-o", output, "--placement", "round-robin", ranks=3) as job:
        os.kill(job.pid(victim), signal.SIGKILL)
        assert job.finish()[0] != 0
    assert_untouched(output)


@pytest.mark.parametrize("ranks, target, number", [
    (1, 0, signal.SIGINT), (1, 0, signal.SIGTERM), (1, 0, signal.SIGHUP),
    (2, 1, signal.SIGTERM), (2, "mpirun", signal.SIGINT)])
def test_a_signal_cancels_the_run(tmp_path, output, ranks, target, number):
    with started(tmp_path, SUBJECT, "slow", "-o", output, ranks=ranks,
                 preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)) as job:
        os.kill(job.process.pid if target == "mpirun" else job.pid(target), number)
        status, errors = job.finish()
    assert status == 1
    assert target == "mpirun" or errors.count("subject: the run was cancelled") == 1
    assert_untouched(output)
    assert target == "mpirun" or not job.socket.exists()


@pytest.mark.parametrize("ranks, target", [(1, 0), (3, 2), (3, "mpirun")])
def test_sigusr1_drains_and_stops(tmp_path, output, ranks, target):
    with started(tmp_path, SUBJECT, "numbers", "-o", output, "--remap", "shuffle", ranks=ranks) as job:
        os.kill(job.process.pid if target == "mpirun" else job.pid(target), signal.SIGUSR1)
        status, errors = job.finish()
    assert status == 0, errors
    assert errors.count("stopped on request") == 1
    assert assert_counted(output.read_text()) > 0


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_drain_that_comes_after_the_last_input_leaves_the_result_whole(tmp_path, output, ranks):
    with started(tmp_path, SUBJECT, "loop", "-o", output, ranks=ranks, cwd=tmp_path) as job:
        job.ctl("--no-wait", "drain")
        (tmp_path / "stop").touch()
        assert job.finish() == (0, "")
    assert output.read_text() == "stopped\n"


def test_a_drain_does_not_wait_for_idle_standard_input(tmp_path, output):
    (tmp_path / "net.snet").write_text("net copy connect [];")
    with started(tmp_path, "weir", "run", tmp_path / "net.snet", "-o", output, stdin=subprocess.PIPE,
                 first_input=b'{"<n>": 1}\n') as job:
        job.ctl("drain")
        assert job.finish()[0] == 0
    assert output.read_text().replace(" ", "") == '{"<n>":1}\n'


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_full_disk_ends_the_job(tmp_path, ranks):
    need_namespaces()
    script = 'mount -t tmpfs -o size=512k small "$0" || exit; "$@"; status=$?; ls -A "$0"; exit $status'
    result = run("/usr/bin/unshare", "--mount", "sh", "-c", script, tmp_path, *mpirun(ranks), SUBJECT, "numbers",
                 "-o", tmp_path / "out", status=1)
    assert f"{tmp_path}/out: cannot write: No space left on device" in result.stderr
    assert result.stdout == ""


@pytest.mark.parametrize("command", [[SUBJECT, "numbers"], ["weir-synth", "--stages", "1us:0", "--records", "1"]])
def test_a_write_that_fails_midway_or_at_the_end_leaves_the_older_file(output, command):
    result = run(*command, "-o", output, status=1,
                 preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (8, 8)))
    assert "cannot write: File too large" in result.stderr
    assert_untouched(output)


@pytest.mark.parametrize("failing", ["-o", "--profile", "--summary", "--report", "--trace"])
def test_no_file_is_left_when_the_last_write_of_another_fails(tmp_path, failing):
    files = {option: tmp_path / option.strip("-") for option in ("-o", "--profile", "--summary", "--report", "--trace")}
    words = [word for pair in {**files, failing: "/dev/full"}.items() for word in pair]
    result = run("weir-synth", "--stages", "1us:0", "--records", 1, *words, status=1)
    assert "/dev/full: cannot write: No space left on device" in result.stderr
    assert not list(tmp_path.iterdir())


def test_a_write_that_is_cut_short_is_never_taken_for_whole(tmp_path, output):
    """The output is one large write, of which a little more than half fits."""
    (tmp_path / "net.snet").write_text("net copy connect [];")
    result = run("weir", "run", tmp_path / "net.snet", "-o", output, input='{"a": "%s"}' % ("x" * 100000), status=1,
                 preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (60000, 60000)))
    assert "cannot write: File too large" in result.stderr
    assert_untouched(output)


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_reader_that_leaves_ends_the_job(tmp_path, ranks):
    with started(tmp_path, SUBJECT, "slow", ranks=ranks, stdout=subprocess.PIPE) as job:
        assert job.process.stdout.readline() == b"0\n"
        job.process.stdout.close()
        status, errors = job.finish()
    assert status != 0
    assert ranks > 1 or "standard output: cannot write: Broken pipe" in errors


def test_a_closed_standard_output_is_refused():
    result = run("/bin/sh", "-c", '"$0" slow >&-', SUBJECT, status=1)
    assert "standard output: cannot write: Bad file descriptor" in result.stderr


@pytest.mark.parametrize("second", [
    ["env", "SUBJECT_BOX=other", SUBJECT, "numbers"], [SUBJECT, "large"],
    [SUBJECT, "numbers", "--placement", "single"]])
def test_ranks_that_built_different_nets_are_refused(output, second):
    first = [SUBJECT, "numbers", "-o", output]
    result = run(*by_rank(first, first, second), ranks=3, status=1)
    assert result.stderr.count("rank 2 built a different net from rank 0") == 1
    assert_untouched(output)


@pytest.mark.parametrize("victim", [0, 1])
def test_a_frozen_rank_is_named(tmp_path, output, victim):
    with started(tmp_path, SUBJECT, "slow", "-o", output, ranks=2, env={"WEIR_SILENCE_LIMIT": "2s"}) as job:
        os.kill(job.pid(victim), signal.SIGSTOP)
        status, errors = job.finish()
    assert status != 0
    assert re.search(rf"rank {victim} \(.+\) has not answered rank {1 - victim} \(.+\) for 2 s", errors), errors
    assert_untouched(output)


def test_a_job_that_is_suspended_as_a_whole_goes_on(tmp_path, output):
    with started(tmp_path, SUBJECT, "slow", "-o", output, "--silence-limit", "2s", ranks=2) as job:
        for number, seconds in (signal.SIGSTOP, 2.5), (signal.SIGCONT, 0.5):
            for rank in 0, 1:
                os.kill(job.pid(rank), number)
            time.sleep(seconds)
        job.ctl("drain")
        assert job.finish()[0] == 0
    assert_counted(output.read_text())


def test_a_wrong_silence_limit_is_refused():
    for value in "soon", "0", "-1s":
        assert "is not a time" in run(SUBJECT, "slow", "--silence-limit", value, status=2).stderr


def test_a_link_cut_for_seconds_loses_nothing(tmp_path, output):
    with started(tmp_path, SUBJECT, "slow", "-o", output, "--placement", "round-robin", "--remap", "shuffle",
                 launcher=cluster_with_cut(tmp_path)) as job:
        (tmp_path / "cut").touch()
        wait_for(lambda: not (tmp_path / "cut").exists())
        time.sleep(2)
        (tmp_path / "mend").touch()
        job.await_inputs(job.status()["inputs"] + 300)
        job.ctl("drain")
        status, errors = job.finish()
    assert status == 0, errors
    assert_counted(output.read_text())


def test_a_host_that_stays_cut_off_is_named(tmp_path, output):
    """mpirun itself ends only once it can reach that host again."""
    with started(tmp_path, SUBJECT, "slow", "-o", output, "--silence-limit", "2s",
                 launcher=cluster_with_cut(tmp_path)) as job:
        (tmp_path / "cut").touch()
        wait_for(lambda: not job.socket.exists())
        (tmp_path / "mend").touch()
        status, errors = job.finish()
    assert status != 0
    assert "rank 1 (host1) has not answered rank 0 (host0)" in errors
    assert_untouched(output)


@pytest.mark.skipif(VARIANT != "release", reason="a sanitiser would multiply the memory")
def test_state_larger_than_2_gib_moves(tmp_path, output):
    available = int(re.search(r"MemAvailable: *(\d+)", Path("/proc/meminfo").read_text())[1])
    if available < 6 << 20:
        pytest.skip("needs 6 GiB of free memory")
    with started(tmp_path, SUBJECT, "large", "-o", output, "--remap", "off", ranks=2,
                 preexec_fn=lambda: os.nice(19)) as job:
        job.ctl("--no-wait", "move", "large", 1)
        assert job.process.wait(240) == 0, job.finish()
    assert output.read_text() == f"loaded {2 ** 31 + 2 ** 16}\n"
