"""Automatic placement against fixed mappings, on real links, and what moving and monitoring cost."""
import json
import os
import statistics
import subprocess
import tempfile
import time
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial, wraps
from pathlib import Path
from typing import Callable, Iterator, Sequence

from fixed import CORES, Cluster, Graph, Placement
from measure import BIN, PROGRAMS, SIMULATE, alternate, main, mpirun, output, table
from runs import Reading, Run, reading_at, run, watch_ranks

PHOTOS = sorted(Path("/usr/share/backgrounds/mate/nature").glob("*.jpg"))
SETTLING, RECOVERY = 3, 2  # the seconds that automatic placement is given
ROUNDS = int(os.environ.get("ROUNDS", 3))
Rows = Iterator[Sequence[object]]


def synth(stages: str, records: float) -> list[object]:
    return [BIN / "weir-synth", "--stages", stages, "--records", round(records)]


def hist(records: float) -> list[object]:
    return [BIN / "weir-hist", *PHOTOS * round(records / len(PHOTOS) + 0.5)]


def needs_root(case: Callable[[], None]) -> Callable[[], None]:
    @wraps(case)
    def guarded() -> None:
        if os.geteuid():
            print(f"\nSkipped {case.__name__}: the test cluster needs root.")
        else:
            case()
    return guarded


@dataclass(frozen=True)
class Scenario:
    name: str
    cluster: Cluster
    program: Callable[[float], list[object]]  # for a number of inputs
    trial_inputs: int = 200
    seconds: float = 1.2  # for which a rate is measured

    def graph(self) -> Graph:
        """Profiled by as many workers as the cluster has, so that a farm has the same copies."""
        return Graph(run([*self.program(self.trial_inputs), "--workers", self.cluster.hosts]).profile)

    def fixed_rate(self, graph: Graph, placement: Placement, *options: str) -> float:
        """Runs a placement; or, with options that give one, takes it only for the length of the run."""
        inputs = min((self.seconds + 0.3) / graph.cost(self.cluster, placement)[0], 3e7)
        command = [*self.cluster.launcher(), *self.program(max(inputs, 100)), *options]
        return run(command, None if options else graph.mapping(placement)).rate(0.3)

    def best_rate(self, graph: Graph, count: int = 3) -> float:
        return max(self.fixed_rate(graph, placement) for placement in graph.best(self.cluster, count))


CHEAP_CUT = Scenario("One cheap cut, 200 Mbit/s", Cluster(2, 200),
                     partial(synth, "2x300us:64k,300us:256,4x250us:64k,100us:0"))
EVEN = Scenario("Even", Cluster(2, 1000), partial(synth, "9x200us:1k"))
SLOW_NODE = replace(EVEN, name="A slow node", cluster=Cluster(2, 1000, slow=[1]))
SCENARIOS = [
    CHEAP_CUT, SLOW_NODE,
    Scenario("Three ranks, one link of 10 Mbit/s", Cluster(3, 1000, {(0, 1): 10}), partial(synth, "8x250us:8k")),
    Scenario("Four ranks, one link of 10 Mbit/s", Cluster(4, 1000, {(0, 1): 10}), partial(synth, "8x250us:8k")),
    Scenario("weir-hist on photographs, 1 Gbit/s", Cluster(2, 1000), hist, 24, 2.5),
    Scenario("Spreading cannot pay: large records", Cluster(2, 200), partial(synth, "3x100us:64k,100us:0")),
    Scenario("Small records and next to no work", Cluster(2, 1000), partial(synth, "4x0us:64"), 100000),
]


def chosen_scenarios() -> list[Scenario]:
    return [scenario for scenario in SCENARIOS if os.environ.get("SCENARIO", "") in scenario.name]


def spread() -> None:
    def throughput(launcher: Sequence[str], records: int) -> float:
        command = [*launcher, *synth("8x200us:1k", records), "--workers", 1, "--placement", "single"]
        return float(run(command).summary["throughput"])

    rates = alternate({"one": partial(throughput, [], 600), "two": partial(throughput, mpirun(2), 3600)}, 3)
    table("Eight stages of 200 us that start on one of two one-worker ranks; inputs a second over the whole run",
          ["one rank", "two ranks", "ratio"], [(rates["one"], rates["two"], rates["two"] / rates["one"])])


def compare(scenario: Scenario) -> Sequence[object]:
    graph, cluster = scenario.graph(), scenario.cluster
    single = scenario.fixed_rate(graph, graph.placement([0] * len(graph.free)))
    dealt = scenario.fixed_rate(graph, graph.round_robin(cluster), "--placement", "round-robin", "--remap", "off")
    metis = scenario.fixed_rate(graph, graph.metis(cluster))
    best = max(scenario.best_rate(graph), single, dealt, metis)
    automatic = run([*cluster.launcher(), *scenario.program(best * (SETTLING + scenario.seconds + 0.2))])
    rate, summary = automatic.rate(SETTLING), automatic.summary
    return (scenario.name, single, dealt, metis, best, rate, 100 * rate / best,
            100 * summary["predicted_throughput"] / summary["final_throughput"],
            max((move["at"] for move in summary["moves"]), default="none"))


