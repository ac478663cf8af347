"""Checkpoints of real programs: kills, suspensions, refusals, full disks and the format."""
import collections
import functools
import json
import os
import random
import shutil
import signal
import struct
import subprocess
import time
from pathlib import Path

import pytest
import xxhash

from harness import BUILD, run
from jobs import has_ended, started, wait_for

SUBJECT = BUILD / "tests/snet/checkpoint/subject"
STORED = Path(__file__).parent / "stored"
SUSPENDED = 75
HURRY = {"SUBJECT_HURRIES": "1"}
SAVING = ["-o", "out", "--checkpoint", "saved"]


@functools.cache
def steps(n):
    return 0 if n == 1 else 1 + steps(3 * n + 1 if n % 2 else n // 2)


def write_input(folder, count):
    lines = [f"word{n * n % 53} {n % 997 + 1}\n" for n in range(count)]
    (folder / "in").write_text("".join(lines))
    os.utime(folder / "in", (1700000000, 1700000000))
    sums = collections.Counter()
    for word, number in map(str.split, lines):
        sums[word] += steps(int(number)) / 2
    return "".join(lines + [f"{word} = {sums[word]:.1f}\n" for word in sorted(sums)])


def subject(folder, *arguments, **options):
    return run(SUBJECT, *arguments, cwd=folder, env=HURRY, **options)


def files_in(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def suspended(tmp_path):
    """A folder with the stored checkpoint of `subject in 1`, and what that job must give."""
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    return write_input(tmp_path, 600)


def test_a_stored_checkpoint_opens(tmp_path, suspended):
    subject(tmp_path, "in", 1, *SAVING, "--summary", "summary", ranks=3)
    assert (tmp_path / "out").read_text() == suspended
    summary = json.loads((tmp_path / "summary").read_text())
    assert 0 < summary["resumed_inputs"] < 600 and summary["resumed_inputs"] + summary["inputs"] == 601
    assert sorted(map(str, files_in(tmp_path))) == ["in", "out", "summary"]


@pytest.mark.parametrize("seed", range(4))
def test_killed_at_random_and_resumed_on_other_ranks(tmp_path, seed):
    rng = random.Random(seed)
    expected = write_input(tmp_path, 30000)
    arguments = ["in", 2, rng.choice([8, 3000000]), *SAVING, "--checkpoint-every", "5ms"]
    for _ in range(3):
        ranks = rng.randint(1, 4)
        remap = ["--remap", rng.choice(["on", "shuffle"])]
        with started(tmp_path, SUBJECT, *arguments, *remap, ranks=ranks, cwd=tmp_path) as job:
            job.ctl("checkpoint")
            time.sleep(rng.random() / 20)
            pids = [job.pid(rank) for rank in range(ranks)]
            for pid in rng.choice([pids, [rng.choice(pids)]]):
                if not has_ended(pid):
                    os.kill(pid, signal.SIGKILL)
        wait_for(lambda: all(map(has_ended, pids)))
    subject(tmp_path, *arguments[:-1], "1s", "--summary", "summary", ranks=rng.randint(1, 4))
    assert json.loads((tmp_path / "summary").read_text())["resumed_inputs"] > 0
    assert (tmp_path / "out").read_text() == expected
    assert not list(tmp_path.glob(".weir*")) and not list((tmp_path / "saved").iterdir())


def endless(folder, *options, ranks=1, **more):
    write_input(folder, 100000)
    return started(folder, SUBJECT, "in", 2, *options, ranks=ranks, cwd=folder, **more)


@pytest.mark.parametrize("how", ["ctl", "signal"])
def test_a_suspension_repeats_nothing_on_standard_output(tmp_path, how):
    with open(tmp_path / "printed", "w") as printed:
        for ranks in 2, 1:
            with endless(tmp_path, "--checkpoint", "saved", ranks=ranks, stdout=printed) as job:
                if how == "ctl":
                    job.ctl("suspend")
                else:
                    os.kill(job.pid(ranks - 1), signal.SIGUSR2)
                status, errors = job.finish()
            assert status == SUSPENDED and "suspended" in errors
    text = (tmp_path / "printed").read_text()
    assert text.count("\n") >= 2 and (tmp_path / "in").read_text().startswith(text)


def test_the_status_lists_the_checkpoints_and_only_the_owner_reads_them(tmp_path):
    with endless(tmp_path, *SAVING, "--checkpoint-every", "off", ranks=2, umask=0) as job:
        assert job.status()["checkpoints"] == []
        job.ctl("checkpoint")
        (figures,) = job.status()["checkpoints"]
        file = (tmp_path / "saved/weir-checkpoint").stat()
        assert figures["bytes"] == file.st_size and 0 < figures["pause"] and 0 < figures["at"]
        assert file.st_mode & 0o777 == 0o600 and (tmp_path / "saved").stat().st_mode & 0o777 == 0o700
        other = subject(tmp_path, "in", 2, "--checkpoint", "saved", status=1)
        assert "saved: another job is keeping its checkpoints there" in other.stderr
        job.ctl("checkpoint")


def test_commands_need_the_option(tmp_path):
    with endless(tmp_path) as job:
        for command in "checkpoint", "suspend":
            assert "without --checkpoint" in job.ctl(command, status=2).stderr


def assert_refused(folder, cause, *command):
    before = files_in(folder)
    result = run(*(command or (SUBJECT, "in", 1, *SAVING)), cwd=folder, status=1)
    assert "saved/weir-checkpoint" in result.stderr and cause in result.stderr
    assert files_in(folder) == before and not result.stdout


def test_another_job_is_refused(tmp_path, suspended):
    assert_refused(tmp_path, "other arguments", SUBJECT, "in", 2, *SAVING)
    assert_refused(tmp_path, "another net", "weir-synth", "--stages", "1us:0", "--records", 1, *SAVING)
    assert_refused(tmp_path, "state 8` where this has", SUBJECT, "in", 1, 16, *SAVING)
    assert_refused(tmp_path, "other: the output up to", SUBJECT, "in", 1, *SAVING, "-o", "other")
    assert_refused(tmp_path, "went to a file", SUBJECT, "in", 1, "--checkpoint", "saved")
    os.utime(tmp_path / "in")
    assert_refused(tmp_path, "its input in has changed")
    write_input(tmp_path, 601)
    assert_refused(tmp_path, "its input in has changed")
    (tmp_path / "in").unlink()
    assert_refused(tmp_path, "its input in cannot be read")


def test_damage_is_named(tmp_path, suspended):
    file, rng = tmp_path / "saved/weir-checkpoint", random.Random(1)
    whole = file.read_bytes()
    for place in [0, 17, 24, len(whole) - 1, *rng.sample(range(24, len(whole)), 15)]:
        file.write_bytes(whole[:place] + bytes([whole[place] ^ 1 << rng.randrange(8)]) + whole[place + 1:])
        assert_refused(tmp_path, "damaged")
        file.write_bytes(whole[:place])
        assert_refused(tmp_path, "damaged")
    file.write_bytes(whole.replace(b"/1\n", b"/2\n", 1))
    assert_refused(tmp_path, "weir-checkpoint/2, which needs a later Weir")
    file.write_bytes(whole)
    (partial,) = tmp_path.glob(".weir-*.partial")
    text = partial.read_bytes()
    for damaged in text[:-1], b"#" + text[1:]:
        partial.write_bytes(damaged)
        assert_refused(tmp_path, partial.name)


def test_nonsense_with_a_right_checksum_causes_no_crash(tmp_path, suspended):
    saved, rng = files_in(tmp_path), random.Random(2)
    words = list(struct.iter_unpack("<Q", saved[Path("saved/weir-checkpoint")]))[:-1]
    first_section, refused = 4 + words[3][0] // 8, 0
    for _ in range(60):
        changed = [word for word, in words]
        place = rng.choice([at for at in range(first_section, len(words)) if changed[at] < 200])
        changed[place] = rng.choice([0, 2, 3, 5, 24, 2 ** 31, 2 ** 63, 2 ** 64 - 1, changed[place] + 8])
        for path, content in saved.items():
            if path.name != "in":
                (tmp_path / path).write_bytes(content)
        body = struct.pack(f"<{len(changed)}Q", *changed)
        (tmp_path / "saved/weir-checkpoint").write_bytes(body + struct.pack("<Q", xxhash.xxh64(body).intdigest()))
        # What it accepts may go round the loop for ever, as 0 does.
        result = run("/usr/bin/timeout", 2, SUBJECT, "in", 1, *SAVING, cwd=tmp_path, env=HURRY, status=None, text=False)
        assert result.returncode in (0, 1, 124)
        refused += b"it is malformed" in result.stderr
    assert refused


def test_other_files_are_left_alone(tmp_path, suspended):
    theirs = {"notes": "a", "weir-checkpoint.old": "b", "weir-checkpoint.lock": "c", "weir-checkpoint.new": "d"}
    for name, text in theirs.items():
        (tmp_path / "saved" / name).write_text(text)
    assert_refused(tmp_path, "weir-checkpoint.new: is in the way")
    (tmp_path / "saved/weir-checkpoint.new").write_text("weir-checkpoint/1\n and no more")
    del theirs["weir-checkpoint.new"]
    subject(tmp_path, "in", 1, *SAVING)
    assert {path.name: path.read_text() for path in (tmp_path / "saved").iterdir()} == theirs


def test_a_full_disk_costs_only_the_checkpoint(tmp_path):
    if subprocess.run(["unshare", "--mount", "true"], capture_output=True, timeout=60).returncode != 0:
        pytest.skip("needs permission to make a mount namespace")
    (tmp_path / "saved").mkdir()
    write_input(tmp_path, 100000)
    small = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs -o size=3m none saved && exec "$@"', "sh"]
    with started(tmp_path, SUBJECT, "in", 2, 2000000, *SAVING, "--checkpoint-every", "off", launcher=small,
                 cwd=tmp_path) as job:
        folder = Path(f"/proc/{job.pid(0)}/cwd/saved")
        job.await_inputs(3)
        wait_for(lambda: job.ctl("checkpoint") and (folder / "weir-checkpoint").stat().st_size > 2000000)
        first = (folder / "weir-checkpoint").read_bytes()
        for command in "checkpoint", "suspend":
            assert "No space left" in job.ctl(command, status=1).stderr
        assert sorted(path.name for path in folder.iterdir()) == ["weir-checkpoint", "weir-checkpoint.lock"]
        assert (folder / "weir-checkpoint").read_bytes() == first
        job.ctl("drain")
        status, errors = job.finish()
    assert status == 0 and "saved: cannot write a checkpoint: No space left on device" in errors


class Words:
    """A reader written from docs/formats.md."""

    def __init__(self, data):
        self.data = data

    def take(self, size):
        assert size <= len(self.data)
        taken, self.data = self.data[:size], self.data[size + -size % 8:]
        return taken

    def word(self):
        return int.from_bytes(self.take(8), "little")

    def block(self):
        return self.take(self.word())

    def record(self):
        record = {}
        for _ in range(self.word()):
            label = self.block().decode()
            record[label] = self.word() if label[0] == "<" else self.block()
        return record


def test_the_file_is_as_documented(tmp_path):
    with endless(tmp_path, *SAVING, ranks=2) as job:
        job.await_inputs(50)
        job.ctl("suspend")
    data = (tmp_path / "saved/weir-checkpoint").read_bytes()
    file = Words(data)
    assert file.take(24) == b"weir-checkpoint/1\n".ljust(24, b"\0")
    header = Words(file.block())
    assert b"box read -> (word,<n>,<steps>) | (<end>) state 8" in list(iter(header.block, b""))
    assert (header.word(), header.word()) == (xxhash.xxh64(b"in\0002\0").intdigest(), 0)
    inputs, pushed, pulled, is_file, length, tail = (header.word() for _ in range(6))
    (partial,) = tmp_path.glob(".weir-*.partial")
    assert (pushed, pulled, is_file, header.data) == (0, 0, 1, b"") and inputs >= 50
    assert (length, tail) == (partial.stat().st_size, xxhash.xxh64(partial.read_bytes()).intdigest())

    entries = collections.defaultdict(list)
    for path in iter(file.block, b""):
        assert file.word() == 0
        for kind in iter(file.word, 0):
            entries[path.decode(), kind].append(Words(file.block()))
    assert file.word() == xxhash.xxh64(data[:-8]).intdigest() and not file.data

    (source,) = entries["read", 4]
    how, records, printed, marked_records, marked_bytes, files = (source.word() for _ in range(6))
    assert (how, records, printed, files) == (1, inputs, length, 1)
    assert [source.block(), source.word(), source.word(), source.word()] == [
        b"in", (tmp_path / "in").stat().st_size, 1700000000, 0]
    lines = (tmp_path / "in").read_text().splitlines(keepends=True)
    assert source.word() == marked_bytes == len("".join(lines[:marked_records]))
    (cell,) = entries["cell", 2]
    assert [cell.block(), cell.word(), cell.word(), cell.record(), cell.word()] == [
        b"", 0, 1, {"word": b"word0", "<n>": 1, "<steps>": 0}, 0]
    words = {entry.record()["word"] for entry in entries["collatz", 3]}
    for entry in entries["split/add", 1]:
        entry.word()
        words.add(Words(entry.block()).block())
        assert len(entry.data) == 8
    assert words == {line.split()[0].encode() for line in lines[1:inputs]}
