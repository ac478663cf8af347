"""weir-graph against plain baselines and igraph, and the claims of Gubbi Virupaksha's thesis.

The case `large` runs only when it is named.
"""
import functools
import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Iterator, Mapping, Sequence

import igraph
import numpy as np
from measure import BIN, PROGRAMS, ROOT, alternate, main, output, table

FOLDER = tempfile.TemporaryDirectory(prefix="weir-graph-")
SCRATCH = Path(FOLDER.name)
ROUNDS = 3
RECIPES = {
    "Kronecker": ["kronecker", "--scale", 20],
    "log-normal": ["log-normal", "--vertices", 1_000_000, "--mu", 2.648],
    "small Kronecker": ["kronecker", "--scale", 17],
    "small log-normal": ["log-normal", "--vertices", 200_000],
    "tiny log-normal": ["log-normal", "--vertices", 30_000],
    "dense": ["log-normal", "--vertices", 15_000, "--mu", 5.87],
    "the thesis's largest": ["log-normal", "--vertices", 4_800_000],
}
MAIN_GRAPHS = ["Kronecker", "log-normal"]
Stats = dict[str, float]
Rows = Iterator[Sequence[object]]


@functools.cache
def graph(name: str) -> Path:
    path = SCRATCH / name
    if name == "grid":
        ids = np.random.default_rng(0).permutation(200 * 200).reshape(200, 200)
        edges = np.r_[np.c_[ids[1:].ravel(), ids[:-1].ravel()], np.c_[ids[:, 1:].ravel(), ids[:, :-1].ravel()]]
        np.savetxt(path, np.r_[edges, edges[:, ::-1]], "%d")
    else:
        output(BIN / "weir", "gen", *RECIPES[name], "-o", path)
    return path


def weir(name: str, *arguments: object, launcher: Sequence[object] = ()) -> Stats:
    """The figures of --stats, and the peak memory. GNU time measures that, because a child of this
    process would inherit its peak."""
    command = ["/usr/bin/time", "-f", "kibibytes: %M", *launcher, BIN / "weir-graph", *arguments, graph(name),
               "--stats", "-o", SCRATCH / "values"]
    done = subprocess.run([str(word) for word in command], text=True, timeout=600, stdin=subprocess.DEVNULL,
                          stderr=subprocess.PIPE)
    if done.returncode:
        sys.exit(done.stderr)
    return {key: float(value) for key, value in re.findall(r"^([a-z ]+): (\S+)$", done.stderr, re.M)}


def medians(name: str, contenders: Mapping[str, tuple[Sequence[object], Sequence[object]]]) -> dict[str, Stats]:
    """Runs each launcher and its arguments in turn, and takes the median of every figure."""
    runs = [{key: weir(name, *arguments, launcher=launcher) for key, (launcher, arguments) in contenders.items()}
            for _ in range(ROUNDS)]
    return {key: {figure: statistics.median(run[key][figure] for run in runs) for figure in runs[0][key]}
            for key in contenders}


@functools.cache
def race(name: str, kernel: str) -> tuple[Stats, float]:
    """weir-graph's median figures and the baseline's seconds. Their answers must agree."""
    runs, seconds = [], []
    for _ in range(ROUNDS):
        runs.append(weir(name, kernel, "--workers", 2))
        seconds.append(float(output(PROGRAMS / "graph-baseline", kernel, graph(name), SCRATCH / "expected")))
    ids, values = np.loadtxt(SCRATCH / "values", unpack=True)
    expected = np.fromfile(SCRATCH / "expected")
    if kernel == "components":
        expected = ids[expected.astype(int)]
    if np.abs(values - expected).sum() > 2e-6:
        sys.exit(f"{kernel} differs from the baseline on the {name} graph")
    return {key: statistics.median(run[key] for run in runs) for key in runs[0]}, statistics.median(seconds)


def igraph_seconds(name: str) -> float:
    ends = np.fromfile(graph(name), dtype=np.int64, sep=" ")
    ends = (np.cumsum(np.bincount(ends) > 0) - 1)[ends]
    pairs = np.unique(ends[::2] << 32 | ends[1::2])
    peer = igraph.Graph(edges=zip((pairs >> 32).tolist(), (pairs & 0xffffffff).tolist()), directed=True)

    def solve() -> float:
        start = time.perf_counter()
        peer.pagerank()
        return time.perf_counter() - start
    return alternate({"igraph": solve}, 1)["igraph"]


