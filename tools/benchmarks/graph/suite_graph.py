"""weir-graph against plain C, igraph and SciPy, and the claims of Gubbi Virupaksha's thesis.

Unless a column says otherwise, a time is that of a whole process that reads a text file and writes one.
The case `large` runs only when it is named.
"""
import functools
import json
import os
import re
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, Iterator, Mapping, Sequence

import numpy as np
from measure import BIN, PROGRAMS, ROOT, main, mpirun, output, seconds, table

FOLDER = tempfile.TemporaryDirectory(prefix="weir-graph-")
SCRATCH = Path(FOLDER.name)
ROUNDS = 3
RECIPES = {
    "Kronecker": ["kronecker", "--scale", 19],
    "log-normal": ["log-normal", "--vertices", 500_000, "--mu", 2.648],
    "small Kronecker": ["kronecker", "--scale", 17],
    "small log-normal": ["log-normal", "--vertices", 200_000],
    "tiny log-normal": ["log-normal", "--vertices", 30_000],
    "dense": ["log-normal", "--vertices", 15_000, "--mu", 5.87],
    "the thesis's largest": ["log-normal", "--vertices", 4_800_000],
}
PATH_LENGTH = 100_000
EXACT_KERNELS: list[list[object]] = [["components"], ["sssp", "--undirected", "--source", 0]]
PEERS = [sys.executable, "-B", Path(__file__).with_name("peers.py")]
Stats = dict[str, float]
Rows = Iterator[Sequence[object]]


def grid_edges(side: int) -> Any:
    ids = np.arange(side * side).reshape(side, side)
    edges = np.r_[np.c_[ids[:-1].ravel(), ids[1:].ravel()], np.c_[ids[:, :-1].ravel(), ids[:, 1:].ravel()]]
    return edges[np.argsort(edges[:, 0], kind="stable")]


def shape(name: str) -> Any:
    """The edges of a graph that `weir gen` does not make. Shuffling takes in both the ids and the lines."""
    random = np.random.default_rng(0)
    adjective, _, rest = name.partition(" ")
    if adjective == "shuffled":
        edges = shape(rest)
        return random.permutation(random.permutation(edges.max() + 1)[edges])
    if adjective == "weighted":
        edges = shape(rest)
        return np.c_[edges, random.integers(1, 100, len(edges))]
    if name.endswith("grid"):
        return grid_edges(200 if adjective == "small" else 700)
    children = np.arange(1, 2 if name == "one edge" else PATH_LENGTH)
    return np.c_[random.integers(0, children) if name == "random tree" else children - 1, children]


@functools.cache
def graph(name: str) -> Path:
    path = SCRATCH / name
    if name in RECIPES:
        output(BIN / "weir", "gen", *RECIPES[name], "-o", path)
    else:
        edges = shape(name)
        path.write_text((" ".join(["%d"] * edges.shape[1]) + "\n") * len(edges) % tuple(edges.ravel().tolist()))
    return path


def weir(name: str, *arguments: object, launcher: Sequence[object] = ()) -> Stats:
    """The figures of --stats, the whole time, and the peak memory. GNU time measures that, because
    a child of this process would inherit its peak."""
    command = ["/usr/bin/time", "-f", "kibibytes: %M", *launcher, BIN / "weir-graph", *arguments, graph(name),
               "--stats", "-o", SCRATCH / "values"]
    start = time.perf_counter()
    done = subprocess.run([str(word) for word in command], text=True, timeout=600, stdin=subprocess.DEVNULL,
                          stderr=subprocess.PIPE)
    if done.returncode:
        sys.exit(done.stderr)
    return {"seconds": time.perf_counter() - start,
            **{key: float(value) for key, value in re.findall(r"^([a-z ]+): (\S+)$", done.stderr, re.M)}}


def median(runs: Sequence[Stats]) -> Stats:
    return {figure: statistics.median(run[figure] for run in runs) for figure in runs[0]}


def medians(name: str, contenders: Mapping[str, tuple[Sequence[object], Sequence[object]]],
            rounds: int = ROUNDS) -> dict[str, Stats]:
    """Runs each launcher and its arguments in turn, and takes the median of every figure."""
    runs = [{key: weir(name, *arguments, launcher=launcher) for key, (launcher, arguments) in contenders.items()}
            for _ in range(rounds)]
    return {key: median([run[key] for run in runs]) for key in contenders}


def peer(name: str, *command: object) -> float:
    """The seconds of a command that takes a graph and a file for the results."""
    return seconds(*command, graph(name), SCRATCH / "expected")


