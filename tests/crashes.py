"""Killing a program that has --checkpoint, and resuming it.

Its input comes through apps/common/slow_disk.c, so on a machine of any speed it gets only as far as the test allows.
WEIR_TEST_KILLS sets how often each job is killed.
"""
import contextlib
import json
import mmap
import os
import random
import signal
import subprocess
import time

from harness import BUILD, mpirun, program, run
from jobs import Job, has_ended

KILLS = int(os.environ.get("WEIR_TEST_KILLS", 2))
SUSPENDED = 75
SAVING = ["-o", "results/out", "--checkpoint", "saved"]


class SlowDisk:
    """Holds back the files whose paths start with `prefix`, from programs that are given `env`."""

    def __init__(self, folder, prefix):
        path = folder / "meter"
        path.write_bytes(bytes(16))
        with open(path, "r+b") as file:
            self.words = memoryview(mmap.mmap(file.fileno(), 0)).cast("q")
        self.env = {"LD_PRELOAD": str(BUILD / "tests/apps/common/slow_disk.so"), "SLOW_METER": str(path),
                    "SLOW_FILES": str(prefix.resolve()),
                    "ASAN_OPTIONS": os.environ.get("ASAN_OPTIONS", "") + ":verify_asan_link_order=0"}

    @property
    def used(self):
        return self.words[1]

    def is_spent(self):
        return self.words[1] >= self.words[0]

    def allow(self, size):
        self.words[0] = self.used + int(size)

    def reset(self, size):
        self.words[0], self.words[1] = int(size), 0


