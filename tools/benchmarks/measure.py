"""What the benchmark suites share: alternating runs, medians and tables."""
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import Callable, Iterable, Mapping, Sequence

ROOT = Path(__file__).resolve().parents[2]
BIN = ROOT / "build" / "bin"
PROGRAMS = ROOT / "build" / "benchmarks"
SIMULATE = ROOT / "build" / "tests" / "simulate"


def mpirun(ranks: int) -> list[str]:
    """The words that start `ranks` processes on this host, over shared memory."""
    # Open MPI 5 binds nothing once it may oversubscribe.
    places = ["--bind-to", "core:overload-allowed"] if ranks <= len(os.sched_getaffinity(0)) else []
    return ["mpirun", "--allow-run-as-root", "--oversubscribe", *places, "-np", str(ranks),
            "--mca", "pml", "ob1", "--mca", "btl", "self,vader"]


def output(*command: object) -> str:
    """Runs a command, which must succeed, and returns what it printed."""
    return subprocess.run([str(word) for word in command], check=True, text=True, timeout=600,
                          stdin=subprocess.DEVNULL, stdout=subprocess.PIPE).stdout


def seconds(*command: object) -> float:
    """The wall time of a command whose output is thrown away."""
    start = time.perf_counter()
    with subprocess.Popen([str(word) for word in command], stdin=subprocess.DEVNULL,
                          stdout=subprocess.DEVNULL) as process:
        if process.wait():
            raise subprocess.CalledProcessError(process.returncode, process.args)
    return time.perf_counter() - start


def seconds_once_started(program: object, *arguments: object) -> float:
    """The same, less the time that the program takes to start and print its version."""
    return seconds(program, *arguments) - seconds(program, "--version")


def alternate(contenders: Mapping[str, Callable[[], float]], rounds: int = 5) -> dict[str, float]:
    """Measures each contender in turn, `rounds` times over, and returns their medians."""
    samples: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(rounds):
        for name, contender in contenders.items():
            samples[name].append(contender())
    return {name: statistics.median(values) for name, values in samples.items()}


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Prints a Markdown table, row by row as they are measured."""
    def cell(value: object) -> str:
        if not isinstance(value, float):
            return str(value)
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"

    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(cell(value) for value in row)} |", flush=True)


def main(*cases: Callable[[], None]) -> None:
    """Runs the cases that the command line names, or all of them."""
    known = {case.__name__: case for case in cases}
    for name in sys.argv[1:] or known:
        if name not in known:
            sys.exit(f"no case is named {name}; there are {', '.join(known)}")
        known[name]()
