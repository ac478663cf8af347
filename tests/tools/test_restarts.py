"""weir launch --restarts, with the real mpirun, real kills and hosts in namespaces."""
import contextlib
import os
import re
import signal
import socket
from pathlib import Path

import pytest

from harness import BUILD, VARIANT, need_namespaces, program, run
from jobs import SUBJECT, assert_counted, has_ended, launcher_on_hosts, started, wait_for

PARENT = BUILD / "tests/transport/parent"
WARNING = "weir launch: warning: the program has no --checkpoint DIR, so each restart starts from the beginning\n"

# Notes each start of a rank, and any process named in "old" that is still there by then.
NOTING = ('for pid in $(cat "$0/old" 2>/dev/null); do '
          'grep -qs "^State:.[^Z]" /proc/$pid/status && echo $pid >>"$0/survivors"; done; '
          'echo "$(hostname) $$" >>"$0/starts"; ')

pytestmark = pytest.mark.skipif(VARIANT != "release", reason="Open MPI is not built with the sanitisers")


def launcher(folder, restarts, then='exec "$@"', ranks=2):
    return [program("weir"), "launch", "-n", ranks, "--restarts", restarts, "--", "sh", "-c", NOTING + then, folder]


def starts(folder):
    return [line.split()[0] for line in (folder / "starts").read_text().splitlines()]


def parent_of(pid):
    return int(Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[1])


def await_restart(job, count):
    """Until `count` ranks have started in all, and records flow again."""
    wait_for(lambda: len(starts(job.folder)) >= count or job.process.poll() is not None)
    job.await_inputs()


def strike(job, pid, number):
    before = len(starts(job.folder))
    (job.folder / "old").write_text(f"{job.pid(0)} {job.pid(1)}")
    os.kill(pid, number)
    await_restart(job, before + 2)


def finish_well(job):
    """Returns what the launcher said of its restarts."""
    job.ctl("drain")
    status, errors = job.finish()
    assert status == 0, errors
    assert_counted((job.folder / "out").read_text())
    assert not (job.folder / "survivors").exists()
    return re.findall(r"weir launch: (.*; starting again.*)", errors)


def test_a_rank_that_a_signal_ends_is_replaced(tmp_path):
    blows = [(1, signal.SIGKILL), (0, signal.SIGKILL), (1, signal.SIGTERM), (0, signal.SIGSEGV), (1, signal.SIGABRT)]
    with started(tmp_path, SUBJECT, "slow", "-o", tmp_path / "out", "--placement", "round-robin",
                 launcher=launcher(tmp_path, 5)) as job:
        for rank, number in blows:
            strike(job, job.pid(rank), number)
        assert finish_well(job) == [
            f"rank {rank} ({socket.gethostname()}) was ended by {number.name}; starting again (restart {n} of 5)"
            for n, (rank, number) in enumerate(blows, 1)]


def test_the_job_outlives_a_supervisor_and_mpirun(tmp_path):
    with started(tmp_path, SUBJECT, "slow", "-o", tmp_path / "out", launcher=launcher(tmp_path, 2),
                 env={"TMPDIR": str(tmp_path), "OMPI_MCA_btl": "self,tcp", "OMPI_MCA_btl_tcp_if_include": "lo"}) as job:
        strike(job, parent_of(job.pid(0)), signal.SIGKILL)
        strike(job, parent_of(parent_of(job.pid(0))), signal.SIGKILL)
        assert len(finish_well(job)) == 2


def test_a_frozen_rank_behind_a_script_is_killed_and_replaced(tmp_path):
    with started(tmp_path, SUBJECT, "slow", "-o", tmp_path / "out", "--silence-limit", "3s",
                 launcher=launcher(tmp_path, 1, then='"$@"; exit')) as job:
        strike(job, job.pid(0), signal.SIGSTOP)
        assert re.fullmatch(r"rank 0 \(.*\) stopped answering rank 1 \(.*\); starting again \(restart 1 of 1\)",
                            *finish_well(job))


def test_restarts_run_out_even_if_mpirun_hangs(tmp_path):
    with started(tmp_path, SUBJECT, "slow", "-o", tmp_path / "out", launcher=launcher(tmp_path, 1),
                 env={"TMPDIR": str(tmp_path), "OMPI_MCA_btl": "self,tcp", "OMPI_MCA_btl_tcp_if_include": "lo"}) as job:
        mpirun = parent_of(parent_of(job.pid(0)))
        os.kill(mpirun, signal.SIGSTOP)
        strike(job, job.pid(1), signal.SIGKILL)
        assert has_ended(mpirun)
        os.kill(job.pid(1), signal.SIGKILL)
        status, errors = job.finish()
    assert status == 1 and errors.endswith("was ended by SIGKILL, and no restart is left\n"), errors
    assert has_ended(job.pid(0)) and not (tmp_path / "out").exists()


