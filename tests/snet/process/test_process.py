"""Boxes in programs that use C++, OpenMP, child processes and named pipes."""
import json
import os
import signal
import subprocess
import time
from pathlib import Path

import pytest

from harness import BUILD, ROOT, program, run
from jobs import wait_for

HERE = Path(__file__).parent
PROBE = BUILD / "tests/snet/process/probe"
LINK = [f"-L{BUILD}/lib", "-lweir", f"-Wl,-rpath,{BUILD}/lib"]
CORES = len(os.sched_getaffinity(0))


def build(compiler, source, output, *flags):
    run(subprocess.getoutput(f"command -v {compiler}"), "-D_GNU_SOURCE", f"-I{ROOT}/include", HERE / source,
        "-o", output, *flags)
    return output


def numbers(text):
    return sorted(json.loads(line)["<n>"] for line in text.splitlines())


@pytest.mark.parametrize("flags", [[], ["-static-libstdc++"]], ids=["shared", "static"])
def test_a_box_may_be_suspended_while_it_handles_an_exception(tmp_path, flags):
    handlers = build("g++", "handlers.cpp", tmp_path / "handlers", "-std=c++17", *flags, *LINK)
    for workers in 1, 2:
        assert numbers(run(handlers, "--workers", workers).stdout) == list(range(500))


def test_so_may_one_in_a_library_that_a_c_program_loads(tmp_path):
    library = build("g++", "handlers.cpp", tmp_path / "handlers.so", "-std=c++17", "-shared", "-fPIC")
    (tmp_path / "net.snet").write_text("net n { box handle((<n>) -> (<n>)); } connect handle ! <key>;")
    records = "".join(json.dumps({"<n>": n, "<key>": n % 8}) + "\n" for n in range(500))
    assert numbers(run("weir", "run", tmp_path / "net.snet", "--boxes", library, input=records).stdout) == \
        list(range(500))


@pytest.mark.skipif(CORES < 2, reason="needs two cores")
def test_binding_by_openmp_leaves_every_core_to_the_workers(tmp_path):
    probe = build("gcc", "probe.c", tmp_path / "probe", "-fopenmp", "-Wl,--no-as-needed", "-lgomp", *LINK)
    plain = run(probe, "cores", "", "--conductor", "shared")
    assert plain.stderr == ""
    for binding in {"OMP_PROC_BIND": "true"}, {"OMP_PLACES": "threads"}:
        bound = run(probe, "cores", "", "--conductor", "shared", env=binding)
        assert bound.stdout == plain.stdout
        assert "OMP_PROC_BIND=false" in bound.stderr
    assert run(PROBE, "cores", "", env={"OMP_PROC_BIND": "true"}).stderr == ""


def test_a_child_has_no_signal_blocked_or_ignored():
    status = run(PROBE, "child", "exec grep -E 'SigBlk|SigIgn' /proc/self/status").stdout
    plain = run("/bin/sh", "-c", "exec grep -E 'SigBlk|SigIgn' /proc/self/status").stdout
    standard = [[int(line.split()[1], 16) & 0x7fffffff for line in text.splitlines()] for text in (status, plain)]
    assert standard[0] == standard[1]


def takes_sigusr1(process):
    assert process.poll() is None
    caught = Path(f"/proc/{process.pid}/status").read_text().split("SigCgt:")[1].split()[0]
    return int(caught, 16) >> (signal.SIGUSR1 - 1) & 1


def start(*words):
    return subprocess.Popen([program(words[0]), *map(str, words[1:])], stdin=subprocess.DEVNULL,
                            stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


@pytest.fixture
def pipe(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "net.snet").write_text("net n connect [{<n>} -> {<n=n+1>}];")
    return tmp_path / "pipe"


@pytest.mark.parametrize("words", [
    ["weir", "run", "net.snet"], [PROBE, "open"]], ids=lambda words: Path(words[0]).name)
def test_draining_does_not_wait_for_the_other_end_of_a_named_pipe(pipe, words, monkeypatch):
    monkeypatch.chdir(pipe.parent)
    with start(*words, pipe) as process:
        try:
            wait_for(lambda: takes_sigusr1(process))
            time.sleep(0.1)
            process.send_signal(signal.SIGUSR1)
            errors = process.communicate(timeout=30)[1]
        finally:
            process.kill()
    assert process.returncode == 0, errors


@pytest.mark.parametrize("text, expected", [("", []), ('{"<n>": 1}\n', [2])])
@pytest.mark.parametrize("pause", [0, 0.1])
def test_a_named_pipe_is_read_from_a_writer_that_comes_late(pipe, text, expected, pause):
    with start("weir", "run", pipe.parent / "net.snet", pipe) as process:
        time.sleep(0.1)
        with open(pipe, "w") as writer:
            time.sleep(pause)
            writer.write(text)
        assert numbers(process.communicate(timeout=30)[0]) == expected
    assert process.returncode == 0


def test_a_named_pipe_is_written_for_a_reader_that_comes_late(pipe):
    with start(PROBE, "open", pipe) as process:
        time.sleep(0.1)
        assert pipe.read_text() == "hello\n"
    assert process.returncode == 0
    assert "absent: cannot open: No such file" in run(PROBE, "open", pipe.parent / "absent", status=1).stderr
