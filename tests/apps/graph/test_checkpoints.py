"""weir-graph --checkpoint: kills and suspensions in each phase, stored checkpoints, and refusals."""
import gzip
import json
import os
import random
import shutil
import struct
import subprocess
from pathlib import Path

import pytest
import xxhash
from apps.graph.interruptions import (INSTANCE, SAVING, SUSPENDED, assert_answer, entries_of, finish, interrupt,
                                      launched, long_enough, save_padded, saved_in, strike)
from apps.graph.solver import Graph, grid, save
from harness import run
from jobs import Job, has_ended, wait_for

STORED = Path(__file__).parent / "stored"


def roads_and_a_hub(side, tail):
    """A mesh with a long road from it, a vertex with many edges into it, and an island."""
    mesh, end = side * side, side * side + tail
    edges = grid(side) + [(v, v + 1) for v in range(mesh - 1, end)]
    edges += [(b, a) for a, b in edges] + [(end + v, 7) for v in range(1, 2000)] + [(end + 2000, end + 2001)]
    return [(a + 1, b + 1, (a * b) % 17 / 4) for a, b in edges]


def quoted(id):
    """Names are kept with their quotes undoubled, which must not happen twice."""
    return f'v""{id}'


def write_graph(path, form, graph, edges, megabytes):
    """The counts reveal an edge that is loaded twice."""
    count = len(graph.ids)
    head = {"list": f"{count} {len(edges)}\n", "names": "source,target,weight\n",
            "matrix": f"%%MatrixMarket matrix coordinate real general\n{count} {count} {len(edges)}\n"}[form]
    line = '"v""""{}","v""""{}",{}\n' if form == "names" else "{} {} {}\n"
    save_padded(path, head, [line.format(*edge) for edge in edges], megabytes)


@pytest.mark.parametrize("kernel, form, options, ranks, hows", [
    ("pagerank", "names", "--partition auto", (1, 4, 1), ("kill all", "kill one")),
    ("pagerank", "matrix", "--partition multilevel --schedule round-robin", (2, 1, 4), ("suspend", "kill all")),
    ("katz", "names", "--partition hash", (1, 1, 3), ("kill all", "suspend")),
    ("components", "list", "--partition hash", (1, 3, 1), ("kill one", "suspend")),
    ("sssp", "matrix", "--partition hash --schedule round-robin", (2, 2, 1), ("suspend", "kill all"))])
def test_interrupted_while_loading_and_again_while_solving(kernel, form, options, ranks, hows, tmp_path):
    rng, name = random.Random(kernel + form), quoted if form == "names" else str

    def attempt(folder, scale):
        edges = roads_and_a_hub(40, scale * (5000 if kernel == "sssp" else 1000))
        graph = Graph(edges)
        write_graph(folder / "g", form, graph, edges, scale * (25 if form == "names" else 60))
        settings, expected = {"pagerank": (["--factor", 0.97], lambda: graph.pagerank(0.97)),
                              "katz": (["--factor", 0.24], lambda: graph.katz(0.24)),
                              "components": ([], graph.components),
                              "sssp": (["--source", 1], lambda: graph.sssp(1))}[kernel]

        def arguments():
            return [kernel, "g", *settings, *options.split(), "--workers", rng.choice([1, 1, 2]),
                    "--remap", rng.choice(["on", "shuffle"])]

        caught = (interrupt(folder, arguments(), ranks[0], "loading", hows[0], rng) and
                  interrupt(folder, arguments(), ranks[1], "solving", hows[1], rng))
        if not (folder / "out").exists():
            assert finish(folder, arguments(), ranks[2])["edges"] >= len(edges)
        assert_answer((folder / "out").read_text(), kernel, graph, expected(), name)
        return caught

    long_enough(tmp_path, attempt)


def has_taken_request(job):
    """If little was on its way to the output, the job may be suspended already."""
    answer = job.ctl("status", status=None)
    if answer.returncode != 0:
        return not job.socket.exists()
    status = json.loads(answer.stdout)
    return status.get("checkpoint_pending") or status["checkpoint_count"] > 0


def test_interrupted_while_printing(tmp_path):
    """The job prints only as fast as the test reads, and has far more to print than the net can hold."""
    rng, ids = random.Random(1), range(-300000, 300000)
    (tmp_path / "g").write_text("".join(f"{v} {v + 1}\n" for v in ids[::2]))
    whole = "".join(f"{v}\t{v - v % 2}\n" for v in ids).encode()
    arguments = ["components", "g", "--workers", 1, "--checkpoint-every", "off"]

    with launched(tmp_path, [*arguments, "--control", "control"], 1, stdout=subprocess.PIPE) as process:
        first = process.stdout.read(100000)
        strike(tmp_path, 1, "suspend", rng)
        for _ in "requested", "begun":
            wait_for(lambda: has_taken_request(Job(tmp_path, process)))
        first += process.stdout.read()
        assert process.wait(60) == SUSPENDED
    assert saved_in(tmp_path).phase == "printing" and whole.startswith(first) and first != whole

    with launched(tmp_path, arguments, 1, stdout=subprocess.PIPE) as process:
        second = process.stdout.read(100000)
        (pid,) = strike(tmp_path, 1, "kill all", rng)
        second += process.stdout.read()
    wait_for(lambda: has_ended(pid))
    assert whole.startswith(first + second)

    last = run("weir-graph", *arguments, *SAVING, "--stats", cwd=tmp_path, ranks=3, text=False)
    assert whole.endswith(last.stdout) and len(first + second + last.stdout) >= len(whole) >= len(first + last.stdout)
    assert last.stderr.count(b"vertices: 600000\n") == 1