def compare(name: str) -> None:
    """The last answers of weir-graph and of a peer must agree."""
    ours, theirs = np.loadtxt(SCRATCH / "values"), np.loadtxt(SCRATCH / "expected")
    if ours.shape != theirs.shape or not np.abs(ours - theirs).sum() <= 2e-6:
        sys.exit(f"weir-graph and its peer differ on the graph '{name}'")


def race(name: str, arguments: Sequence[object], *command: object, rounds: int = ROUNDS) -> Stats:
    """weir-graph's median figures, and under "peer" the seconds of the command."""
    runs = [{**weir(name, *arguments), "peer": peer(name, *command, arguments[0])} for _ in range(rounds)]
    compare(name)
    return median(runs)


def bytes_an_edge(name: str, stats: Stats) -> float:
    return stats["kibibytes"] * 1024 / int(output("wc", "-l", graph(name)).split()[0])


def whole() -> None:
    def rows() -> Rows:
        for name in "Kronecker", "log-normal":
            for kernel in "pagerank", "components":
                stats = race(name, [kernel, "--workers", 2], PROGRAMS / "graph-baseline")
                ours = stats["seconds"]
                yield (name, kernel, stats["edges"], ours, stats["seconds solving"], bytes_an_edge(name, stats),
                       stats["peer"], ours / stats["peer"])
    table("From text to result on two workers, against plain C: a pull iteration on two threads, and union-find",
          ["Graph", "Kernel", "Edges", "Weir s", "Of that, solving", "Bytes an edge", "C s", "Ratio"], rows())


def igraph() -> None:
    name = "small Kronecker"
    races = ((kernel, race(name, [kernel], *PEERS, "igraph", rounds=1)) for kernel in ("pagerank", "components"))
    table(f"The {name} graph, timed once, against igraph, whose PageRank has a tighter tolerance that cannot be set",
          ["Kernel", "Edges", "Weir s", "igraph s", "Ratio"],
          ((kernel, stats["edges"], stats["seconds"], stats["peer"], stats["seconds"] / stats["peer"])
           for kernel, stats in races))


def paths() -> None:
    def rows() -> Rows:
        names = "random tree", "path", "shuffled path"
        for arguments in EXACT_KERNELS:
            runs = [[weir(name, *arguments) for name in names] for _ in range(3 * ROUNDS)]
            tree, *others = (median(each)["seconds"] for each in zip(*runs))
            yield arguments[0], tree, *others, max(others) / tree
    table(f"Seconds for {PATH_LENGTH:,} vertices (target: a ratio of at most 5)",
          ["Kernel", "Random tree", "Path", "Shuffled path", "Slower path / tree"], rows())


def grid() -> None:
    cases = [(name, arguments) for name in ("grid", "shuffled grid") for arguments in EXACT_KERNELS]
    cases += [("weighted grid", EXACT_KERNELS[1]), ("one edge", EXACT_KERNELS[0])]
    races = ((name, arguments[0], race(name, arguments, *PEERS, "scipy")) for name, arguments in cases)
    table("A 700 x 700 grid against SciPy (target: a ratio of at most 1). One edge shows the cost of starting",
          ["Graph", "Kernel", "Weir s", "SciPy s", "Ratio"],
          ((name, kernel, stats["seconds"], stats["peer"], stats["seconds"] / stats["peer"])
           for name, kernel, stats in races))


