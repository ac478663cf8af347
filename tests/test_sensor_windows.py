"""examples/sensor_windows.c against a plain loop."""
import json
import os
import random
import shutil
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from harness import VARIANT, run
from jobs import started
from test_examples import build

pytestmark = pytest.mark.skipif(VARIANT != "release", reason="they link the release library")

Reading = tuple[str, int, float]


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    return build("cc", "sensor_windows", tmp_path_factory.mktemp("examples"))


def write_readings(path: Path, count: int) -> list[Reading]:
    """A new sensor replaces the oldest after every 100 readings."""
    chance = random.Random(count)
    readings = [(f"capteur-é{n // 100 + chance.randrange(30)}", n // 40 - 70 - chance.randrange(8),
                 chance.uniform(-1e3, 1e3)) for n in range(count)]
    path.write_text("".join(f"{name} {second} {value!r}\n" for name, second, value in readings), encoding="utf-8")
    return readings


def plain_loop(readings: list[Reading]) -> list[str]:
    lines = []
    windows: dict[tuple[str, int], tuple[int, float, float]] = {}
    latest = readings[0][1] if readings else 0
    for name, second, value in readings:
        latest = max(latest, second)
        if second < latest - 5:
            lines.append(f"{name} {second} late")
            continue
        for start in range(second // 10 * 10, second - 60, -10):
            count, total, most = windows.get((name, start), (0, 0.0, value))
            windows[name, start] = count + 1, total + value, max(most, value)
    return sorted(lines + [f"{name} {start} {count} {total / count:.3f} {most:.3f}"
                           for (name, start), (count, total, most) in windows.items()])


def printed(path: Path) -> list[str]:
    return sorted(path.read_text(encoding="utf-8").splitlines())


@pytest.mark.parametrize("ranks, count", [(1, 0), (1, 30_000), (2, 30_000), (3, 30_000), (4, 30_000)])
def test_it_equals_a_plain_loop_while_tasks_move(program, tmp_path, ranks, count):
    expected = plain_loop(write_readings(tmp_path / "in", count))
    run(program, "in", "-o", "out", "--remap", "shuffle", "--summary", "summary", ranks=ranks, cwd=tmp_path)
    assert printed(tmp_path / "out") == expected
    moves = json.loads((tmp_path / "summary").read_text())["moves"]
    assert ranks == 1 or any(move["task"].endswith("/minutes") for move in moves)


def test_it_resumes_on_other_ranks_after_a_kill(program, tmp_path):
    """The input is a named pipe, so that the first run cannot end before it is killed."""
    expected = plain_loop(write_readings(tmp_path / "all", 30_000))
    lines = (tmp_path / "all").read_bytes().splitlines(keepends=True)
    os.mkfifo(tmp_path / "in")
    command = [program, "in", "-o", "out", "--checkpoint", "saved", "--placement", "round-robin"]
    with open(tmp_path / "in", "r+b", buffering=0) as pipe, ThreadPoolExecutor() as pool:
        pipe.write(lines[0])
        with started(tmp_path, *command, ranks=3, cwd=tmp_path) as job:
            pipe.write(b"".join(lines[1:15_000]))
            job.await_inputs(15_000)
            checkpoint = pool.submit(job.ctl, "checkpoint")
            for line in lines[15_000:]:  # the source pauses only when it has a line to emit
                if checkpoint.done():
                    break
                pipe.write(line)
                time.sleep(0.01)
            checkpoint.result()
            os.kill(job.pid(1), signal.SIGKILL)
            assert job.finish()[0] != 0
    assert not (tmp_path / "out").exists()
    with subprocess.Popen(["cp", "all", "in"], cwd=tmp_path) as feeder:
        try:
            run(*command, "--summary", "summary", ranks=2, cwd=tmp_path)
        finally:
            feeder.kill()
    assert json.loads((tmp_path / "summary").read_text())["resumed_inputs"] >= 15_000
    assert printed(tmp_path / "out") == expected


def test_a_bad_line_is_named(program, tmp_path):
    (tmp_path / "in").write_text("a 1 2.5\nb 2.5\n")
    assert "in:2: expected" in run(program, "in", cwd=tmp_path, status=1).stderr


def test_ten_times_the_sensors_take_the_same_memory(program, tmp_path):
    """Each sensor has two readings. If silent ones stayed, the larger run would hold 135,000 more."""
    def peak_kib(count: int) -> int:
        (tmp_path / "in").write_text("".join(f"s{n // 2} {n // 50} 1\n" for n in range(count)))
        return int(run(shutil.which("time"), "-f", "%M", program, "in", "-o", "/dev/null", "--workers", 2,
                       cwd=tmp_path).stderr.split()[-1])

    assert peak_kib(300_000) < peak_kib(30_000) + 15 * 1024