@needs_root
def clusters() -> None:
    table(f"Inputs a second; with no options, from {SETTLING} s on",
          ["case", "single", "round-robin", "METIS", "best fixed", "no options", "% of best",
           "predicted, % of measured", "last move, s"], map(compare, chosen_scenarios()))


def against_simulation(scenario: Scenario, folder: Path) -> Rows:
    """The simulator is given the probed platform, and the stages or else the program's profile. That is of a
    longer run, in which a farm's lanes come to have even shares."""
    graph, cluster = replace(scenario, trial_inputs=10 * scenario.trial_inputs).graph(), scenario.cluster
    (folder / "platform").write_text(output(*replace(cluster, slow=()).launcher(), BIN / "weir", "probe"))
    (folder / "profile").write_text(json.dumps(graph.profile))
    program = scenario.program(0)
    load = program[1:3] if program[0] == BIN / "weir-synth" else ["--graph", folder / "profile"]
    simulate = [SIMULATE, folder / "platform", *load, *(f"--event=0 rivals n{host} 1" for host in cluster.slow)]
    placements = {"single": graph.placement([0] * len(graph.free)), "round-robin": graph.round_robin(cluster),
                  "best fixed": graph.best(cluster, 1)[0]}
    fastest = 0.0
    for name, placement in placements.items():
        real = statistics.median(scenario.fixed_rate(graph, placement) for _ in range(ROUNDS))
        simulated = run([*simulate, "--for", scenario.seconds + 0.3], graph.mapping(placement)).rate(0.3)
        fastest = max(fastest, real)
        yield scenario.name, name, real, simulated, simulated / real
    seconds = SETTLING + scenario.seconds
    real = statistics.median(run([*cluster.launcher(), *scenario.program(fastest * seconds)]).rate(SETTLING)
                             for _ in range(ROUNDS))
    simulated = run([*simulate, "--for", seconds]).rate(SETTLING)
    yield scenario.name, "automatic", real, simulated, simulated / real


@needs_root
def simulated() -> None:
    with tempfile.TemporaryDirectory() as folder:
        table("Real against simulated inputs a second", ["case", "placement", "real", "simulated", "ratio"],
              (row for scenario in chosen_scenarios() if scenario.cluster.hosts == 2
               for row in against_simulation(scenario, Path(folder))))


def recovery_row(name: str, changing: Run, change: float, scenario: Scenario, graph: Graph, best: float) \
        -> Sequence[object]:
    placed = dict(changing.summary["placement"])
    placed |= {move["task"]: move["from"] for move in reversed(changing.summary["moves"]) if move["at"] > change}
    unmoved = scenario.fixed_rate(graph, {task: int(node[1:]) for task, node in placed.items()})
    others = [scenario.fixed_rate(graph, placement) for placement in (
        graph.placement([0] * len(graph.free)), graph.round_robin(scenario.cluster), graph.metis(scenario.cluster))]
    best = max(best, *others)
    rate = changing.rate(change + RECOVERY)
    back = next((step / 10 for step in range(1, 30) if changing.rate(change + step / 10, 0.5) >= 0.9 * best), "never")
    return name, *others, unmoved, best, rate, 100 * rate / best, back


def after_shift() -> Sequence[object]:
    stages = "3x100us:1k,3x100us:1k,3x700us:1k"
    scenario = replace(EVEN, program=partial(synth, stages))
    graph = scenario.graph()
    best, shift = scenario.best_rate(graph), 4000
    changing = run([*EVEN.cluster.launcher(), *EVEN.program(shift + best * (RECOVERY + 1.5)),
                    "--shift", f"{shift}:{stages}"])
    return recovery_row("The costs shift", changing, changing.time_of(shift), scenario, graph, best)


def after_rival() -> Sequence[object]:
    graph = SLOW_NODE.graph()
    best, began = SLOW_NODE.best_rate(graph), list[float]()

    def start_rival(_: object) -> None:
        time.sleep(4.5)
        rival = stack.enter_context(subprocess.Popen(
            ["taskset", "-c", str(CORES[1 % len(CORES)]), "sh", "-c", "while :; do :; done"], start_new_session=True))
        stack.callback(rival.kill)
        began.append(time.time())

    with ExitStack() as stack:
        changing = run([*EVEN.cluster.launcher(), *EVEN.program(4200 + best * (RECOVERY + 1.5))], meanwhile=start_rival)
    return recovery_row("A busy loop starts", changing, began[0] - changing.started, SLOW_NODE, graph, best)


@needs_root
def changes() -> None:
    table(f"Inputs a second after a change in mid-run; with no options, from {RECOVERY} s after it",
          ["change", "single", "round-robin", "METIS", "left as it was", "best fixed", "no options", "% of best",
           "90% after, s"], (case() for case in (after_shift, after_rival)))


