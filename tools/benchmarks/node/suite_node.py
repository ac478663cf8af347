"""One node: Weir against Boost.Fiber and oneTBB."""
import json
import os
import subprocess
import tempfile
from functools import cache, partial
from typing import Callable, Iterator

from measure import BIN, PROGRAMS, alternate, main, output, table

Row = tuple[object, ...]


@cache
def step_nanoseconds() -> float:
    """Measured once, so that every contender does the same number of steps."""
    return float(output(PROGRAMS / "node-lpel", "step", 0, 0, 0, 100_000_000))


def steps(nanoseconds: int) -> int:
    return round(nanoseconds / step_nanoseconds())


def figure(program: str, mode: str, stages: int, workers: int, messages: int, nanoseconds: int = 0) -> float:
    return float(output(PROGRAMS / f"node-{program}", mode, stages, workers, messages, steps(nanoseconds)))


def tbb(mode: str, stages: int, workers: int, messages: int, nanoseconds: int) -> float:
    """With the better of two numbers of tokens."""
    command = [PROGRAMS / "node-tbb", mode, stages, workers, messages, steps(nanoseconds)]
    return min(float(output(*command)), float(output("env", "FEW_TOKENS=1", *command)))


def synth(stages: int, workers: int, messages: int, nanoseconds: int = 0) -> float:
    """Nanoseconds per record and stage by the run's own summary, so with the monitor on."""
    with tempfile.NamedTemporaryFile() as summary:
        output(BIN / "weir-synth", "--stages", f"{stages}x{nanoseconds}ns:0", "--records", messages,
               "--workers", workers, "--summary", summary.name)
        with open(summary.name) as written:
            return 1e9 / float(json.load(written)["throughput"]) / stages


def hops() -> None:
    def rows() -> Iterator[Row]:
        for stages, workers, work in [(8, 1, 0), (8, 2, 0), (1000, 1, 0), (1000, 2, 0), (8, 2, 1000)]:
            messages = (400_000 if work else 8_000_000) // stages
            shape = (stages, workers, messages, work)
            more = (stages, workers, messages * (1 if work else 4), work)
            contenders: dict[str, Callable[[], float]] = {
                "fiber": partial(figure, "fiber", "hops", *shape),
                "pipeline": partial(tbb, "pipeline", *shape),
                "graph": partial(tbb, "graph", stages, workers, messages // 4, work),
                "lpel": partial(figure, "lpel", "hops", *more),
                "box": partial(synth, *more) if not work else partial(figure, "weir", "hops", *more)}
            times = alternate(contenders)
            best = min(times["fiber"], times["pipeline"], times["graph"])
            yield (f"{stages:,}" + (" of 1 µs" if work else ""), workers, *times.values(), times["lpel"] / best,
                   times["box"] / times["fiber"])

    table("Nanoseconds per message and hop", ["stages", "workers", "Boost.Fiber", "TBB pipeline", "TBB flow graph",
                                              "bare lpel", "Weir box", "lpel / best peer", "box / Fiber"], rows())


def scaling() -> None:
    def rows() -> Iterator[Row]:
        for work in [0, 100, 300, 1000, 10_000, 100_000]:
            messages = 40_000_000 // (work + 15)
            times = alternate({str(workers): partial(synth, 8, workers, messages, work) for workers in (1, 2)}, 3)
            yield work, times["1"], times["2"], times["1"] / times["2"], f"{work / 2 / times['2']:.1%}"

    table("Eight stages of weir-synth, in nanoseconds per record and stage",
          ["work", "1 worker", "2 workers", "speed-up", "two cores spent on work"], rows())


def farm() -> None:
    def rows() -> Iterator[Row]:
        for work in [1000, 20_000, 1_000_000]:
            shape = ("farm", 1, 2, 600_000_000 // work, work)
            times = alternate({"tbb": partial(tbb, *shape), "weir": partial(figure, "weir", *shape)})
            yield work, times["tbb"], times["weir"], times["weir"] / times["tbb"]

    table("An ordered farm of uneven jobs on two workers, in nanoseconds per job",
          ["mean job", "TBB pipeline", "weir_replicate", "Weir / TBB"], rows())


def latency() -> None:
    times = alternate({"futex": partial(figure, "lpel", "futex", 8, 2, 1000),
                       "tbb": partial(figure, "tbb", "latency", 8, 2, 1000),
                       "weir": partial(figure, "weir", "latency", 8, 2, 1000)})
    futex, tbb, weir = (time / 1000 for time in times.values())
    table("A lone record through 8 idle stages, in microseconds",
          ["futex wake-up", "TBB flow graph", "Weir", "Weir / (2 wake-ups + 5)"],
          [(futex, tbb, weir, weir / (2 * futex + 5))])


def hog() -> None:
    def rows() -> Iterator[Row]:
        for work in [0, 1000, 100_000]:
            messages = 40_000_000 // (work + 15)
            times = alternate({str(workers): partial(synth, 8, workers, messages, work) for workers in (1, 2)})
            yield work, times["1"], times["2"], times["1"] / times["2"]

    core = str(max(os.sched_getaffinity(0)))
    with subprocess.Popen(["taskset", "-c", core, "sh", "-c", "while :; do :; done"]) as busy:
        try:
            table("The same with a busy loop on one core", ["work", "1 worker", "2 workers", "speed-up"], rows())
        finally:
            busy.kill()


def overhead() -> None:
    times = alternate({mode: partial(figure, "weir", mode, 8, 1, 10_000, 1000) for mode in ("unmeasured", "hops")}, 31)
    table("What the runtime costs by itself", ["measure", "cost"],
          [("the monitor, with stages of 1 µs", f"{times['hops'] / times['unmeasured'] - 1:.2%}"),
           ("an idle net of 8 stages, of a core", f"{figure('weir', 'idle', 8, 2, 10):.2%}")])


def priorities() -> None:
    def rows() -> Iterator[Row]:
        for conductor, workers in [("shared", 2), ("dedicated", 1)]:
            runs: dict[str, list[list[float]]] = {"fifo": [], "demand": []}
            for _ in range(3):
                for mode, results in runs.items():
                    results.append([float(word) for word in output(
                        "env", f"WEIR_CONDUCTOR={conductor}", PROGRAMS / "node-weir", mode, 8, workers,
                        15_000 * workers, steps(4000)).split()])
            for mode, results in runs.items():
                delay, in_flight, rate = (sorted(column)[1] for column in zip(*results))
                yield conductor, workers, mode, delay / 1e6, in_flight, rate

    table("A source that never waits, before 8 stages of uneven jobs of 4 µs",
          ["conductor", "workers", "order", "median latency, ms", "records in flight", "records a second"], rows())


def memory() -> None:
    def peak(stages: str, records: int) -> Row:
        with tempfile.NamedTemporaryFile("r") as result:
            output("time", "-f", "%M", "-o", result.name, BIN / "weir-synth", "--stages", stages, "--records", records)
            return f"`{stages}`", f"{records:,}", int(result.read()) / 1024

    table("Peak memory of weir-synth", ["stages", "records", "MiB"],
          (peak(*case) for case in [("100000x0us:0", 1000), ("8x0us:0", 1_000_000), ("8x0us:0", 10_000_000),
                                    ("0us:256k,1ms:0", 1000)]))


if __name__ == "__main__":
    main(hops, scaling, farm, latency, hog, overhead, priorities, memory)
