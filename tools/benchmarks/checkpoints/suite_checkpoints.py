"""What checkpoints cost: with small state, with 1 GiB, and from a kill to records flowing again."""
import json
import os
import signal
import statistics
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path
from typing import IO, Any, Iterator

from measure import BIN, PROGRAMS, ROOT, alternate, main, mpirun, output, table

LARGE = PROGRAMS / "large_state"


def folder() -> tempfile.TemporaryDirectory[str]:
    """On the project's disk, since /tmp may be in memory."""
    return tempfile.TemporaryDirectory(dir=ROOT / "build")


def summarise(every: str | None, *command: object) -> tuple[dict[str, Any], str]:
    with folder() as place:
        saving = ["--checkpoint", f"{place}/saved", "--checkpoint-every", every] if every else []
        printed = output(*command, *saving, "--summary", f"{place}/summary")
        return json.loads(Path(place, "summary").read_text()), printed


def small_state() -> None:
    def rate(every: str | None, pauses: list[float], command: list[object]) -> float:
        summary, _ = summarise(every, *command)
        pauses += [checkpoint["pause"] for checkpoint in summary["checkpoints"]]
        return float(summary["throughput"])

    def rows() -> Iterator[list[object]]:
        for stages, records in ("8x100us:1k", 8000), ("8x1us:64", 700000):
            for ranks in 1, 2:
                command = [*(mpirun(2) if ranks == 2 else []), BIN / "weir-synth", "--stages", stages,
                           "--records", records]
                pauses: list[float] = []
                rates = alternate({"without": partial(rate, None, [], command),
                                   "with": partial(rate, "1s", pauses, command)}, 3)
                yield [f"`{stages}`", ranks, rates["without"], rates["with"], rates["with"] / rates["without"],
                       1000 * statistics.median(pauses), 1000 * max(pauses)]

    table("A checkpoint each second, with 16 bytes of state in each stage",
          ["stages", "ranks", "inputs/s without", "with", "ratio", "median pause, ms", "longest"], rows())


def large_state() -> None:
    def rows() -> Iterator[list[object]]:
        for ranks in 1, 2:
            command = [*(mpirun(2) if ranks == 2 else []), LARGE, 1024, 6000]
            copy = statistics.median(float(output(LARGE, 1024)) for _ in range(3))
            summary, peak = summarise("2s", *command)
            plain = int(summarise(None, *command[:-1], 10)[1])
            pause = statistics.median(checkpoint["pause"] for checkpoint in summary["checkpoints"])
            yield [ranks, len(summary["checkpoints"]), pause, copy, pause / copy, plain, int(peak), int(peak) / plain]

    table("One box with 1 GiB of state, on the last rank",
          ["ranks", "checkpoints", "pause, s", "memcpy to new memory, s", "ratio", "peak MiB without", "with", "ratio"],
          rows())


def next_flow(errors: IO[str]) -> tuple[float, int]:
    words = next(line for line in errors if line.startswith("flowing")).split()
    return float(words[1]), int(words[2])


def recovery() -> None:
    def once(mebibytes: int) -> tuple[float, float]:
        with folder() as place:
            command = [BIN / "weir", "launch", "-n", 2, "--restarts", 1, "--", LARGE, mebibytes, 1000000,
                       "--checkpoint", place, "--checkpoint-every", "200ms"]
            began = time.monotonic()
            with subprocess.Popen([str(word) for word in command], stderr=subprocess.PIPE, text=True) as process:
                assert process.stderr
                first, pid = next_flow(process.stderr)
                while not Path(place, "weir-checkpoint").exists():
                    time.sleep(0.01)
                killed = time.monotonic()
                os.kill(pid, signal.SIGKILL)
                again, _ = next_flow(process.stderr)
                process.terminate()
        return first - began, again - killed

    def rows() -> Iterator[list[object]]:
        for mebibytes in 1, 1024:
            runs = [once(mebibytes) for _ in range(3)]
            start, restart = (statistics.median(times[i] for times in runs) for i in (0, 1))
            yield [mebibytes, start, restart, restart - start]

    table("From SIGKILL to rank 1 of 2 until its first record after `weir launch --restarts`, in seconds",
          ["state, MiB", "first start", "after the kill", "beyond a start"], rows())


if __name__ == "__main__":
    main(small_state, large_state, recovery)
