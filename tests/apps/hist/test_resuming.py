"""weir-hist after a crash or a suspension. A slow file among its operands holds it in mid-run."""
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from crashes import SlowDisk
from harness import BUILD, ROOT, VARIANT, program, run
from jobs import started, wait_for

OPERANDS = ["before", "gate", "after"]
BEFORE = 9  # records from the first folder


def image(level):
    return f"P2 2 1 255 {level} {level + 100}\n"


@pytest.fixture
def album(tmp_path, monkeypatch):
    """Leaves the results of an unbroken run."""
    monkeypatch.chdir(tmp_path)
    for folder, levels in ("before/inner", range(4)), ("before", range(4, 8)), ("after", range(8, 12)):
        Path(folder).mkdir(parents=True, exist_ok=True)
        for level in levels:
            Path(folder, f"{level}.pgm").write_text(image(level))
    Path("before/broken.png").write_text("no image")
    Path("before/notes.txt").write_text("no image")
    Path("gate").write_bytes(b"P5 1000 1000 255 " + bytes(10 ** 6))
    run("weir-hist", *OPERANDS, "-o", "histograms.jsonl", "--plot", "whole.svg", status=1)
    return tmp_path


WORDS = ["weir-hist", *OPERANDS, "-o", "out", "--plot", "plot.svg", "--checkpoint", "before/saved"]


def suspend(album, launcher=None):
    with started(album, *WORDS, launcher=launcher, env=SlowDisk(album, album / "gate").env) as job:
        job.await_inputs(BEFORE)
        job.process.send_signal(signal.SIGUSR2)
        status, errors = job.finish()
    assert status == 75 and "without a new checkpoint" not in errors, errors


@pytest.mark.parametrize("launcher", [None, ["-n", 2], ["-n", 2, "--restarts", 1]], ids=str)
def test_the_lines_the_plot_and_the_status_cover_the_whole_job(album, launcher):
    if launcher and VARIANT != "release":
        pytest.skip("Open MPI is not built with the sanitisers")
    suspend(album, launcher and [program("weir"), "launch", *launcher])
    assert run(*WORDS, "--summary", "summary", status=1).stderr.count("broken.png") == 1
    assert json.loads(Path("summary").read_text())["resumed_inputs"] == BEFORE
    assert Path("out").read_text() == Path("histograms.jsonl").read_text()
    assert Path("plot.svg").read_text() == Path("whole.svg").read_text()


def test_a_folder_that_has_gained_a_file_is_refused(album):
    suspend(album)
    Path("before/0.pgm").write_text(image(0))
    assert "before/0.pgm was not among its inputs" in run(*WORDS, status=1).stderr
    Path("before/0.pgm").unlink()
    Path("before/0.pgm").symlink_to("nothing")
    assert "files have been added, removed or renamed since the checkpoint" in run(*WORDS, status=1).stderr
    assert not Path("out").exists()


@pytest.mark.skipif(VARIANT != "release", reason="Open MPI is not built with the sanitisers")
def test_the_demo_kills_a_rank_and_gets_the_same_counts(album):
    command = [sys.executable, "-B", ROOT / "tools/demo_crash.py", BUILD / "bin", album, *OPERANDS]
    disk = SlowDisk(album, album / "gate")
    with open("said", "w") as said, subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=said, stderr=said,
                                                     start_new_session=True, env={**os.environ, **disk.env}) as demo:
        try:
            wait_for(lambda: "was ended by SIGKILL; starting again" in Path("said").read_text())
            disk.allow(2 ** 60)
            assert demo.wait(60) == 0, Path("said").read_text()
        finally:
            if demo.poll() is None:
                os.killpg(demo.pid, signal.SIGTERM)
    assert "its 13 histograms are byte for byte those of the unbroken run" in Path("said").read_text()
    assert Path("histograms-after-crash.jsonl").read_text() == Path("histograms.jsonl").read_text()
