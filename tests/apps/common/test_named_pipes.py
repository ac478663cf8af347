"""Input from a named pipe whose writer comes late or never."""
import contextlib
import json
import os
import signal
import subprocess
import time
from pathlib import Path

import pytest

from harness import ROOT, mpirun, program, run
from jobs import wait_for

CASCADE = ROOT / "tests/fuzz/seeds/cascade/current"
KEY = ["--key", "0123456789abcdef"]
HEADER = b"interval,range_bin,doppler_bin,range_m,velocity_mps,snr_db\n"

# For each program: its words, a file that it can read, and its status and output if it is drained before any input.
PROGRAMS = {
    "hist": (["weir-hist", "--plot", "plot.png"], "image.pgm", 0, b""),
    "obd": (["weir-obd", "--cascade", CASCADE], "image.pgm", 0, b""),
    "des": (["weir-des", "encrypt", *KEY], "image.pgm", 1, b""),
    "mti": (["weir-mti", "scene", "--data"], "scene.sigmf-data", 0, HEADER),
    "graph": (["weir-graph", "components"], "edges.txt", 1, b""),
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.mkfifo("pipe")
    os.mkfifo("pipe.sigmf-meta")
    Path("image.pgm").write_bytes(b"P5 40 40 255\n" + bytes(range(200)) * 8)
    Path("edges.txt").write_text("1 2\n2 3\n")
    run("weir-mti", "simulate", "scene", "--intervals", 1, "--samples-per-pulse", 128, "--pulses-per-interval", 16)


@contextlib.contextmanager
def start(name, *words, ranks=1):
    with subprocess.Popen([*mpirun(ranks), program(name), *map(str, words)], stdin=subprocess.DEVNULL,
                          stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.terminate()


def await_run(process):
    def answers():
        assert process.poll() is None, process.stderr.read()
        return Path("control").exists() and run("weir", "ctl", "control", "status", status=None).returncode == 0
    wait_for(answers)
    time.sleep(0.1)


def takes_sigusr1(process):
    assert process.poll() is None, process.stderr.read()
    caught = Path(f"/proc/{process.pid}/status").read_text().split("SigCgt:")[1].split()[0]
    return int(caught, 16) >> (signal.SIGUSR1 - 1) & 1


@pytest.mark.parametrize("way, ranks", [("signal", 1), ("command", 2)])
@pytest.mark.parametrize("name", PROGRAMS)
def test_draining_does_not_wait_for_a_writer(name, way, ranks):
    words, _, status, expected = PROGRAMS[name]
    with start(*words, "pipe", "--control", "control", ranks=ranks) as process:
        await_run(process)
        if way == "signal":
            process.send_signal(signal.SIGUSR1)
        else:
            run("weir", "ctl", "control", "drain", "--no-wait")
        output, errors = process.communicate(timeout=30)
    assert (process.returncode, output) == (status, expected), errors
    assert (b"pipe: stopped before" if status else b"stopped on request") in errors


def test_images_before_the_pipe_are_kept():
    with start("weir-hist", "image.pgm", "pipe", "image.pgm", "--control", "control") as process:
        await_run(process)
        wait_for(lambda: json.loads(run("weir", "ctl", "control", "status").stdout)["inputs"])
        process.send_signal(signal.SIGUSR1)
        assert process.communicate(timeout=30)[0] == run("weir-hist", "image.pgm", text=False).stdout
    assert process.returncode == 0


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_writer_may_come_late(name):
    words, file, _, _ = PROGRAMS[name]
    expected = run(*words, file, text=False).stdout.replace(file.encode(), b"pipe")
    with start(*words, "pipe", "--control", "control") as process:
        await_run(process)
        Path("pipe").write_bytes(Path(file).read_bytes())
        assert process.communicate(timeout=30)[0] == expected != b""
    assert process.returncode == 0


@pytest.mark.parametrize("words", [
    ["weir-obd", "--cascade", "pipe", "image.pgm"], ["weir-des", "encrypt", "--key-file", "pipe"],
    ["weir-des", "decrypt", "--password-file", "pipe"], ["weir-mti", "pipe.sigmf-meta"]],
    ids=["cascade", "key", "password", "metadata"])
def test_draining_before_the_run_says_so(words):
    with start(*words, "-o", "out") as process:
        wait_for(lambda: takes_sigusr1(process))
        process.send_signal(signal.SIGUSR1)
        errors = process.communicate(timeout=30)[1]
    assert process.returncode == 1 and b"stopped on request before the run began" in errors
    assert not Path("out").exists()
