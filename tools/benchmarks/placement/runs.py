"""Running a stream program, and reading its summary."""
import bisect
import json
import os
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable, Sequence


@dataclass
class Run:
    summary: dict[str, Any]
    profile: dict[str, Any]
    output: str
    started: float  # by time.time(), when its first record could flow

    def outputs_at(self, when: float) -> float:
        seconds, counts = ([0, *self.summary["timeline"][key]] for key in ("seconds", "outputs"))
        i = min(max(bisect.bisect(seconds, when), 1), len(seconds) - 1)
        return float(counts[i - 1] + (counts[i] - counts[i - 1]) * (when - seconds[i - 1]) /
                     (seconds[i] - seconds[i - 1]))

    def time_of(self, count: float) -> float:
        """The last sample before that many inputs had entered."""
        timeline = self.summary["timeline"]
        return float(timeline["seconds"][max(bisect.bisect_left(timeline["inputs"], count) - 1, 0)])

    def rate(self, start: float, length: float = 1e9) -> float:
        """Outputs a second from `start` until the input ended. These programs make one of each input."""
        end = min(start + length, self.time_of(self.summary["inputs"]))
        if end - start < 0.1:
            return float(self.summary["final_throughput"])
        return (self.outputs_at(end) - self.outputs_at(start)) / (end - start)


def run(command: Sequence[object], mapping: dict[str, Any] | None = None,
        meanwhile: Callable[["subprocess.Popen[bytes]"], object] | None = None) -> Run:
    """With a mapping, the tasks stay where it puts them."""
    with tempfile.TemporaryDirectory() as name:
        summary, profile, fixed, output = (Path(name, file) for file in ("summary", "profile", "mapping", "output"))
        words = [*command, "--quiet", "--summary", summary, "--profile", profile, "-o", output]
        if mapping:
            fixed.write_text(json.dumps(mapping))
            words += ["--placement", fixed, "--remap", "off"]
        with subprocess.Popen(list(map(str, words)), stdin=subprocess.DEVNULL) as process:
            try:
                if meanwhile:
                    meanwhile(process)
                if process.wait(300):
                    raise subprocess.CalledProcessError(process.returncode, process.args)
            finally:
                process.terminate()
        figures = json.loads(summary.read_text())
        return Run(figures, json.loads(profile.read_text()), output.read_text(),
                   summary.stat().st_mtime - figures["seconds"])


@dataclass
class Reading:
    time: float
    cpu_seconds: list[float]  # of each rank
    resident_bytes: list[int]


def watch_ranks(launcher: "subprocess.Popen[bytes]", readings: list[Reading]) -> None:
    """Reads what the ranks under an mpirun use, ten times a second until they end."""
    while launcher.poll() is None:
        time.sleep(0.1)
        try:
            ranks = Path(f"/proc/{launcher.pid}/task/{launcher.pid}/children").read_text().split()
            rows = [Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split() for pid in ranks]
        except OSError:
            continue
        readings.append(Reading(time.time(), [(int(row[11]) + int(row[12])) / os.sysconf("SC_CLK_TCK") for row in rows],
                                [int(row[21]) * os.sysconf("SC_PAGE_SIZE") for row in rows]))


def reading_at(readings: Sequence[Reading], of: Run, share: float) -> Reading:
    """The reading nearest to that share of the run."""
    return min(readings, key=lambda reading: abs(reading.time - of.started - share * of.summary["seconds"]))
