"""Fixed mappings to hold automatic placement against. They share no code with the mapper."""
import itertools
import os
import subprocess
import tempfile
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Mapping, Sequence

from measure import ROOT

CORES = sorted(os.sched_getaffinity(0))
Placement = dict[str, int]


@dataclass(frozen=True)
class Cluster:
    """A test cluster as it really is, which the program under test has to find out."""
    hosts: int
    megabits: float
    bad_links: Mapping[tuple[int, int], float] = field(default_factory=dict)
    slow: Sequence[int] = ()

    def launcher(self) -> list[str]:
        links = (f"--link={a}-{b}={megabits}mbit" for (a, b), megabits in self.bad_links.items())
        return [str(ROOT / "tools" / "cluster"), *links, *(f"--slow={host}" for host in self.slow),
                ",".join([f"{self.megabits}mbit"] * self.hosts)]

    def bandwidth(self, a: int, b: int) -> float:
        return self.bad_links.get((min(a, b), max(a, b)), self.megabits) * 1e6 / 8

    def speed(self, host: int) -> float:
        return 0.5 if host in self.slow else 1


class Graph:
    """A profile in which each copy that a farm makes counts as one task."""

    def __init__(self, profile: dict[str, Any]):
        self.profile = profile
        self.tasks = [task["name"] for task in profile["tasks"]]
        self.seconds: dict[str, float] = defaultdict(float)
        self.bytes: dict[tuple[str, str], float] = defaultdict(float)
        for task in profile["tasks"]:
            self.seconds[self.unit(task["name"])] += task["seconds"]
        for stream in profile["streams"]:
            self.bytes[self.unit(stream["from"]), self.unit(stream["to"])] += stream["bytes"] + 16
        self.pinned = [task["name"] for task in profile["tasks"] if "pin" in task]
        self.free = [unit for unit in self.seconds if unit not in self.pinned]

    @staticmethod
    def unit(task: str) -> str:
        return task.split("/")[0]

    def placement(self, hosts: Sequence[int]) -> Placement:
        return dict(zip(self.free, hosts)) | dict.fromkeys(self.pinned, 0)

    def mapping(self, placement: Placement) -> dict[str, Any]:
        return {"format": "weir-mapping/1",
                "placement": {task: f"n{placement[self.unit(task)]}" for task in self.tasks}}

    def cost(self, cluster: Cluster, placement: Placement) -> tuple[float, float]:
        """Seconds an input, and bytes between hosts. Hosts take the cores in turn, and links are duplex."""
        cores = [0.0] * len(CORES)
        links: dict[tuple[int, int], float] = defaultdict(float)
        for unit, seconds in self.seconds.items():
            cores[placement[unit] % len(CORES)] += seconds / cluster.speed(placement[unit])
        for (source, target), size in self.bytes.items():
            if placement[source] != placement[target]:
                links[placement[source], placement[target]] += size
        return max(cores + [size / cluster.bandwidth(*ends) for ends, size in links.items()]), sum(links.values())

    def best(self, cluster: Cluster, count: int) -> list[Placement]:
        """Tries every placement. Of those within 2% of the best, the ones with least traffic come first."""
        costs = {hosts: self.cost(cluster, self.placement(hosts))
                 for hosts in itertools.product(range(cluster.hosts), repeat=len(self.free))}
        good = 1.02 * min(costs.values())[0]
        ranking = sorted(costs, key=lambda hosts: (max(costs[hosts][0], good), costs[hosts][1]))
        return [self.placement(hosts) for hosts in ranking[:count]]

    def round_robin(self, cluster: Cluster) -> Placement:
        return self.placement([i % cluster.hosts for i in range(1, len(self.free) + 1)])

    def metis(self, cluster: Cluster) -> Placement:
        """METIS is told the hosts' speeds. The part with the source becomes host 0."""
        units = list(self.seconds)
        total, heaviest = sum(self.seconds.values()), max(self.bytes.values())
        neighbours: dict[str, dict[str, int]] = {unit: {} for unit in units}
        for (a, b), size in self.bytes.items():
            if a != b:
                neighbours[a][b] = neighbours[b][a] = neighbours[a].get(b, 1) + round(1e6 * size / heaviest)
        lines = [f"{len(units)} {sum(map(len, neighbours.values())) // 2} 011"]
        lines += [" ".join([str(1 + round(1e6 * self.seconds[unit] / total)),
                            *(f"{units.index(other) + 1} {weight}" for other, weight in neighbours[unit].items())])
                  for unit in units]
        speeds = [cluster.speed(host) for host in range(cluster.hosts)]
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "graph").write_text("\n".join(lines) + "\n")
            Path(folder, "shares").write_text("".join(f"{i} = {s / sum(speeds)}\n" for i, s in enumerate(speeds)))
            subprocess.run(["gpmetis", "-ptype=rb", "-ncuts=10", "-tpwgts=shares", "graph", str(cluster.hosts)],
                           cwd=folder, check=True, stdout=subprocess.DEVNULL)
            parts = dict(zip(units, map(int, Path(folder, f"graph.part.{cluster.hosts}").read_text().split())))
        first = parts[self.pinned[0]]
        swap = {first: 0, 0: first} if speeds[first] == speeds[0] else {}
        return self.placement([swap.get(parts[unit], parts[unit]) for unit in self.free])
