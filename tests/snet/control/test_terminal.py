"""What a terminal shows: the progress line and `weir top`."""
import contextlib
import fcntl
import os
import re
import select
import signal
import struct
import subprocess
import termios

import pytest

from harness import mpirun, program, run
from jobs import SUBJECT, started

ERASE = "\r\033[K"
SYNTH = [program("weir-synth"), "--stages", "1ms:0", "--records", "1000000"]


class Terminal:
    def __init__(self, master, process):
        self.master, self.process, self.text = master, process, ""

    def read_until(self, pattern):
        """Reads to the end if the pattern is None."""
        while not (pattern and re.search(pattern, self.text)):
            assert select.select([self.master], [], [], 60)[0], self.text
            try:
                self.text += os.read(self.master, 65536).decode(errors="replace")
            except OSError:
                assert not pattern, self.text
                break
        return self.text


@contextlib.contextmanager
def on_terminal(*command, rows=24, columns=80, **streams):
    master, slave = os.openpty()
    fcntl.ioctl(slave, termios.TIOCSWINSZ, struct.pack("4H", rows, columns, 0, 0))
    with subprocess.Popen([str(word) for word in command], start_new_session=True, env={**os.environ, "TERM": "xterm"},
                          **{"stdin": slave, "stdout": slave, "stderr": slave, **streams}) as process:
        os.close(slave)
        try:
            yield Terminal(master, process)
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGTERM)
            os.close(master)


@pytest.mark.parametrize("ranks", [1, 2])
def test_the_line_shows_the_time_left_and_gives_way_to_the_result(ranks):
    with on_terminal(*mpirun(ranks), *SYNTH) as terminal:
        terminal.read_until(r"\r\d:\d\d  [\d.k]+ inputs  [\d.k]+/s  \d+% \[.{16}\] [\d:]+ left")
        terminal.process.send_signal(signal.SIGUSR1)
        last = terminal.read_until(None).split(ERASE)[-1]
        assert terminal.process.wait(60) == 0
    assert re.search(r"^[0-9a-f]{16}\r$", last, re.MULTILINE) and "\033" not in last


def test_the_line_fits_a_narrow_terminal_and_gives_way_to_an_error():
    with on_terminal(*SYNTH, columns=20) as terminal:
        terminal.read_until("inputs")
        terminal.process.terminate()
        drawn, last = terminal.read_until(None).split(ERASE)
    assert max(len(line) for line in drawn.replace("\033[K", "").split("\r")) == 19
    assert last == "weir-synth: the run was cancelled\r\n"


@pytest.mark.parametrize("ranks, options, piped", [
    (1, ["--quiet"], None), (1, [], "stdout"), (1, [], "stderr"), (2, [], "stdout"), (2, [], "stderr")])
def test_there_is_no_line_when_quiet_or_piped(ranks, options, piped):
    command = [*mpirun(ranks), program("weir-synth"), "--stages", "1ms:0", "--records", "700", *options]
    with on_terminal(*command, **({piped: subprocess.PIPE} if piped else {})) as terminal:
        shown = terminal.read_until(None) + (getattr(terminal.process, piped).read().decode() if piped else "")
        assert terminal.process.wait(60) == 0
    assert re.fullmatch(r"[0-9a-f]{16}\s+", shown)


def test_a_long_search_has_a_line(tmp_path):
    edges = "".join(f"{(v - 1) % 200 + 1} {(v + 1) % 200 + 1}\n" for v in range(200))
    (tmp_path / "ring").write_text("200 200\n" + edges)
    command = ["map", tmp_path / "ring", "--parts", 7, "--time", "3s", "-o", tmp_path / "mapping"]
    with on_terminal(program("weir"), *command) as terminal:
        drawn, last = terminal.read_until(None).split(ERASE)
    assert re.search(r"placing 200 tasks on 7 nodes  \d+% \[.{16}\] 0:0\d left", drawn)
    assert "cut" in last


@pytest.mark.parametrize("ending", ["key", "signal", "run"])
def test_top_fits_the_screen_and_puts_the_terminal_back(tmp_path, ending):
    with started(tmp_path, "weir-synth", "--stages", "40x10us:0", "--records", 10 ** 9) as job:
        with on_terminal(program("weir"), "top", job.socket, "-i", "50ms", rows=15, columns=76) as terminal:
            frame = terminal.read_until(r"(?s)(\033\[J.*){2}").split("\033[H")[2]
            lines = re.sub(r"\033\[[\d?]*[a-zA-Z]", "", frame).splitlines()
            assert len(lines) < 15 and max(map(len, lines)) < 76
            assert re.search(r"TASKS \(\d+ of 42\)", frame) and "inputs/s" in lines[1]
            {"key": lambda: os.write(terminal.master, b"q"), "signal": terminal.process.terminate,
             "run": job.process.terminate}[ending]()
            after = terminal.read_until(None).split("\033[?1049l")[1]
            assert terminal.process.wait(60) == 0
            assert termios.tcgetattr(terminal.master)[3] & termios.ECHO
    assert ("The run has ended." in after) == (ending == "run")


def test_a_name_cannot_steer_the_terminal(tmp_path):
    with started(tmp_path, SUBJECT, "slow", env={"SUBJECT_BOX": "long" * 30 + "é\x9b2J"}) as job:
        screen = run("weir", "top", job.socket).stdout
    assert "\x9b" not in screen and re.search(r"^\.\.[long]+é\?2J +\d+%", screen, re.MULTILINE)
