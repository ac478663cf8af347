"""Programs that a test starts, interferes with and then waits for."""
import contextlib
import json
import os
import signal
import subprocess
import time
from pathlib import Path

from harness import BUILD, ROOT, mpirun, need_namespaces, program, run

SUBJECT = BUILD / "tests/snet/faults/subject"


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return found


def has_ended(pid):
    try:
        return ") Z" in Path(f"/proc/{pid}/stat").read_text()
    except OSError:
        return True


def launcher_on_hosts(folder, count):
    """weir launch on host0 of a test cluster. Its ssh passes on no variables, and refuses a host once the file
    HOST.down is in the folder. The address 10.213.0.N leads to host N-1."""
    need_namespaces()
    (folder / "ssh").write_text(f"""#!/bin/sh
        while [ "${{1#-}}" != "$1" ]; do shift; done
        host=$1; shift
        case $host in 10.*) host=host$((${{host##*.}} - 1)) ;; esac
        [ ! -e "{folder}/$host.down" ] || exit 255
        exec env -i HOME=/ PATH="$PATH" nsenter --net=/run/netns/$host unshare --uts sh -c "hostname $host; $*"\n""")
    (folder / "ssh").chmod(0o700)
    script = ('[ "$(hostname)" = host0 ] || exit 0; '
              'exec env -i PATH="$0:$PATH" OMPI_MCA_if_base_do_not_resolve=1 PRTE_MCA_prte_do_not_resolve=1 '
              'OMPI_MCA_orte_tmpdir_base="$0" PRTE_MCA_prte_tmpdir_base="$0" OMPI_MCA_btl=self,tcp '
              'WEIR_NOTE="a b" OTHER=c PRIVATE=d "$@"')
    return [ROOT / "tools/cluster", ",".join(["unlimited"] * count), "sh", "-c", script, folder,
            program("weir"), "launch", "--interface", "uplink"]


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
def in_background(folder, words, env=None, **options):
    """A process whose standard error goes to the file "errors". Its whole group is ended afterwards."""
    with open(folder / "errors", "w") as errors, subprocess.Popen(
            [str(word) for word in words], stderr=errors, start_new_session=True, env={**os.environ, **(env or {})},
            **{"stdin": subprocess.DEVNULL, **options}) as process:
        try:
            yield process
        finally:
            for ending in signal.SIGTERM, signal.SIGKILL:
                if process.poll() is None:
                    os.killpg(process.pid, ending)
                    with contextlib.suppress(subprocess.TimeoutExpired):
                        process.wait(10)


def noting_pid(folder):
    """Words that go before a program, so that each rank writes its pid to the file pidRANK."""
    return ["sh", "-c", 'echo $$ >"$0/pid${OMPI_COMM_WORLD_RANK:-0}"; exec "$@"', folder]


@contextlib.contextmanager
def started(folder, *command, ranks=1, launcher=None, env=None, first_input=None, **options):
    """Yields once the first record is in. A launcher takes the place of mpirun."""
    words = [*(launcher or mpirun(ranks)), *noting_pid(folder), program(command[0]), *command[1:],
             "--control", folder / "control"]
    with in_background(folder, words, env, **{"stdout": subprocess.DEVNULL, **options}) as process:
        if first_input:
            os.write(process.stdin.fileno(), first_input)
        job = Job(folder, process)
        job.await_inputs()
        yield job


def assert_counted(text):
    """`subject` printed every number up to the last, and then ran its finish hook. Returns how many."""
    *numbers, total = text.splitlines()
    assert numbers == [str(n) for n in range(len(numbers))]
    assert total == f"total {len(numbers)}"
    return len(numbers)