# ---- Checkpoints that the first release with them has written. Every later one must resume from these.

SMALL = [(a, b, (a + b) % 5) for a, b in grid(6)] + [(v, 7, 9) for v in range(20, 36)]
CLIQUES = [(v + 1, w + 1) for v in range(300) for w in range(v - v % 60, v - v % 60 + 60) if v != w]
STORED_JOBS = {"loading": ["sssp", "g", "--source", "v0", "--shards", 3],
               "loading-metis": ["components", "g", "--format", "metis"],
               "solving": ["pagerank", "g", "--factor", 0.99, "--undirected", "--shards", 6, "--partition", "hash"]}


def write_stored_graph(folder, job):
    padding = ("#" * 199 + "\n") * 30 if job == "loading" else ""
    lines = [f"v{a} v{b} {weight}\n{padding}" for a, b, weight in SMALL]
    if job == "loading-metis":
        lines = [f"300 {len(CLIQUES) // 2}\n"] + [
            " ".join(str(b) for _, b in CLIQUES[first:first + 59]) + "\n" for first in range(0, len(CLIQUES), 59)]
    (folder / "g").write_text("".join(lines))
    os.utime(folder / "g", (1700000000, 1700000000))


def restore(folder, job):
    write_stored_graph(folder, job)
    (folder / "saved").mkdir()
    (folder / "saved/weir-checkpoint").write_bytes(gzip.decompress((STORED / f"{job}.gz").read_bytes()))
    return [*STORED_JOBS[job], "--checkpoint", "saved"]


@pytest.mark.parametrize("job, ranks", [("loading", 1), ("loading-metis", 1), ("solving", 1), ("solving", 2)])
def test_a_stored_checkpoint_resumes(job, ranks, tmp_path):
    """That in mid-solve is from three ranks, and has shards that wait for a turn from the third."""
    kernel, *rest = restore(tmp_path, job)
    saved = saved_in(tmp_path)
    assert job.startswith(saved.phase) and (saved.waiting > 0) == (job == "solving")
    done = run("weir-graph", "--stats", kernel, *rest, "--workers", 1 if job == "solving" else 5,
               cwd=tmp_path, ranks=ranks)
    graph = Graph(CLIQUES if job == "loading-metis" else SMALL, undirected=job == "solving")
    expected = {"sssp": lambda: graph.sssp(0), "components": graph.components,
                "pagerank": lambda: graph.pagerank(0.99)}[kernel]()
    assert_answer(done.stdout, kernel, graph, expected, str if job == "loading-metis" else "v{}".format)
    shards = {"loading": 3, "loading-metis": 16, "solving": 6}[job]  # five workers would have chosen 32
    assert f"edges: {graph.links.nnz}\nshards: {shards}\n" in done.stderr


def assert_refused(folder, arguments, cause):
    before = (folder / "saved/weir-checkpoint").read_bytes()
    failed = run("weir-graph", *arguments, cwd=folder, status=1)
    assert cause in failed.stderr and not failed.stdout
    assert (folder / "saved/weir-checkpoint").read_bytes() == before


def test_another_job_is_refused(tmp_path):
    arguments = restore(tmp_path, "solving")
    for option in ["--factor 0.5", "--tolerance 1e-3", "--shards 7", "--partition auto", "--schedule round-robin",
                   "--share 0.5", "--format edges", "--columns 2,1", "--ids names", "--header no", "--counts no",
                   "--decimal point"]:
        assert_refused(tmp_path, arguments + option.split(), "other arguments")
    assert_refused(tmp_path, ["katz", *arguments[1:]], "other arguments")
    assert_refused(tmp_path, [word for word in arguments if word != "--undirected"], "other arguments")
    shutil.copy2(tmp_path / "g", tmp_path / "other")
    assert_refused(tmp_path, ["pagerank", "other", *arguments[2:]], "other arguments")
    save(tmp_path / "g", SMALL)
    assert_refused(tmp_path, arguments, "its input g has changed")


def test_another_source_is_refused(tmp_path):
    assert_refused(tmp_path, [*restore(tmp_path, "loading"), "--source", "v1"], "other arguments")


@pytest.mark.parametrize("box, word, value, cause", [
    ("deal", 1, 2, "saved by a later weir-graph"), ("shard", 4, 5000, "malformed"),
    ("scheduler", 3, 2000, "malformed")])
def test_state_that_cannot_be_loaded_is_refused(box, word, value, cause, tmp_path):
    arguments, file = restore(tmp_path, "solving"), tmp_path / "saved/weir-checkpoint"
    data = bytearray(file.read_bytes()[:-8])
    start = next(start for path, kind, start, _ in entries_of(data) if path.endswith(box) and kind == INSTANCE)
    struct.pack_into("<Q", data, start + 8 * word, value)
    file.write_bytes(data + struct.pack("<Q", xxhash.xxh64(bytes(data)).intdigest()))
    assert_refused(tmp_path, arguments, cause)


@pytest.mark.parametrize("path, name", [("-", "standard input"), ("/dev/stdin", "/dev/stdin"), ("pipe", "pipe")])
def test_a_graph_that_cannot_be_read_again_is_refused(path, name, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    failed = run("weir-graph", "katz", path, "--checkpoint", "saved", input="1 2\n", cwd=tmp_path, status=2)
    assert f"read again; {name} is not one" in failed.stderr and not (tmp_path / "saved").exists()