def files_in(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


class Trial:
    """A command that runs in `folder`, reads the files in its "in", and writes any extra files in its "results".

    `rereads` says that a resumed run must read its input from the start.
    """

    def __init__(self, folder, *command, status=0, env=None, rereads=False):
        self.folder, self.command, self.status, self.env, self.rereads = folder, command, status, env or {}, rereads
        self.size = sum(path.stat().st_size for path in (folder / "in").rglob("*") if path.is_file())
        self.disk = SlowDisk(folder, folder / "in")
        self.random = random.Random(" ".join(map(str, command)))
        (folder / "results").mkdir()

    def run(self, *more, env=None, **options):
        return run(*self.command, *more, cwd=self.folder, env={**self.env, **(env or {})}, **options)

    def unbroken(self):
        """The results of a run without checkpoints, and its messages."""
        errors = self.run("-o", "results/out", status=self.status).stderr
        (self.folder / "results").rename(self.folder / "unbroken")
        (self.folder / "results").mkdir()
        return files_in(self.folder / "unbroken"), errors

    @contextlib.contextmanager
    def started(self, ranks, *more):
        for stale in [*self.folder.glob("pid?"), self.folder / "control"]:
            stale.unlink(missing_ok=True)
        noting_pid = ["sh", "-c", 'echo $$ >"pid${OMPI_COMM_WORLD_RANK:-0}"; exec "$@"', "sh"]
        words = [*mpirun(ranks), *noting_pid, program(self.command[0]), *self.command[1:], *SAVING, *more,
                 "--control", "control"]
        env = {**os.environ, **self.env, **self.disk.env, "OMPI_MCA_odls_base_sigkill_timeout": "0"}
        with open(self.folder / "errors", "w") as errors, subprocess.Popen(
                list(map(str, words)), stdin=subprocess.DEVNULL, stdout=errors, stderr=errors, cwd=self.folder, env=env,
                start_new_session=True) as process:
            job = Job(self.folder, process)
            try:
                self.await_(job, job.socket.exists)
                yield job
            finally:
                if process.poll() is None:
                    process.terminate()
                    with contextlib.suppress(subprocess.TimeoutExpired):
                        process.wait(10)
                    process.kill()

    def await_(self, job, condition, seconds=60):
        deadline = time.monotonic() + seconds
        while not condition():
            assert job is None or job.process.poll() is None, (self.folder / "errors").read_text()
            assert time.monotonic() < deadline, (self.folder / "errors").read_text()
            time.sleep(0.0002)

    def suspend(self, share=0.15):
        """Leaves a checkpoint that covers some input."""
        def feed_until(condition):
            def check():
                self.await_(None, lambda: self.disk.is_spent() or job.process.poll() is not None or condition())
                if condition():
                    return True
                self.disk.allow(self.size / 100)
                return False
            self.await_(None, check)

        def has_inputs():
            answer = job.ctl("status", status=None)
            return answer.returncode == 0 and json.loads(answer.stdout)["inputs"] > 0

        self.disk.reset(share * self.size)
        with self.started(1) as job:
            self.await_(job, self.disk.is_spent)
            feed_until(has_inputs)
            job.ctl("suspend", "--no-wait")
            feed_until(lambda: job.ctl("status", status=None).returncode and job.process.poll() is not None)
            status, errors = job.finish()
        assert status == SUSPENDED, errors

    def kill(self, share):
        """Resumes, and kills a rank or all of them before they have read that share of the input."""
        ranks = self.random.randint(1, 4)
        moment = self.random.choice(["resuming", "writing", "reading", "reading"])
        draft = self.folder / "saved/weir-checkpoint.new"
        self.disk.reset(share * self.size)
        remap = self.random.choice(["on", "shuffle"])
        with self.started(ranks, "--checkpoint-every", "2ms", "--remap", remap) as job:
            if moment != "resuming":
                goal = self.random.uniform(0.5, 1) * share * self.size
                self.await_(job, lambda: self.disk.used >= goal)
            # A source that waits in a foreign read allows no checkpoint.
            limit = time.monotonic() + 0.2
            self.await_(job, lambda: moment != "writing" or draft.exists() or time.monotonic() > limit)
            if moment != "writing":
                time.sleep(self.random.uniform(0, 0.002 if moment == "resuming" else 0.03))
            self.await_(job, lambda: all((self.folder / f"pid{rank}").exists() and
                                         (self.folder / f"pid{rank}").read_text() for rank in range(ranks)))
            pids = [job.pid(rank) for rank in range(ranks)]
            victims = self.random.choice([pids, [self.random.choice(pids)]])
            for pid in victims:
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
            assert job.finish()[0] != 0
            self.await_(None, lambda: all(map(has_ended, pids)))
        print(f"killed {len(victims)} of {ranks} while {moment}; in a write: {draft.exists()}")

    def refuses(self, cause, *more, **options):
        before = files_in(self.folder / "saved")["weir-checkpoint"]
        assert cause in self.run(*SAVING, *more, status=1, **options).stderr
        assert files_in(self.folder / "saved")["weir-checkpoint"] == before
        assert not (self.folder / "results/out").exists()

    def refuses_changes_to(self, *names):
        for name in names:
            path = self.folder / name
            times = path.stat().st_atime_ns, path.stat().st_mtime_ns
            os.utime(path, ns=(times[0], times[1] + 10 ** 10))
            self.refuses(f"its input {name} has changed")
            os.utime(path, ns=times)

    def finish(self, *more):
        """Kills the suspended job several times, and then lets it end. Gives its results and messages."""
        for count in range(KILLS):
            self.kill(0.2 + 0.4 * (count + 1) / KILLS if self.rereads else 0.4 / KILLS)
        self.disk.reset(2 ** 60)
        errors = self.run(*SAVING, *more, "--summary", "summary", status=self.status, env=self.disk.env,
                          ranks=self.random.randint(1, 4)).stderr
        assert json.loads((self.folder / "summary").read_text())["resumed_inputs"] > 0
        assert self.rereads or 0 < self.disk.used < 0.99 * self.size
        assert not files_in(self.folder / "saved")
        return files_in(self.folder / "results"), errors


def assert_same(resumed, unbroken):
    """The same files, and each message of the unbroken run."""
    assert resumed[0].keys() == unbroken[0].keys()
    assert [name for name, content in unbroken[0].items() if resumed[0][name] != content] == []
    assert [line for line in unbroken[1].splitlines() if ": hint: " not in line and line not in resumed[1]] == []
