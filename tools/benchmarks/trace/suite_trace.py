"""What a trace costs, and how well the report's advice comes true."""
import json
import math
import os
import statistics
import tempfile
from pathlib import Path
from typing import Any, Iterator, Sequence

import measure

SYNTH = measure.BIN / "weir-synth"
CLUSTER = measure.ROOT / "tools" / "cluster"
Command = Sequence[object]


def cost() -> None:
    """The wall time of the whole program, with the writing of the file."""
    def row(folder: Path, name: str, launcher: Command, *options: object) -> list[object]:
        command = [*launcher, SYNTH, "--stages", "8x10us:64", "--records", 25_000, *options]
        times = measure.alternate({"plain": lambda: measure.seconds(*command),
                                   "traced": lambda: measure.seconds(*command, "--trace", folder / "trace")})
        return [name, times["plain"], times["traced"], f"{times['traced'] / times['plain'] - 1:+.1%}",
                (folder / "trace").stat().st_size / (1 << 20)]

    with tempfile.TemporaryDirectory() as folder:
        cases: list[tuple[str, Command, int]] = [("1 worker", [], 1), ("2 workers", [], 2),
                                                 ("2 ranks", measure.mpirun(2), 1)]
        measure.table("Tracing eight stages of 10 µs", ["Run", "Plain, s", "Traced, s", "Cost", "Trace, MiB"],
                      (row(Path(folder), name, launcher, "--workers", workers) for name, launcher, workers in cases))


def report_on(folder: Path, command: Command) -> Any:
    measure.output(*command, "--quiet", "--summary", folder / "summary")
    return json.loads(measure.output(measure.BIN / "weir", "report", "--format", "json", folder / "summary"))


def synth(stages: str, records: int, *options: object) -> Command:
    return [SYNTH, "--stages", stages, "--records", records, *options]


def split(folder: Path, stages: str, records: int) -> Command:
    """Two stages, held on a rank each."""
    (folder / "mapping").write_text('{"placement": {"stage0": "n0", "stage1": "n1"}}')
    return synth(stages, records, "--placement", folder / "mapping", "--remap", "off")


def trials(folder: Path) -> Iterator[tuple[str, str, Command, Command]]:
    """What a run is built to be limited by, the advice to follow, and the run before and after."""
    yield ("task", "split", synth("100us:1k,1ms:1k,100us:0", 1000, "--workers", 2),
           synth("100us:1k,2x500us:1k,100us:0", 1600, "--workers", 2))
    even = synth("4x250us:1k", 1500, "--workers")
    yield "node", "cores", [*even, 1], [*even, 2]
    yield "node", "nodes", [*even, 1], [*measure.mpirun(2), *even, 1]
    yield ("source", "source", synth("100us:1k,400us:0", 1000, "--workers", 2, "--rate", 1000),
           synth("100us:1k,400us:0", 2500, "--workers", 2))
    if os.geteuid() == 0:
        cut = split(folder, "2x200us:32k", 400)
        yield "link", "link", [CLUSTER, "100mbit,100mbit", *cut], [CLUSTER, "200mbit,200mbit", *cut]


def advice() -> None:
    def row(folder: Path, built: str, change: str, before: Command, after: Command) -> list[object]:
        reports = [report_on(folder, before) for _ in range(3)]
        named = "/".join(sorted({report["limit"]["kind"] for report in reports}))
        forecasts = [one["throughput"] for report in reports for one in report["advice"] if one["change"] == change]
        predicted = float(statistics.median(forecasts or [math.nan]))
        found = float(statistics.median(report_on(folder, after)["throughput"] for _ in range(3)))
        return [built, named, float(statistics.median(report["throughput"] for report in reports)), change,
                predicted, found, found / predicted]

    with tempfile.TemporaryDirectory() as folder:
        measure.table("Following the report's advice, in inputs a second",
                      ["Built to be limited by", "Named", "Before", "Advice", "Predicted", "After",
                       "After / predicted"],
                      (row(Path(folder), *trial) for trial in trials(Path(folder))))


def limited_runs() -> Iterator[tuple[str, str, Command]]:
    """A description, the limit that the report should name, and the run."""
    nets = measure.PROGRAMS / "nets"
    yield "a box without state", "task work", [nets, "work", "--workers", 2]
    yield "its farm on one worker", "node [0]", [nets, "farm", "--workers", 1]
    yield "a box that sleeps", "task doze", [nets, "dozing"]
    yield "a box that blocks", "task block", [nets, "blocking"]


def limits() -> None:
    def row(folder: Path, name: str, expected: str, command: Command) -> list[object]:
        found = [report_on(folder, command)["limit"] for _ in range(5)]
        named = [f"{limit['kind']} {limit.get('task', limit.get('nodes', ''))}" for limit in found]
        return [name, expected, named.count(expected), ", ".join(sorted(set(named) - {expected}))]

    with tempfile.TemporaryDirectory() as folder:
        measure.table("What the report names as the limit", ["Run", "Limit", "Named, of 5 runs", "Named instead"],
                      (row(Path(folder), *trial) for trial in limited_runs()))


measure.main(cost, advice, limits)