def usage(pid: int) -> tuple[float, float]:
    """A process's seconds of CPU time, and its resident MiB."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return ((int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK"),
            int(fields[21]) * os.sysconf("SC_PAGESIZE") / 2**20)


def watch(pid: int) -> tuple[float, float]:
    """The percentage of a core that a process uses for the next second, and its MiB after that."""
    before, start = usage(pid)[0], time.perf_counter()
    time.sleep(1)
    after, memory = usage(pid)
    return 100 * (after - before) / (time.perf_counter() - start), memory


def stop_one(victim: int) -> Sequence[object]:
    noting_pid = ["sh", "-c", 'echo $$ >"$0/pid$OMPI_COMM_WORLD_RANK"; exec "$@"', SCRATCH]
    command = [*mpirun(2), *noting_pid, BIN / "weir-graph", "pagerank", "--undirected", "--factor", 0.995,
               graph("grid"), "--workers", 1, "--remap", "off"]
    with subprocess.Popen([str(word) for word in command], stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL,
                          stderr=subprocess.DEVNULL) as job:
        try:
            time.sleep(1.5)  # for starting and loading
            halted, other = (int((SCRATCH / f"pid{rank}").read_text()) for rank in (victim, 1 - victim))
            before = watch(other)
            os.kill(halted, signal.SIGSTOP)
            try:
                return victim, *before, *watch(other)
            finally:
                os.kill(halted, signal.SIGCONT)
        finally:
            job.terminate()


def stopped() -> None:
    table("One of two ranks in the second before and after the other gets SIGSTOP, in PageRank of the grid",
          ["Stopped rank", "% of a core before", "MiB before", "% of a core after", "MiB after"],
          map(stop_one, (1, 0)))


def priority() -> None:
    def rows() -> Rows:
        for name, katz_factor in ("small log-normal", 0.05), ("small Kronecker", 0.001):
            source = graph(name).read_text()[:40].split()[0]
            for arguments in map(str.split, ["pagerank", f"katz --source {source} --factor {katz_factor}",
                                             "components", f"sssp --source {source}"]):
                runs = medians(name, {schedule: ([], [*arguments, "--schedule", schedule])
                                      for schedule in ("priority", "round-robin")})
                ours, plain = runs["priority"], runs["round-robin"]
                yield (name, arguments[0], ours["updates"], plain["updates"], ours["updates"] / plain["updates"],
                       ours["seconds"] / plain["seconds"])
    table("Vertex updates with and without priority",
          ["Graph", "Kernel", "Priority", "Round-robin", "Ratio", "Ratio of times"], rows())


def has_cluster() -> bool:
    if os.geteuid():
        print("\nSkipped a case: the test cluster needs root.")
    return os.geteuid() == 0


def partition() -> None:
    def rows() -> Rows:
        for name in "tiny log-normal", "shuffled small grid":
            runs = medians(name, {method: ([ROOT / "tools/cluster", "500mbit,500mbit"],
                                           ["pagerank", "--partition", method, "--remap", "off",
                                            *["--undirected"] * name.endswith("grid")])
                                  for method in ("hash", "multilevel", "auto")[:2 + name.endswith("grid")]})
            for method, stats in runs.items():
                yield (name, method, stats["bytes between ranks"] / 1e6, stats["seconds loading"],
                       stats["seconds solving"], stats["seconds"])
    if has_cluster():
        table("PageRank on two ranks joined at 500 Mbit/s. The whole time includes making the cluster",
              ["Graph", "Shards", "MB sent", "Loading s", "Solving s", "Whole s"], rows())


def split(shards: int, on_slow_rank: int) -> list[object]:
    """Options that fix this many shards, evenly spaced, on rank 1."""
    path = SCRATCH / f"split-{on_slow_rank}.json"
    homes = {f"shards[{i}]/shard": f"n{(i + 1) * on_slow_rank // shards - i * on_slow_rank // shards}"
             for i in range(shards)}
    path.write_text(json.dumps({"format": "weir-mapping/1", "placement": homes}))
    return ["--placement", path, "--remap", "off"]


def slow_rank() -> None:
    if not has_cluster():
        return
    shards, summary = 18, SCRATCH / "summary"
    launcher = [ROOT / "tools/cluster", "--slow", 1, "unlimited,unlimited"]
    work = ["katz", "--factor", 0.00247, "--shards", shards]
    runs = medians("dense", {"Even, 1 : 1": (launcher, work + split(shards, shards // 2)),
                             "By speed, 1 : 2": (launcher, work + split(shards, shards // 3)),
                             "Automatic": (launcher, work + ["--summary", summary])}, rounds=1)
    homes = json.loads(summary.read_text())["placement"]
    kept = sum(homes[f"shards[{i}]/shard"] == "n1" for i in range(shards))
    ideal = runs["By speed, 1 : 2"]["seconds"]
    table(f"Katz on two ranks, timed once. One is at half speed, and ended with {kept} of {shards} shards "
          "(target: automatic at most 1.1)", ["Split", "Rounds", "Solving s", "Whole s", "Ratio"],
          ((key, stats["rounds"], stats["seconds solving"], stats["seconds"], stats["seconds"] / ideal)
           for key, stats in runs.items()))


def large() -> None:
    name = "the thesis's largest"
    runs = ((arguments[0], weir(name, *arguments))
            for arguments in map(str.split, ["pagerank", "katz --source 0 --factor 0.05", "components"]))
    table("A log-normal graph of 4.8 million vertices",
          ["Kernel", "Edges", "Weir s", "Of that, solving", "Bytes an edge"],
          ((kernel, stats["edges"], stats["seconds"], stats["seconds solving"], bytes_an_edge(name, stats))
           for kernel, stats in runs))


if __name__ == "__main__":
    main(whole, igraph, paths, grid, stopped, priority, partition, slow_rank, *[large] * ("large" in sys.argv))
