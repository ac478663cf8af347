"""weir launch, with the real mpirun."""
import json
import os
import random
import shutil
import signal
import subprocess

import pytest

from harness import BUILD, VARIANT, program, run
from jobs import SUBJECT, assert_counted, has_ended, launcher_on_hosts, started, wait_for

LAUNCH = [program("weir"), "launch"]
TWO = [*LAUNCH, "-n", "2", "--"]
SYNTH = [program("weir-synth"), "--stages", "3x1us:1k", "--records", "200", "--placement", "round-robin"]

pytestmark = pytest.mark.skipif(VARIANT != "release", reason="Open MPI is not built with the sanitisers")


def on_first_rank(script):
    return [*TWO, "sh", "-c", f'[ "$OMPI_COMM_WORLD_RANK" != 0 ] || {{ {script}; }}']


def test_the_result_is_that_of_the_program_alone(tmp_path):
    variables = {"WEIR_SUMMARY": str(tmp_path / "summary"), "WEIR_ALONE": "1"}
    result = run(*LAUNCH, "-n", 3, "--", *SYNTH, env=variables)
    assert (result.stdout, result.stderr) == (run(*SYNTH).stdout, "")
    assert json.loads((tmp_path / "summary").read_text())["ranks"] == 3


def test_ranks_are_unbound_and_may_outnumber_the_cores():
    ranks, look = min(os.cpu_count() + 1, 17), ["/bin/grep", "-E", "Cpus_allowed_list|SigBlk", "/proc/self/status"]
    for count in 1, ranks:
        lines = run(*LAUNCH, "-n", count, *look).stdout.splitlines()  # those of different ranks come in any order
        assert sorted(lines) == sorted(run(*look).stdout.splitlines() * count)


def test_arguments_arrive_as_they_were_given():
    words = [":", "", "it's", 'a "b"  c', "$HOME `id` *", "\\", "line\nbreak", "--mca", "x", "y", "-n", "--help", "é"]
    assert run(*LAUNCH, "-n", 1, "printf", "%s\\0", *words).stdout.split("\0") == words + [""]


def test_binary_input_and_output_pass_whole():
    data = random.Random(1).randbytes(3 << 20)
    assert run(*on_first_rank("cat"), input=data, text=False).stdout == data


def test_input_is_read_only_as_it_is_needed(tmp_path):
    (tmp_path / "lines").write_text("first\nsecond\n")
    result = run("/bin/sh", "-c", 'exec <"$0"; "$@"; cat', tmp_path / "lines", *on_first_rank("read line"))
    assert result.stdout == "second\n"


def test_output_that_cannot_be_written_fails_the_job():
    result = run("/bin/sh", "-c", '"$@" >/dev/full', "sh", *TWO, *SYNTH, status=1)
    assert "standard output: cannot write: No space left on device" in result.stderr


def test_a_terminal_can_be_read():
    ours, theirs = os.openpty()
    os.write(ours, b"typed\n")
    command = ["setsid", "--ctty", "--wait", *on_first_rank('read line; echo "got $line"')]
    assert subprocess.check_output(command, stdin=theirs, timeout=60) == b"got typed\n"
    os.close(ours)
    os.close(theirs)


def test_the_status_is_the_programs():
    assert run(*TWO, *SYNTH, "--wrong", status=2).stderr.count("unknown option") == 1
    run(*on_first_rank("exit 7"), status=7)
    assert "ended by SIGKILL" in run(*on_first_rank("kill -9 $$"), status=1).stderr


@pytest.mark.parametrize("send, number", [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM),
                                          (os.kill, signal.SIGHUP), (os.kill, signal.SIGKILL)])
def test_a_signal_cancels_the_job(tmp_path, send, number):
    def as_in_a_terminal():
        for one in signal.SIGINT, signal.SIGHUP:
            signal.signal(one, signal.SIG_DFL)

    with started(tmp_path, SUBJECT, "slow", "-o", tmp_path / "out", launcher=TWO, preexec_fn=as_in_a_terminal) as job:
        send(job.process.pid, number)
        status, errors = job.finish()
        wait_for(lambda: has_ended(job.pid(0)) and has_ended(job.pid(1)))
    assert number == signal.SIGKILL or status == 1 and f"cancelled by {number.name}" in errors
    assert not (tmp_path / "out").exists()


