"""--control, `weir ctl`, and clients that misbehave."""
import contextlib
import json
import os
import socket
import stat

import pytest

from harness import run
from jobs import SUBJECT, assert_counted, started, wait_for

BRIEF = ["weir-synth", "--stages", "1us:0", "--records", "1"]


@contextlib.contextmanager
def unix_socket(folder):
    """Inside the folder, whose path may be too long for an address."""
    with contextlib.chdir(folder), socket.socket(socket.AF_UNIX) as made:
        made.settimeout(60)
        yield made


@contextlib.contextmanager
def client(job):
    with unix_socket(job.folder) as made:
        made.connect(job.socket.name)
        yield made


def test_every_command_takes_effect_and_nothing_is_lost(tmp_path):
    with started(tmp_path, SUBJECT, "slow", "-o", tmp_path / "out", "--remap", "off", ranks=3) as job:
        assert job.ctl("move", "first", 1).stdout == "first: n0 -> n1\n"
        assert job.ctl("pin", "second", "n1").stdout == "second: n0 -> n1\n"
        assert "unpin it first" in job.ctl("move", "second", 2, status=2).stderr
        emptying = job.ctl("empty", 1)
        assert "first: n1 -> " in emptying.stdout and "second stays on n1" in emptying.stderr
        assert "kept empty" in job.ctl("move", "first", 1, status=2).stderr
        job.ctl("unpin", "second")
        job.ctl("remap")
        assert "n1" not in job.status()["placement"].values()
        job.ctl("refill", 1)
        job.ctl("move", "first", 1)
        job.ctl("pin", "first")

        status = job.status()
        assert (status["state"], status["ranks"], status["hosts"]) == ("running", 3, [socket.gethostname()] * 3)
        assert {task["name"]: task["node"] for task in status["tasks"] if task["pinned"]} == {
            "count": "n0", "first": "n1", "print": "n0"}
        assert 0 < status["progress"] < 1 and status["seconds_left"] > 0
        job.ctl("drain")
        assert job.finish()[0] == 0
    assert assert_counted((tmp_path / "out").read_text()) >= status["inputs"]
    assert not job.socket.exists()


def test_the_streams_before_the_slow_task_are_full(tmp_path):
    with started(tmp_path, "weir-synth", "--stages", "0us:0,2ms:0,0us:0", "--records", 10 ** 9, "--workers", 2) as job:
        def full_streams():
            return {stream["to"] for stream in job.status()["streams"] if stream["full"] > 0.5}
        wait_for(lambda: full_streams() == {"stage0", "stage1"})
        screen = run("weir", "top", job.socket).stdout
    assert screen.split("\nTASKS")[1].splitlines()[1].startswith("stage1 ")
    assert "stage0 -> stage1" in screen.split("FULL STREAMS")[1]
    assert "\033" not in screen


def test_the_socket_is_private_whatever_the_umask_and_however_deep(tmp_path):
    folder = tmp_path / ("deep" * 30)
    folder.mkdir()
    with started(folder, SUBJECT, "slow", umask=0) as job:
        assert stat.filemode(job.socket.stat().st_mode) == "srw-------"


def test_a_stale_socket_is_replaced_but_nothing_else_is(tmp_path):
    with unix_socket(tmp_path) as stale:
        stale.bind("control")
    assert "no program is listening" in run("weir", "ctl", tmp_path / "control", "status", status=1).stderr
    with started(tmp_path, SUBJECT, "slow") as job:
        assert "another program is using it" in run(*BRIEF, "--control", job.socket, ranks=2, status=1).stderr
        assert job.status()["state"] == "running"
        job.socket.unlink()
        job.socket.write_text("precious")
    assert "is not a socket" in run(*BRIEF, env={"WEIR_CONTROL": str(job.socket)}, status=1).stderr
    assert job.socket.read_text() == "precious"
    assert "absent/s: cannot listen" in run(*BRIEF, "--control", tmp_path / "absent/s", status=1).stderr


def test_rude_clients_hold_up_neither_the_run_nor_other_clients(tmp_path):
    with started(tmp_path, SUBJECT, "slow", "-o", tmp_path / "out") as job, contextlib.ExitStack() as clients:
        for _ in range(50):
            clients.enter_context(client(job)).sendall(b"sta")
        with client(job) as leaver:
            leaver.sendall(b"status\n" * 100)
        deaf = clients.enter_context(client(job))
        deaf.setblocking(False)
        with contextlib.suppress(BlockingIOError):
            while True:
                deaf.send(b"status\n" * 1000)

        job.await_inputs(job.status()["inputs"] + 20)
        job.ctl("drain")
        assert job.finish()[0] == 0
    assert_counted((tmp_path / "out").read_text())


def test_each_line_gets_one_answer(tmp_path):
    with started(tmp_path, SUBJECT, "slow", env={"SUBJECT_BOX": "two words"}) as job:
        def exchange(*pieces):
            with client(job) as talker:
                for piece in pieces:
                    talker.sendall(piece)
                talker.shutdown(socket.SHUT_WR)
                with talker.makefile("rb") as lines:
                    return [json.loads(line).get("error", "fine") for line in lines]

        assert exchange(b"sta", b"tus\r\npin two words 0\nunpin two words") == ["fine"] * 3
        assert exchange(b"\xff\xfe\nstatus\0\n\nstatus\n") == [
            'unknown command "??"', "a command is a line of text", 'unknown command ""', "fine"]
        assert exchange(b"x" * 4097) == ["a command has at most 4096 bytes"]
        assert job.status()["state"] == "running"


@pytest.mark.parametrize("words, status, complaint", [
    (["ctl"], 2, "give the program's socket and a command"),
    (["ctl", "s", "move", "a\nb", "1"], 2, "one line"),
    (["ctl", "s", "status"], 1, "s: no such socket"),
    (["top"], 2, "give the program's socket"),
    (["top", "s", "--interval", "0"], 2, "is not a time"),
    (["top", "s"], 1, "s: no such socket")])
def test_mistakes_are_named(tmp_path, words, status, complaint):
    assert complaint in run("weir", *words, status=status, cwd=tmp_path).stderr
    assert not os.listdir(tmp_path)