@pytest.mark.parametrize("how, message", [("fail", "as asked"), ("abort", "by SIGABRT"), ("fault", "by SIGSEGV")])
def test_a_boxs_own_failure_is_not_retried(tmp_path, how, message):
    """Meanwhile rank 0 gives up on the rank that has gone, which is no reason to start again."""
    result = run(*launcher(tmp_path, 3), PARENT, "crash", "--silence-limit", "2s", status=1, env={"CRASH": how},
                 cwd=tmp_path)
    assert message in result.stderr and len(starts(tmp_path)) == 2


@pytest.mark.parametrize("words, status", [([SUBJECT, "slow", "--wrong"], 2), (["sh", "-c", "exit 75"], 75)])
def test_wrong_usage_and_a_suspend_are_not_retried(tmp_path, words, status):
    run(*launcher(tmp_path, 3), *words, status=status)
    assert len(starts(tmp_path)) == 2


def test_a_failure_is_told_from_a_loss_in_a_container(tmp_path):
    """The launcher's process group has no number there."""
    need_namespaces()
    run("/usr/bin/unshare", "--pid", "--fork", "--mount-proc", *launcher(tmp_path, 1, then="exit 7"), status=7,
        env={"TMPDIR": str(tmp_path)})
    assert len(starts(tmp_path)) == 2


@pytest.mark.parametrize("send, number", [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM),
                                          (os.kill, signal.SIGKILL)])