def test_a_job_under_nohup_outlives_sighup_and_drains_on_sigusr1(tmp_path):
    with started(tmp_path, SUBJECT, "slow", "-o", tmp_path / "out", launcher=["nohup", *TWO]) as job:
        os.killpg(job.process.pid, signal.SIGHUP)
        job.await_inputs(job.status()["inputs"] + 250)  # mpirun would have ended it after a second
        job.process.send_signal(signal.SIGUSR1)
        status, errors = job.finish()
    assert status == 0, errors
    assert assert_counted((tmp_path / "out").read_text()) > 250


@pytest.fixture
def on_hosts(tmp_path):
    return lambda *words, **options: run(*launcher_on_hosts(tmp_path, 2), *words, **options)


def test_hosts_get_their_ranks_and_variables(on_hosts):
    result = on_hosts("--hosts", "host0,host1,host1", "-x", "OTHER", "sh", "-c",
                      'echo "$OMPI_COMM_WORLD_RANK $(hostname) $WEIR_NOTE $OTHER $PRIVATE"')
    assert sorted(result.stdout.splitlines()) == ["0 host0 a b c d", "1 host1 a b c ", "2 host1 a b c "]


def test_a_program_runs_on_two_hosts(on_hosts):
    assert on_hosts("--hosts", "host0,host1", *SYNTH).stdout == run(*SYNTH).stdout


def test_the_first_host_may_be_another(on_hosts):
    assert on_hosts("--hosts", "host1", "sh", "-c", "hostname; cat", input="text\n").stdout == "host1\ntext\n"
    result = on_hosts("--hosts", "host1,host1", BUILD / "tests/transport/parent", "halves")
    assert result.stdout == "one\ntwo and three\n"


def test_a_job_whose_first_rank_never_started_is_no_success(tmp_path):
    (tmp_path / "mpirun").write_text("#!/bin/sh\n[ $1 != --version ] || echo 'mpirun (Open MPI) 4.1.4'\n")
    (tmp_path / "mpirun").chmod(0o700)
    assert "could not start the job" in run(*TWO, *SYNTH, env={"PATH": str(tmp_path)}, status=1).stderr


def test_the_mpirun_of_another_mpi_is_passed_over(tmp_path):
    (tmp_path / "mpirun").write_text("#!/bin/sh\necho 'HYDRA build details:'\n")
    (tmp_path / "mpirun").chmod(0o700)
    assert "Open MPI's mpirun is not in PATH" in run(*TWO, *SYNTH, env={"PATH": str(tmp_path)}, status=1).stderr
    if not shutil.which("mpirun.openmpi"):
        pytest.skip("Open MPI's mpirun has no other name here")
    assert run(*TWO, *SYNTH, env={"PATH": f"{tmp_path}:{os.environ['PATH']}"}).stdout == run(*SYNTH).stdout


@pytest.mark.parametrize("arguments, status, complaint", [
    ("true", 2, "either -n RANKS or --hosts"),
    ("-n 2 --hosts localhost true", 2, "either -n RANKS or --hosts"),
    ("-n 0 true", 2, 'from 1 to 65536, not "0"'),
    ("-n 2 --restarts -1 true", 2, 'from 0 to 1000000, not "-1"'),
    ("-n 2 --", 2, "name the program"),
    ("--hosts localhost,,localhost true", 2, '"" is not a host'),
    ("--hosts localhost:2 true", 2, '"localhost:2" is not a host'),
    ("-n 2 -x NO_SUCH_VARIABLE true", 2, "no environment variable"),
    ("--rankz 2 true", 2, "did you mean --ranks?"),
    ("-n 2 ./absent", 1, "./absent: no such program"),
    ("-n 2 weir-synth", 1, "write ./ before its name")])
def test_mistakes_are_named(arguments, status, complaint):
    result = run(*LAUNCH, *arguments.split(), status=status, cwd=BUILD / "bin", env={"PATH": "/nowhere"})
    assert complaint in result.stderr
