"""The examples in which every rank takes part, against plain loops."""
import json
import os
import random
import signal
import subprocess
import tempfile
from pathlib import Path

import numpy
import pytest

from harness import VARIANT, run
from jobs import started, wait_for
from test_examples import build

pytestmark = pytest.mark.skipif(VARIANT != "release", reason="they link the release library")

RUNS = [(1, "on"), (2, "on"), (3, "shuffle"), (4, "shuffle")]


@pytest.fixture(scope="module")
def local_files(tmp_path_factory):
    return build("cc", "local_files", tmp_path_factory.mktemp("examples"))


def factors(n):
    line, factor = f"{n}:", 2
    while factor * factor <= n:
        while n % factor == 0:
            line, n = f"{line} {factor}", n // factor
        factor += 1
    return f"{line} {n}" if n > 1 else line


def write_numbers(folder, lists):
    for rank, numbers in enumerate(lists):
        (folder / f"in.{rank}").write_text("".join(f"{n}\n" for n in numbers))


def check_factors(folder, lists):
    known = {n: factors(n) for n in set().union(*lists)}
    for rank, numbers in enumerate(lists):
        assert sorted((folder / f"out.{rank}").read_text().splitlines()) == sorted(map(known.get, numbers))


def outputs(folder):
    return {file.name: file.read_text() for file in folder.iterdir() if file.name.startswith(("out", ".weir"))}


@pytest.mark.parametrize("ranks, remap", RUNS)
def test_local_files(local_files, ranks, remap, tmp_path):
    """The last rank has much to do, so its numbers may spill, and the first of several has none."""
    chance = random.Random(ranks)
    lists = [[chance.randrange(1, 10**6) for _ in range(100 * rank)] for rank in range(ranks)]
    lists[-1] += chance.choices([99_999_999_977, 99_999_999_947, 2**40, 1], k=600)
    write_numbers(tmp_path, lists)
    run(local_files, "in", "out", "--remap", remap, "--workers", 1 + ranks % 2, ranks=ranks, cwd=tmp_path)
    check_factors(tmp_path, lists)


def test_local_files_keeps_its_records_on_their_ranks(local_files, tmp_path):
    """These take less work than sending them would, so it does not matter which rank is done first."""
    lists = [[2, 3, 5, 7] * 25_000] * 3
    write_numbers(tmp_path, lists)
    run(local_files, "in", "out", "--workers", 1, "--summary", "summary", "--profile", "profile", ranks=3, cwd=tmp_path)
    check_factors(tmp_path, lists)
    homes = json.loads((tmp_path / "summary").read_text())["placement"]
    streams = json.loads((tmp_path / "profile").read_text())["streams"]
    crossing = sum(stream["bytes"] for stream in streams if homes[stream["from"]] != homes[stream["to"]])
    assert len(set(homes.values())) == 3 and crossing < 0.01 * sum(stream["bytes"] for stream in streams)


def test_a_bad_line_on_one_rank_leaves_no_file_on_any(local_files, tmp_path):
    write_numbers(tmp_path, [[6], [8], [9] * 50_000 + ["nine"]])
    (tmp_path / "out.1").write_text("older")
    errors = run(local_files, "in", "out", ranks=3, cwd=tmp_path, status=1).stderr
    assert "in.2:50001: expected a positive number" in errors
    assert outputs(tmp_path) == {"out.1": "older"}


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_a_rank_that_is_stopped_leaves_no_file_on_any(local_files, ending, tmp_path):
    write_numbers(tmp_path, [[6], [99_999_999_977] * 500_000])
    with started(tmp_path, local_files, tmp_path / "in", tmp_path / "out", "--workers", 1, ranks=2) as job:
        os.kill(job.pid(1), ending)
        assert job.finish()[0] != 0
    assert not outputs(tmp_path)


@pytest.fixture(scope="module")
def kmeans(tmp_path_factory):
    return build("cc", "kmeans", tmp_path_factory.mktemp("examples"))


def plain_kmeans(points, block=4096, clusters=8):
    """Adds up as the example does, block by block, so that every digit must agree."""
    points = numpy.array(points)
    centres = points[:clusters]
    for rounds in range(1, 501):
        total = numpy.zeros((clusters, 3))
        for part in numpy.split(points, range(block, len(points), block)):
            nearest = ((part[:, None] - centres) ** 2).sum(axis=2).argmin(axis=1)
            total += numpy.transpose([numpy.bincount(nearest, column, clusters)
                                      for column in (*part.T, numpy.ones(len(part)))])
        old, centres = centres, numpy.where(total[:, 2:], total[:, :2] / numpy.maximum(total[:, 2:], 1), centres)
        if (old == centres).all():
            break
    return f"rounds: {rounds}\n" + "".join(f"{x:.17g} {y:.17g}\n" for x, y in centres)


def scatter_points(path, count):
    chance = random.Random(count)
    points = [(chance.gauss(i % 3, 0.35), chance.gauss(i % 5, 0.35)) for i in range(count)]
    path.write_text("".join(f"{x!r} {y!r}\n" for x, y in points))
    return path, plain_kmeans(points)


@pytest.fixture(scope="module")
def cloud(tmp_path_factory):
    return scatter_points(tmp_path_factory.mktemp("points") / "points", 17_000)


@pytest.mark.parametrize("ranks, remap", RUNS)
def test_kmeans(kmeans, cloud, ranks, remap, tmp_path):
    path, expected = cloud
    assert run(kmeans, path, "--remap", remap, "--summary", tmp_path / "summary", ranks=ranks).stdout == expected
    moves = json.loads((tmp_path / "summary").read_text())["moves"]
    assert remap != "shuffle" or any(move["task"].endswith("/assign") for move in moves)


def test_kmeans_is_killed_and_resumed_on_other_ranks(kmeans, tmp_path):
    """The first run cannot end, since nobody reads its summary. It is killed once a checkpoint has all the blocks."""
    blocks = 10
    path, expected = scatter_points(tmp_path / "points", blocks * 4096 - 1)
    os.mkfifo(tmp_path / "unread")
    with tempfile.TemporaryDirectory(dir="/dev/shm" if os.access("/dev/shm", os.W_OK) else None) as folder:
        saved, arguments = Path(folder) / "weir-checkpoint", [path, "-o", "out", "--checkpoint", folder]
        with subprocess.Popen([kmeans, *arguments, "--checkpoint-every", "5ms", "--summary", "unread"],
                              cwd=tmp_path) as process:
            try:
                wait_for(lambda: saved.exists() and saved.stat().st_size > blocks * 4096 * 16)
            finally:
                process.kill()
        assert not (tmp_path / "out").exists()
        run(kmeans, *arguments, "--summary", "summary", ranks=3, cwd=tmp_path)
    assert json.loads((tmp_path / "summary").read_text())["resumed_inputs"] >= blocks
    assert (tmp_path / "out").read_text() == expected


@pytest.mark.parametrize("count", [8, 4096])
def test_kmeans_of_few_points(kmeans, count, tmp_path):
    path, expected = scatter_points(tmp_path / "points", count)
    assert run(kmeans, path).stdout == expected


@pytest.mark.parametrize("text, point",
                         [("", 1), ("1 2\n" * 7, 8), ("1 2\n" * 9 + "3 x\n", 10), ("1 2\n" * 9 + "3", 10)])
def test_kmeans_names_a_bad_point(kmeans, text, point, tmp_path):
    (tmp_path / "points").write_text(text)
    assert f"points: expected point {point}," in run(kmeans, "points", cwd=tmp_path, status=1).stderr