def test_a_cancel_is_not_retried(tmp_path, send, number):
    with started(tmp_path, SUBJECT, "slow", launcher=launcher(tmp_path, 3),
                 preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as job:
        send(job.process.pid, number)
        status, errors = job.finish()
        wait_for(lambda: has_ended(job.pid(0)) and has_ended(job.pid(1)))
    assert number == signal.SIGKILL or status == 1 and f"cancelled by {number.name}" in errors
    assert len(starts(tmp_path)) == 2


def test_sigusr1_drains_a_job_that_has_started_again(tmp_path):
    with started(tmp_path, SUBJECT, "slow", "-o", tmp_path / "out", launcher=launcher(tmp_path, 1)) as job:
        strike(job, job.pid(1), signal.SIGKILL)
        job.process.send_signal(signal.SIGUSR1)
        assert job.finish()[0] == 0
    assert_counted((tmp_path / "out").read_text())


@pytest.mark.parametrize("restarts", [[], ["--restarts", 3]])
@pytest.mark.parametrize("prelude", ['trap "exit 75" USR2; ', ""])
def test_sigusr2_suspends_even_a_program_that_is_not_ready_for_it(tmp_path, restarts, prelude):
    script = prelude + 'echo >>"$0"; [ $(wc -l <"$0") = 1 ] || kill -USR2 $(cat "$0.pid"); while :; do sleep 0.1; done'
    run("/bin/sh", "-c", 'echo $$ >"$0.pid"; exec "$@"', tmp_path / "starts", program("weir"), "launch", "-n", 2,
        *restarts, "sh", "-c", script, tmp_path / "starts", status=75, env={"WEIR_CHECKPOINT": "folder"})
    assert (tmp_path / "starts").read_text() == "\n\n"


def test_a_job_without_checkpoints_gets_a_warning():
    def errors(*words, **options):
        return run("weir", "launch", "-n", 1, "--restarts", 1, "true", *words, **options).stderr
    assert errors("--checkpoint-every", "1s") == WARNING
    assert errors("--checkpoint", "a") == errors("--checkpoint=a") == errors(env={"WEIR_CHECKPOINT": "a"}) == ""


def test_input_is_read_again_from_a_file_but_never_from_the_middle_of_a_pipe(tmp_path):
    dying_once = '[ -e "$0/died" ] && exec cat; read line; touch "$0/died"; kill -9 $$'
    (tmp_path / "lines").write_text("skipped\nfirst\nsecond\n")
    words = launcher(tmp_path, 1, then=dying_once, ranks=1)
    assert run("/bin/sh", "-c", 'exec <"$0"; read line; "$@"', tmp_path / "lines", *words).stdout == "first\nsecond\n"
    (tmp_path / "died").unlink()
    result = run(*words, input="first\nsecond\n", status=1)
    assert result.stdout == "" and "standard input is not a file" in result.stderr


def test_only_a_supervisor_with_the_key_is_heard(tmp_path):
    """This mpirun first runs a supervisor for rank 0 whose key is wrong."""
    (tmp_path / "mpirun").write_text(f"""#!/bin/sh
        [ "$1" = --version ] || WEIR_LAUNCHER="x${{WEIR_LAUNCHER#?}}" OMPI_COMM_WORLD_RANK=0 \\
            timeout 30 {program("weir")} launch --supervise echo stranger
        PATH=${{PATH#*:}} exec mpirun "$@"\n""")
    (tmp_path / "mpirun").chmod(0o700)
    result = run(*launcher(tmp_path, 0, ranks=1), "echo", "rank", env={"PATH": f"{tmp_path}:{os.environ['PATH']}"})
    assert (result.stdout, result.stderr) == ("rank\n", "")


@contextlib.contextmanager
def on_hosts(folder, hosts, *options):
    """The job runs what is written to the file HOST.do on that host, with its rank there as $1."""
    serve = 'until [ -e "$0.do" ]; do sleep 0.1; done; . "$0.do"'
    then = f"""[ -e "$0/old" ] || setsid -f sh -c '{serve}' "$0/$(hostname)" $$ >/dev/null 2>&1
               exec "$@" """
    words = [*launcher_on_hosts(folder, 3), "--hosts", hosts, "--restarts", 2, "sh", "-c", NOTING + then, folder]
    with started(folder, SUBJECT, "slow", "-o", folder / "out", "--placement", "round-robin", *options,
                 launcher=words) as job:
        (folder / "old").write_text(" ".join(line.split()[1] for line in (folder / "starts").read_text().splitlines()))
        yield job


def do_on(job, host, command):
    (job.folder / "command").write_text(command)
    (job.folder / "command").rename(job.folder / f"{host}.do")


@pytest.mark.parametrize("hosts, left", [("host0,host2,10.213.0.2,host2", ["host0", "host2", "host2"]),
                                         ("host1,host2", ["host2"])])
def test_a_silent_host_is_left_out(tmp_path, hosts, left):
    """Its rank is frozen too, so that only its supervisor can end it. The cluster needs the link again to end."""
    queue = "tc qdisc replace dev uplink root pfifo limit"
    count = len(hosts.split(","))
    with on_hosts(tmp_path, hosts, "--silence-limit", "4s") as job:
        do_on(job, "host1", f'{queue} 0; kill -STOP $1; until [ -e "$0.mend" ]; do sleep 0.1; done; {queue} 1000')
        await_restart(job, count + len(left))
        (tmp_path / "host1.mend").touch()
        [message] = finish_well(job)
    assert message.endswith("; starting again without host1 (restart 1 of 2)")
    assert sorted(starts(tmp_path)[count:]) == left


def test_of_two_hosts_that_cannot_reach_each_other_one_is_left_out(tmp_path):
    with on_hosts(tmp_path, "host1,host2", "--silence-limit", "4s") as job:
        do_on(job, "host2", "ip neighbour replace 10.213.0.2 lladdr 02:00:00:00:00:01 dev uplink")
        await_restart(job, 3)
        [message] = finish_well(job)
    assert "stopped answering" in message and starts(tmp_path)[2:] == ["host1"]


def test_a_host_that_shuts_down_is_left_out_when_it_refuses_the_next_start(tmp_path):
    with on_hosts(tmp_path, "host0,host1,host2") as job:
        (tmp_path / "host1.down").touch()
        do_on(job, "host1", "kill -TERM $1")
        await_restart(job, 5)
        assert finish_well(job) == ["rank 1 (host1) was ended by SIGTERM; starting again (restart 1 of 2)",
                                    "mpirun could not start the job; starting again without host1 (restart 2 of 2)"]
    assert sorted(starts(tmp_path)[3:]) == ["host0", "host2"]


def test_a_login_that_hangs_does_not_outlive_a_cancel(tmp_path):
    """It would keep the pipe open."""
    *cluster, weir, launch, option, interface = launcher_on_hosts(tmp_path, 2)
    (tmp_path / "ssh").write_text(f'#!/bin/sh\ntrap "" TERM; kill $(cat {tmp_path}/pid); sleep 500\n')
    piped = """sh -c 'echo $$ >"$0"; exec "$@"' "$0" "$@" 2>&1 | cat"""
    result = run(*cluster, "sh", "-c", piped, tmp_path / "pid", weir, launch, option, interface,
                 "--hosts", "host0,host1", "--restarts", 1, "true")
    assert result.stdout.endswith("the job was cancelled by SIGTERM\n")


def test_a_job_that_never_started_is_not_retried(tmp_path):
    (tmp_path / "host1.down").touch()
    errors = run(*launcher_on_hosts(tmp_path, 2), "--hosts", "host0,host1", "--restarts", 2, "true", status=1).stderr
    assert "mpirun could not start the job" in errors and "starting again" not in errors
