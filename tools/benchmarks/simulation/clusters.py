"""Seeded clusters and programs, and how near automatic placement comes to the best fixed mapping on them."""
import copy
import math
import random
from dataclasses import dataclass
from typing import Any

from trials import Json, rate, search, simulate

NOISE = 0.05
SETTLING, STEADY = 3, 2  # seconds: for placement to settle after the start or a change, and to be measured


def between(draw: random.Random, least: float, most: float) -> float:
    return math.exp(draw.uniform(math.log(least), math.log(most)))


def make_platform(draw: random.Random) -> Json:
    """One link in ten is slow. A third of the clusters have some of their nodes at a far site."""
    count, bandwidth = draw.randint(2, 16), between(draw, 1.25e7, 1.25e9)
    far = set(draw.sample(range(1, count), draw.randint(1, count // 2))) if draw.random() < 1 / 3 else set()
    delay = between(draw, 1e-3, 30e-3)
    nodes = [{"name": f"n{i}", "cores": draw.choice([1, 1, 2, 4]), "reserved": 0.02, "speed": between(draw, 0.5, 2),
              "send_seconds_per_byte": 5e-10, "receive_seconds_per_byte": 5e-10} for i in range(count)]
    links = [{"between": [f"n{a}", f"n{b}"], "latency": delay if (a in far) != (b in far) else 5e-5,
              "bandwidth": max(bandwidth / between(draw, 5, 50), 1.25e6) if draw.random() < 0.1 else bandwidth}
             for b in range(count) for a in range(b)]
    return {"nodes": nodes, "links": links, "duplex": True}


def make_graph(draw: random.Random, cores: int) -> Json:
    """Stages in a row, of which some are several branches side by side."""
    tasks: list[Json] = [{"name": "read", "seconds": 2e-5, "pin": "n0"}]
    streams: list[Json] = []
    size, wanted, widest = between(draw, 500, 3e4), cores * draw.uniform(2.5, 6), draw.choice([1, 4, 8])

    def add(*after: str) -> str:
        name = f"t{len(tasks)}"
        tasks.append({"name": name, "seconds": between(draw, 5e-4, 2.5e-3),
                      "state_bytes": round(between(draw, 8, 1e5))})
        streams.extend({"from": last, "to": name, "bytes": round(size * between(draw, 0.2, 5))} for last in after)
        return name

    last = add("read")
    while len(tasks) < wanted:
        ends, length = [last] * draw.randint(1, widest), draw.randint(1, 4)
        for _ in range(length):
            ends = [add(end) for end in ends]
        last = add(*ends)
    tasks.append({"name": "write", "seconds": 2e-5, "pin": "n0"})
    return {"tasks": tasks, "streams": [*streams, {"from": last, "to": "write", "bytes": 100}]}


@dataclass
class Case:
    """Two phases of equal length. In the second, half of the cases have another load, and a quarter a slower node."""
    seed: int
    graphs: list[Json]
    platforms: list[Json]
    events: list[str]

    @staticmethod
    def draw(seed: int) -> "Case":
        draw = random.Random(seed)
        platform = make_platform(draw)
        graph = make_graph(draw, sum(node["cores"] for node in platform["nodes"]))
        case = Case(seed, [graph, copy.deepcopy(graph)], [platform, copy.deepcopy(platform)], [])
        kind = draw.choice(["load", "load", "speed", "none"])
        free = case.graphs[1]["tasks"][1:-1]
        changes: list[tuple[Json, str, float]] = []
        if kind == "load":
            changes = [(task, "seconds", between(draw, 1 / 3, 3)) for task in draw.sample(free, len(free) // 3 + 1)]
        elif kind == "speed":
            changes = [(draw.choice(case.platforms[1]["nodes"]), "speed", draw.uniform(0.3, 0.7))]
        for subject, key, factor in changes:
            subject[key] *= factor
            case.events.append(f"--event={SETTLING + STEADY} {kind} {subject['name']} {factor}")
        return case

    def best_fixed(self, phase: int) -> float:
        """The simulated rate of the best of eight full searches, which know the true figures."""
        graph, platform = self.graphs[phase], self.platforms[phase]
        mapping = search(graph, platform, "--runs", 8)
        return rate(simulate(graph, platform, 4, "--noise", NOISE, "--seed", self.seed, mapping=mapping), 2, 4)

    def best_rates(self) -> list[float]:
        first = self.best_fixed(0)
        return [first, self.best_fixed(1) if self.events else first]

    def automatic(self, *options: object) -> Json:
        return simulate(self.graphs[0], self.platforms[0], 2 * (SETTLING + STEADY), "--noise", NOISE,
                        "--seed", self.seed, *self.events, *options)

    def judge(self, summary: Json, best: list[float]) -> dict[str, Any]:
        """For each phase the share of the best rate; and the moves that began under a steady load."""
        length = SETTLING + STEADY
        spans = [(SETTLING, length), (length + SETTLING if self.events else length, 2 * length)]
        return {"shares": [rate(summary, *span) / most for span, most in zip(spans, best)],
                "late_moves": sum(start < move["at"] < end for move in summary["moves"] for start, end in spans)}
