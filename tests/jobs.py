"""Programs that a test starts, interferes with and then waits for."""
import contextlib
import json
import os
import signal
import subprocess
import time

from harness import BUILD, mpirun, program, run

SUBJECT = BUILD / "tests/snet/faults/subject"


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return found


class Job:
    """A stream program with a control socket, in a folder of its own."""

    def __init__(self, folder, process):
        self.folder, self.process, self.socket = folder, process, folder / "control"

    def ctl(self, *words, status=0):
        return run("weir", "ctl", self.socket, *words, status=status)

    def status(self):
        return json.loads(self.ctl("status").stdout)

    def pid(self, rank):
        return int((self.folder / f"pid{rank}").read_text())

    def await_inputs(self, count=1):
        def is_there():
            assert self.process.poll() is None, (self.folder / "errors").read_text()
            answer = self.ctl("status", status=None)
            return answer.returncode == 0 and json.loads(answer.stdout)["inputs"] >= count
        wait_for(is_there)

    def finish(self):
        """The exit status, and what was said on standard error."""
        return self.process.wait(60), (self.folder / "errors").read_text()


@contextlib.contextmanager
def started(folder, *command, ranks=1, launcher=None, env=None, first_input=None, **options):
    """Yields once the first record is in. A launcher takes the place of mpirun."""
    noting_pid = ["sh", "-c", 'echo $$ >"$0/pid${OMPI_COMM_WORLD_RANK:-0}"; exec "$@"', folder]
    words = [*(launcher or mpirun(ranks)), *noting_pid, program(command[0]), *command[1:],
             "--control", folder / "control"]
    options = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, **options}
    with open(folder / "errors", "w") as errors, subprocess.Popen(
            [str(word) for word in words], stderr=errors, start_new_session=True, env={**os.environ, **(env or {})},
            **options) as process:
        try:
            if first_input:
                os.write(process.stdin.fileno(), first_input)
            job = Job(folder, process)
            job.await_inputs()
            yield job
        finally:
            for ending in signal.SIGTERM, signal.SIGKILL:
                if process.poll() is None:
                    os.killpg(process.pid, ending)
                    with contextlib.suppress(subprocess.TimeoutExpired):
                        process.wait(10)


def assert_counted(text):
    """`subject` printed every number up to the last, and then ran its finish hook. Returns how many."""
    *numbers, total = text.splitlines()
    assert numbers == [str(n) for n in range(len(numbers))]
    assert total == f"total {len(numbers)}"
    return len(numbers)
