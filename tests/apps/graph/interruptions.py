"""Killing or suspending weir-graph in a chosen phase, and resuming it."""
import collections
import contextlib
import gzip
import json
import os
import re
import signal
import struct
import time

import numpy as np
from apps.graph.solver import TOLERANCE
from harness import mpirun, program, run
from jobs import has_ended, in_background, noting_pid, wait_for

SUSPENDED = 75
INSTANCE, RECORD, SOURCE = 1, 3, 4
SOURCE_ENDED, SHARD_RUNNING = 2, 2
SAVING = ["--checkpoint", "saved", "--checkpoint-every", "1ms"]

PHASES = ["loading", "solving", "printing"]

Saved = collections.namedtuple("Saved", "phase updates waiting")


def entries_of(data):
    """The path, kind, start and end of each entry of a checkpoint; see docs/formats.md."""
    def word(at):
        return struct.unpack_from("<Q", data, at)[0]

    def after_block(at):
        return at + 8 + (word(at) + 7) // 8 * 8

    at = after_block(24)
    while word(at):
        path, at = data[at + 8:at + 8 + word(at)].decode(), after_block(at) + 8
        while kind := word(at):
            yield path, kind, at + 16, at + 16 + word(at + 8)
            at = after_block(at + 8)
        at += 8


def saved_in(folder):
    """How far the job of the checkpoint had come, or None without one."""
    try:
        data = (folder / "saved/weir-checkpoint").read_bytes()
    except FileNotFoundError:
        return None
    phases, updates, waiting, collected, how, blocks = set(), 0, 0, 0, None, 0
    for path, kind, start, end in entries_of(data):
        words = struct.unpack_from("<11Q", data[start:min(end, start + 88)].ljust(88, b"\0"))
        waiting += kind == RECORD
        if kind == SOURCE:
            how, blocks = words[:2]
        elif kind == INSTANCE and path.endswith("/shard"):
            phases.add(words[3])
            updates += words[10]
        elif kind == INSTANCE and path == "collect":
            collected = words[2] and words[2] == words[3]
    phase = ("printing" if collected else "solving" if phases == {SHARD_RUNNING} and updates
             else "loading" if how != SOURCE_ENDED and blocks else "between")
    return Saved(phase, updates, waiting)


def launched(folder, arguments, ranks, **options):
    words = [*mpirun(ranks), *noting_pid(folder), program("weir-graph"), *SAVING, *arguments]
    return in_background(folder, words, {"OMPI_MCA_odls_base_sigkill_timeout": "0"}, cwd=folder, **options)


def strike(folder, ranks, how, rng):
    """`how` is "kill one", "kill all" or "suspend". Returns the pids of all ranks."""
    pids = [int((folder / f"pid{rank}").read_text()) for rank in range(ranks)]
    for pid in pids if how == "kill all" else [rng.choice(pids)]:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGUSR2 if how == "suspend" else signal.SIGKILL)
    return pids


def interrupt(folder, arguments, ranks, phase, how, rng):
    """Strikes at a random time after this run has saved itself in that phase. Returns whether that was soon enough
    to leave a checkpoint of the same phase."""
    before, deadline = saved_in(folder), time.monotonic() + 120
    due = PHASES[PHASES.index(phase):]
    with launched(folder, [*arguments, "-o", "out"], ranks) as process:
        while process.poll() is None and ((now := saved_in(folder)) in (None, before) or now.phase not in due):
            assert time.monotonic() < deadline
            time.sleep(0.002)
        if process.poll() is not None:
            assert process.returncode == 0, (folder / "errors").read_text()
            return False
        time.sleep(rng.uniform(0, 0.01))
        pids = strike(folder, ranks, how, rng)
        status = process.wait(60)
    wait_for(lambda: all(map(has_ended, pids)))
    if (folder / "out").exists():
        return False
    assert how != "suspend" or status == SUSPENDED, (folder / "errors").read_text()
    return saved_in(folder).phase == phase


def finish(folder, arguments, ranks):
    """Resumes the job and lets it end. Returns its --stats."""
    before = saved_in(folder)
    done = run("weir-graph", *arguments, *SAVING, "--checkpoint-every", "50ms", "-o", "out", "--stats", "--summary",
               "summary", cwd=folder, ranks=ranks)
    stats = {name: float(value) for name, value in re.findall(r"^([a-z ]+): (\S+)$", done.stderr, re.M)}
    summary = json.loads((folder / "summary").read_text())
    assert summary["resumed_inputs"] > 0 and not saved_in(folder)
    if before.phase == "solving":
        assert summary["inputs"] == 0 and stats["updates"] >= before.updates
    return stats


def assert_answer(text, kernel, graph, expected, name=str):
    """`name` gives the spelling of an id."""
    rows = [line.split("\t") for line in text.splitlines()]
    order = range(len(graph.ids)) if name is str else np.argsort([name(id) for id in graph.ids])
    assert [row[0] for row in rows] == [name(graph.ids[index]) for index in order]
    values, expected = np.array([float(row[1]) for row in rows]), expected[order]
    if kernel in ("pagerank", "katz"):
        assert np.abs(values - expected).sum() <= TOLERANCE
    else:
        assert np.array_equal(values, expected)


def long_enough(tmp_path, attempt):
    """Only a job that lasts can be caught in a phase, and how large that is depends on the machine. `attempt` gets a
    folder and a scale, checks the job's answer in any case, and returns whether it caught every phase."""
    for scale in 1, 2, 4, 8, 16, 32:
        (tmp_path / str(scale)).mkdir()
        if attempt(tmp_path / str(scale), scale):
            return
    raise AssertionError("no checkpoint was taken in the phase")


def save_padded(path, head, lines, megabytes):
    """Comments make the file slow to load, and leave the graph small."""
    padding, parts = gzip.compress((b"%" + b" " * 126 + b"\n") * 8192), np.array_split(lines[1000:], megabytes)
    path.write_bytes(gzip.compress("".join([head, *lines[:1000]]).encode()) +
                     b"".join(padding + gzip.compress("".join(part).encode(), 1) for part in parts))