def pagerank() -> None:
    def rows() -> Rows:
        for name in MAIN_GRAPHS:
            stats, pull = race(name, "pagerank")
            ours, peer = stats["seconds solving"], igraph_seconds(name)
            yield name, stats["vertices"], stats["edges"], ours, pull, ours / pull, peer, ours / peer
    table("PageRank to an L1 error of 1e-6 on two workers, without loading (target: ratios of at most 1)",
          ["Graph", "Vertices", "Edges", "Weir s", "Pull s", "Ratio", "igraph s", "Ratio"], rows())


def components() -> None:
    races = ((name, *race(name, "components")) for name in MAIN_GRAPHS)
    table("Weak components on two workers, without loading (target: a ratio of at most 2)",
          ["Graph", "Weir s", "Union-find s", "Ratio"],
          ((name, stats["seconds solving"], plain, stats["seconds solving"] / plain) for name, stats, plain in races))


def load_figures(name: str, stats: Stats) -> Sequence[float]:
    lines = int(output("wc", "-l", graph(name)).split()[0])
    seconds = stats["seconds loading"]
    return seconds, graph(name).stat().st_size / 1e6 / seconds, stats["kibibytes"] * 1024 / lines


def loading() -> None:
    table("Loading, up to the first sweep, and the peak memory of the whole run (targets: 200 MB/s, 24 bytes)",
          ["Graph", "Kernel", "Seconds", "MB/s", "Bytes an edge"],
          ((name, kernel, *load_figures(name, race(name, kernel)[0]))
           for name in MAIN_GRAPHS for kernel in ("pagerank", "components")))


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
                       ours["seconds solving"] / plain["seconds solving"])
    table("Vertex updates with and without priority",
          ["Graph", "Kernel", "Priority", "Round-robin", "Ratio", "Ratio of times"], rows())


def has_cluster() -> bool:
    if os.geteuid():
        print("\nSkipped a case: the test cluster needs root.")
    return os.geteuid() == 0


def partition() -> None:
    def rows() -> Rows:
        for name in "tiny log-normal", "grid":
            runs = medians(name, {method: ([ROOT / "tools/cluster", "500mbit,500mbit"],
                                           ["pagerank", "--partition", method, "--remap", "off"])
                                  for method in ("hash", "multilevel")})
            for method, stats in runs.items():
                yield (name, method, stats["bytes between ranks"] / 1e6, stats["seconds loading"],
                       stats["seconds solving"], stats["seconds solving"] / runs["hash"]["seconds solving"])
    if has_cluster():
        table("PageRank on two ranks joined at 500 Mbit/s",
              ["Graph", "Shards", "MB sent", "Loading s", "Solving s", "Ratio"], rows())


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
                             "Automatic": (launcher, work + ["--summary", summary])})
    homes = json.loads(summary.read_text())["placement"]
    kept = sum(homes[f"shards[{i}]/shard"] == "n1" for i in range(shards))
    ideal = runs["By speed, 1 : 2"]["seconds solving"]
    table(f"Katz on two ranks, one at half speed, which in the last run ended with {kept} of {shards} shards "
          "(target: automatic at most 1.1)", ["Split", "Rounds", "Solving s", "Ratio"],
          ((key, stats["rounds"], stats["seconds solving"], stats["seconds solving"] / ideal)
           for key, stats in runs.items()))


def large() -> None:
    name = "the thesis's largest"
    runs = ((arguments[0], weir(name, *arguments))
            for arguments in map(str.split, ["pagerank", "katz --source 0 --factor 0.05", "components"]))
    table("A log-normal graph of 4.8 million vertices",
          ["Kernel", "Edges", "Solving s", "Loading s", "MB/s", "Bytes an edge"],
          ((kernel, stats["edges"], stats["seconds solving"], *load_figures(name, stats)) for kernel, stats in runs))


if __name__ == "__main__":
    main(pagerank, components, loading, priority, partition, slow_rank, *[large] * ("large" in sys.argv))
