"""What a move costs the task that moves, and the rest of the job."""
import json
import os
import statistics
import tempfile
from pathlib import Path
from typing import Any, Iterator

from measure import BIN, PROGRAMS, ROOT, main, mpirun, output, table

LARGE = 100_000_000
FORMS = {"plain": "plain", "saved": "save and load", "instances": "a million instances"}
PICTURES = Path("/usr/share/backgrounds/mate/nature")


def gigabit() -> list[str]:
    return [str(ROOT / "tools" / "cluster"), "1gbit,1gbit"]


def run(*command: object) -> tuple[list[float], Any]:
    """The numbers that a program prints, and its summary."""
    with tempfile.NamedTemporaryFile() as summary:
        printed = output(*command, "--placement", "single", "--workers", 1, "--quiet", "--summary", summary.name)
        return [float(word) for word in printed.split()], json.loads(Path(summary.name).read_text())


def move_once(launcher: list[str], form: str, size: int, seconds: float) -> list[float]:
    """In ms: the pause, MPI's transfer into new and into used memory, and the longest round trip meanwhile."""
    times, summary = run(*launcher, PROGRAMS / "moves", form, size, "move", seconds, "--remap", "off")
    [move] = summary["moves"]
    assert move["pause"] < seconds, "the round trips did not cover the move"
    return [1e3 * time for time in (move["pause"], *times)]


def large_table(title: str, launcher: list[str], seconds: float, rounds: int) -> None:
    def row(form: str) -> list[object]:
        runs = [move_once(launcher, form, LARGE, seconds) for _ in range(rounds)]
        pause, fresh, used, trip = (float(statistics.median(column)) for column in zip(*runs))
        return [FORMS[form], pause, fresh, used, pause / fresh, trip]

    table(f"Moving 100 MB of state over {title}, in ms",
          ["State", "Pause", "MPI into new memory", "into used memory", "Pause / new", "Others' longest round trip"],
          map(row, FORMS))


def shared_memory() -> None:
    large_table("shared memory", mpirun(2), 1, 11)


def network() -> None:
    if os.geteuid():
        print("\nThe case 'network' needs root.")
    else:
        large_table("1 Gbit/s", gigabit(), 1.6, 1)


def small() -> None:
    """The run of tools/demo, shortened."""
    if not PICTURES.exists():
        print(f"\nThe case 'small' needs {PICTURES}.")
        return
    pauses: list[float] = []
    decoding = []
    with tempfile.NamedTemporaryFile() as profile:
        for _ in range(5):
            _, summary = run(*mpirun(2), BIN / "weir-hist", "-o", os.devnull, "--profile", profile.name,
                             *[PICTURES] * 6)
            pauses += [1e3 * move["pause"] for move in summary["moves"]]
            tasks = json.loads(Path(profile.name).read_text())["tasks"]
            decoding.append(sum(1e3 * task["seconds"] for task in tasks if task["name"].endswith("decode")))
    table("The pauses of weir-hist's tasks as they spread over two ranks, in ms",
          ["Moves", "Median", "90th percentile", "Longest", "Decoding an average image"],
          [[len(pauses), statistics.median(pauses), statistics.quantiles(pauses, n=10)[-1], max(pauses),
            statistics.median(decoding)]])


def shuffle() -> None:
    def rows() -> Iterator[list[object]]:
        [still], _ = run(*mpirun(2), PROGRAMS / "moves", "plain", 16, "work", 1, "--remap", "off")
        cases = [("16 bytes", "shared memory", mpirun(2), 16, 1), ("100 MB", "shared memory", mpirun(2), LARGE, 3)]
        if not os.geteuid():
            cases.append(("100 MB", "1 Gbit/s", gigabit(), LARGE, 7))
        for state, link, launcher, size, seconds in cases:
            [rate], summary = run(*launcher, PROGRAMS / "moves", "plain", size, "work", seconds, "--remap", "shuffle")
            moves = sum(move["task"] == "lane[0]/keep" for move in summary["moves"])
            yield [state, link, moves / seconds, rate / still]

    table("A task of 100 µs a record under --remap shuffle",
          ["State", "Link", "Its moves a second", "Share of its speed with --remap off"], rows())


main(shared_memory, network, small, shuffle)
