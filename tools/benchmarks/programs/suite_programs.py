"""Programs as users write them, each beside its plain loop and its peer.

Times are those of whole processes, except against two ranks, where both sides leave out starting. Every
form of a program must give the same result before any is timed.
"""
import hashlib
import json
import random
import shutil
import statistics
import subprocess
import tempfile
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Iterator, Mapping, Sequence

from measure import BIN, PROGRAMS, alternate, main, mpirun, output, seconds, table

Command = Sequence[object]
Row = tuple[object, ...]


def program(name: str, form: str, size: object, workers: int = 2) -> list[object]:
    return [PROGRAMS / f"programs-{name}", form, size, "--workers", workers, "--quiet"]


def check_agreement(commands: Mapping[str, Command]) -> None:
    digests = {hashlib.sha256(subprocess.run([str(word) for word in command], check=True, timeout=600,
                                             capture_output=True).stdout).digest() for command in commands.values()}
    if len(digests) != 1:
        raise SystemExit(f"the results of {', '.join(commands)} differ")


def race(commands: Mapping[str, Command], rounds: int = 7) -> dict[str, float]:
    check_agreement(commands)
    return alternate({name: partial(seconds, *command) for name, command in commands.items()}, rounds)


def fields() -> None:
    def hop(workers: int, records: int = 4_000_000) -> Row:
        command = program("stages", "weir", records, workers)
        check_agreement({"plain": program("stages", "plain", records), "weir": command})
        times = alternate({"fiber": lambda: float(output(PROGRAMS / "node-fiber", "hops", 8, workers, records // 2, 0)),
                           "weir": lambda: seconds(*command) * 1e9 / records / 8}, 7)
        return workers, times["fiber"], times["weir"], times["weir"] / times["fiber"]

    table("Eight stages that each make a 24-byte field and inherit two tags, in nanoseconds per record and stage",
          ["workers", "Boost.Fiber, bare", "Weir", "ratio"], map(hop, (1, 2)))
    times = race({str(workers): program("names", "weir", 20_000_000, workers) for workers in (1, 2)})
    table("A source of 20 million 15-byte fields and a sink, in seconds", ["1 worker", "2 workers", "ratio"],
          [(times["1"], times["2"], times["2"] / times["1"])])


def windows() -> None:
    def rows() -> Iterator[Row]:
        for form, name in [("keys", "`window ! <hash>`"), ("buckets", "8 buckets with the user's own tables")]:
            times = race({"plain": program("windows", "plain", 2_000_000),
                          **{str(workers): program("windows", form, 2_000_000, workers) for workers in (1, 2)}})
            yield name, *times.values(), times["2"] / times["plain"]

    table("Sliding windows over 2 million events with a million keys, in seconds",
          ["form", "plain loop", "1 worker", "2 workers", "2 workers / plain"], rows())


def sensors() -> None:
    with tempfile.NamedTemporaryFile() as file:
        subprocess.run([str(word) for word in program("sensors", "readings", 2_000_000)], stdout=file, check=True,
                       timeout=600)
        commands: dict[str, Command] = {
            "plain": program("sensors", "plain", file.name),
            **{str(workers): [PROGRAMS / "programs-sensor_windows", file.name, "--workers", workers, "--quiet"]
               for workers in (1, 2)}}
        if len({tuple(sorted(output(*commands[form]).splitlines())) for form in ("plain", "2")}) != 1:
            raise SystemExit("the example and its plain loop print different lines")
        times = alternate({name: partial(seconds, *command) for name, command in commands.items()}, 5)
    table("`examples/sensor_windows.c` on 2 million readings, in seconds",
          ["plain loop", "1 worker", "2 workers", "2 workers / plain"],
          [(*times.values(), times["2"] / times["plain"])])


def timers() -> None:
    def row(name: str, form: str, count: int) -> Row:
        *delays, share = map(float, output(*program("timers", form, count)).split())
        return name, *delays, f"{share:.2%}"

    table("How late things happen without input, in milliseconds, and the CPU time of the idle net afterwards",
          ["what", "median", "99th percentile", "greatest", "of a core"],
          [row("2,000 timers", "timers", 2000), row("300 windows on the clock", "windows", 300)])


def finish() -> None:
    def rows() -> Iterator[Row]:
        cases: list[tuple[str, str, int, list[str], list[str]]] = [
            ("4 million keys", "keys", 4_000_000, [], []),
            ("A star 20,000 deep, two ranks", "deep", 20_000, mpirun(2), []),
            ("The same, with each depth on the other rank", "deep", 20_000, mpirun(2),
             ["--placement", "round-robin", "--remap", "off"])]
        for name, form, size, launcher, more in cases:
            times = race({hook: [*launcher, *program("finish", form + hook, size, 1 if launcher else 2), *more]
                          for hook in ("", "+")}, 5)
            yield name, times[""], times["+"], times["+"] / times[""]

    table("An empty finish hook, in seconds", ["net", "without", "with", "ratio"], rows())


def jacobi() -> None:
    times = race({form: program("jacobi", form, 4000) for form in ("plain", "openmp", "weir")}, 5)
    table("4,000 steps of Jacobi on 1024 x 1024, in seconds", ["plain loop", "OpenMP", "Weir", "Weir / OpenMP"],
          [(*times.values(), times["weir"] / times["openmp"])])


def running_sum() -> None:
    def row(form: str, count: int) -> Row:
        command = program("running_sum", form, count)
        check_agreement({"plain": program("running_sum", "plain", count), form: command})
        runs = [subprocess.run(["time", "-f", "%e %M", *map(str, command)], check=True, text=True, timeout=600,
                               capture_output=True).stderr.split()[-2:] for _ in range(3)]
        time, peak = (statistics.median(map(float, column)) for column in zip(*runs))
        return form, f"{count:,}", time, time * 1e9 / count, peak / 1024

    table("A running sum in a star of cells", ["adder", "numbers", "seconds", "ns each", "MiB"],
          (row(form, count) for form in ("filter", "box") for count in (250_000, 1_000_000)))


def latency() -> None:
    runs: dict[str, list[list[float]]] = {"off": [], "10ms": [], "2ms": []}
    for _ in range(5):
        for aim, figures in runs.items():
            figures.append([float(word) for word in
                            output(*program("latency", "weir", 60_000), "--latency", aim).split()])
    medians = {aim: [statistics.median(column) for column in zip(*figures)] for aim, figures in runs.items()}
    table("A full net of 8 stages of 4 µs on two workers",
          ["--latency", "median, ms", "99th percentile, ms", "records a second", "of the most"],
          ((aim, *figures, f"{figures[2] / medians['off'][2]:.0%}") for aim, figures in medians.items()))


@contextmanager
def sample_file(size: int = 96 << 20) -> Iterator[Path]:
    """The system's C headers and Python sources, with the first quarter repeated at the end."""
    with tempfile.NamedTemporaryFile() as file:
        parts = bytearray()
        for path in sorted([*Path("/usr/include").rglob("*.h*"), *Path("/usr/lib/python3").rglob("*.py")]):
            if len(parts) < size * 3 // 4 and path.is_file():
                parts += path.read_bytes()
        file.write(parts + parts[:len(parts) // 3])
        file.flush()
        yield Path(file.name)


def run_seconds(*command: object) -> float:
    with tempfile.NamedTemporaryFile() as summary:
        seconds(*command, "--summary", summary.name, "-o", "/dev/null")
        return float(json.loads(Path(summary.name).read_text())["seconds"])


def two_ranks(name: str, command: Command) -> Row:
    times = alternate({"workers": partial(run_seconds, *command, "--workers", 2),
                       "ranks": partial(run_seconds, *mpirun(2), *command, "--workers", 1)})
    return name, *times.values(), times["ranks"] / times["workers"]


def ranks() -> None:
    photos = sorted(Path("/usr/share/backgrounds/mate/nature").glob("*.jpg"))
    cascade = "/usr/share/opencv4/haarcascades/haarcascade_frontalface_default.xml"
    with sample_file() as file:
        commands: dict[str, Command] = {
            "gzip": program("gzip", "weir", file), "dedup": program("dedup", "weir", file),
            "k-means": program("kmeans", "weir", 500), "weir-obd": [BIN / "weir-obd", *photos, "--cascade", cascade]}
        table("Two workers against two ranks of one worker, in seconds from the start of the run",
              ["program", "two workers", "two ranks", "ratio"], (two_ranks(*case) for case in commands.items()))


def local_run(form: str, folder: Path) -> tuple[float, float, float, tuple[str, ...]]:
    """Seconds, the bytes of records and of control messages between the ranks, and digests of the outputs."""
    output(*mpirun(2), PROGRAMS / "programs-local_files", form, folder / "in", folder / "out", "--workers", 1,
           "--quiet", "--summary", folder / "summary", "--profile", folder / "profile")
    summary, profile = (json.loads((folder / name).read_text()) for name in ("summary", "profile"))
    homes = summary["placement"]
    crossing = sum(stream["bytes"] for stream in profile["streams"] if homes[stream["from"]] != homes[stream["to"]])
    digests = tuple(hashlib.sha256(b"".join(sorted((folder / f"out.{rank}").read_bytes().splitlines()))).hexdigest()
                    for rank in range(2))
    return summary["seconds"], crossing * summary["inputs"], summary["control"]["bytes"], digests


def local_files() -> None:
    def rows(name: str, counts: Sequence[int], below: int) -> Iterator[Row]:
        with tempfile.TemporaryDirectory() as text:
            folder = Path(text)
            for rank, count in enumerate(counts):
                chance = random.Random(rank)
                (folder / f"in.{rank}").write_text("".join(f"{chance.randrange(1, below)}\n" for _ in range(count)))
            forms = ["farm", "pinned", "replicate"]
            rounds = [[local_run(form, folder) for form in forms] for _ in range(3)]
            size = sum(file.stat().st_size for pattern in ("in.*", "out.*") for file in folder.glob(pattern))
        if len({run[3] for runs in rounds for run in runs}) != 1:
            raise SystemExit("the results of the forms differ")
        for form, runs in zip(forms, zip(*rounds)):
            time, sent, control = (statistics.median(run[column] for run in runs) for column in range(3))
            yield name, form, time, size / 1024, sent / 1024, control / 1024

    cases = [("light, equal", (500_000, 500_000), 10**4), ("heavy, equal", (40_000, 40_000), 10**9),
             ("heavy, 7 to 1", (70_000, 10_000), 10**9)]
    table("examples/local_files.c on two ranks of one worker, in seconds from the start of the run",
          ["files", "net", "seconds", "KiB in the files", "KiB of records sent", "KiB of control messages"],
          (row for case in cases for row in rows(*case)))


def large() -> None:
    def row(name: str, size: object, peer: str, command: Command | None) -> Row:
        forms: dict[str, Command] = {form: program(name, form, size) for form in ("plain", "weir")}
        check_agreement(forms)
        times = alternate({form: partial(seconds, *words)
                           for form, words in {**forms, "peer": command}.items() if words}, 3)
        return name, times["plain"], times["weir"], times["weir"] / times["plain"], peer, times.get("peer", "")

    with sample_file(48 << 20) as file:
        table("Programs with large records on two workers, in seconds",
              ["program", "plain loop", "Weir", "ratio", "peer", "its time"],
              (row(*case) for case in [("gzip", file, "pigz", [shutil.which("pigz"), "-ic", "-p2", file]),
                                       ("dedup", file, "", None),
                                       ("kmeans", 250, "OpenMP", program("kmeans", "openmp", 250))]))


if __name__ == "__main__":
    main(fields, windows, sensors, timers, finish, jacobi, running_sum, latency, large, ranks, local_files)