@needs_root
def steady() -> None:
    summary = run([*SLOW_NODE.cluster.launcher(), *SLOW_NODE.program(50000)]).summary
    times = [move["at"] for move in summary["moves"]]
    table("A steady load, with a slow node", ["seconds", "moves", "last move, s", f"moves after {SETTLING} s"],
          [(summary["seconds"], len(times), max(times, default="none"), sum(at > SETTLING for at in times))])


def moves() -> None:
    program, readings = synth("16x2us:64", 540000), list[Reading]()
    alone = run(synth("16x0us:64", 540000))
    shuffled = run([*mpirun(2), *program, "--remap", "shuffle"], meanwhile=partial(watch_ranks, readings=readings))
    pauses = statistics.quantiles((1000 * move["pause"] for move in shuffled.summary["moves"]), n=100)
    early, late = (sum(reading_at(readings, shuffled, share).resident_bytes) / 2**20 for share in (0.2, 0.9))
    table("Sixteen stages of 2 us, shuffled between two ranks over shared memory",
          ["moves", "median pause, ms", "99th percentile", "digest", "MiB at 20% of the run", "at 90%"],
          [(len(shuffled.summary["moves"]), pauses[49], pauses[98],
            "same" if shuffled.output == alone.output else "DIFFERENT", early, late)])


def across(launcher: Sequence[str], size: int, records: int) -> float:
    """Records a second from a stage on rank 0 to one on rank 1, whose results return."""
    return run([*launcher, *synth(f"0us:{size},0us:0", records)],
               {"placement": {"stage0": "n0", "stage1": "n1"}}).rate(0.2)


def one_message_each(launcher: Sequence[str]) -> float:
    words = output(*launcher, PROGRAMS / "flood", "mpi", 32, 0.3, 50).split()
    return float(words[words.index("rate") + 1])


@needs_root
def links() -> None:
    def large() -> Rows:
        for megabits in 200, 1000:
            carried = across(Cluster(2, megabits).launcher(), 1 << 20, megabits // 4) * 8 * 2**20 / 1e6
            yield megabits, carried, 100 * carried / megabits

    def small() -> Rows:
        for path, launcher in ("shared memory", mpirun(2)), ("TCP", Cluster(2, 100000).launcher()):
            ours, theirs = across(launcher, 32, 5000000), one_message_each(launcher)
            yield path, ours / 1e6, theirs / 1e6, ours / theirs

    table("A whole program with records of 1 MiB", ["link, Mbit/s", "carried", "% of link"], large())
    table("A whole program with records of 32 bytes, in millions a second",
          ["path", "weir-synth", "MPI_Send each", "ratio"], small())


def waiting() -> None:
    readings = list[Reading]()
    busy = run([*mpirun(2), *synth("1ms:0", 4000)], meanwhile=partial(watch_ranks, readings=readings))
    first, last = (reading_at(readings, busy, share) for share in (0.1, 0.9))
    used = sorted(100 * (b - a) / (last.time - first.time) for a, b in zip(first.cpu_seconds, last.cpu_seconds))
    table("One stage on two ranks; % of a core", ["the working rank", "the waiting rank"], [used[::-1]])


@needs_root
def probing() -> None:
    def rows() -> Rows:
        for cluster in Cluster(2, 200), Cluster(4, 1000, {(0, 1): 10}):
            platform = json.loads(output(*cluster.launcher(), BIN / "weir", "probe"))
            found = {tuple(link["between"]): link["bandwidth"] for link in platform["links"]}
            shares = [100 * found.get((f"n{a}", f"n{b}"), platform["bandwidth"]) / cluster.bandwidth(a, b)
                      for b in range(cluster.hosts) for a in range(b)]
            yield cluster.hosts, platform["probe_seconds"], min(shares), max(shares)

    table("weir probe", ["hosts", "seconds", "lowest bandwidth, % of the set rate", "highest"], rows())


def many_ranks() -> None:
    def rows() -> Rows:
        for ranks in 4, 16, 64, 256:
            summary = json.loads(output(PROGRAMS / "many-ranks", ranks, 2))
            control = summary["control"]
            rounds, searching = control["rounds"], control["search_seconds"]
            yield (ranks, len(summary["placement"]), 2 * (ranks - 1), control["sample_bytes"] / rounds / 1024,
                   1000 * (control["planner_seconds"] - searching) / rounds,
                   1000 * searching / max(control["searches"], 1), rounds / summary["seconds"],
                   100 * control["planner_seconds"] / summary["seconds"])

    table("What rank 0 does for a round of samples, on ranks inside one process",
          ["ranks", "tasks", "messages", "KiB", "CPU ms", "CPU ms a search", "rounds a second", "% of a core"], rows())


if __name__ == "__main__":
    main(spread, clusters, simulated, changes, steady, moves, links, waiting, probing, many_ranks)
