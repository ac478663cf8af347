"""The mapper against published results and METIS, and the claims of its two papers rerun."""
import csv
import random
from pathlib import Path
from statistics import geometric_mean, mean, median
from typing import Iterator, Optional

from mapper_tools import MAPPING, Graph, generate, library_remap_seconds, load, public, save, weir_map
from measure import alternate, main, output, table

Rows = Iterator[list[object]]


def scored_suite() -> Optional[Path]:
    return public("bin/score") and public("mapper-suite")


def score(suite: Path, graph: Path, platform: Path) -> float:
    return float(output("/usr/bin/python3", suite.parent / "bin" / "score", graph, platform, MAPPING))


def files(suite: Path, graph: str, platform: str) -> tuple[Path, Path]:
    return suite / f"{graph}.graph.json", suite / f"{platform}.platform.json"


def throughput() -> None:
    def rows(suite: Path) -> Rows:
        shares, over_anneal = [], []
        for row in csv.DictReader((suite / "baselines.tsv").read_text().splitlines(), delimiter="\t"):
            problem = files(suite, row["graph"], row["platform"])
            seconds = weir_map(*problem, "--paper-model").seconds
            found = score(suite, *problem)
            shares.append(found / max(float(row[peer]) for peer in ("metis", "ca50", "anneal") if row[peer] != "-"))
            if row["platform"].startswith("slow"):
                over_anneal.append(found / float(row["anneal"]))
            yield [row["graph"], row["platform"], row["metis"], row["ca50"], row["anneal"], found,
                   f"{shares[-1]:.3f}", f"{found / load(MAPPING)['bound']:.3f}", seconds]
        yield ["least of all rows", *[""] * 5, f"{min(shares):.3f}", "", ""]
        yield ["geometric mean of slow rows, to anneal", *[""] * 5, f"{geometric_mean(over_anneal):.3f}", "", ""]
        yield ["median of slow rows, to anneal", *[""] * 5, f"{median(over_anneal):.3f}", "", ""]

    if suite := scored_suite():
        table("Inputs a second under the paper's model",
              ["graph", "platform", "METIS", "CA, 50 runs", "long anneal", "auto", "auto / best", "auto / its bound",
               "seconds"], rows(suite))


def against_ca() -> None:
    def rows(suite: Path) -> Rows:
        for platform in "target16", "uneven16", "slow16", "slow-uneven16":
            gains, traffic = [], []
            for graph in "des16", "hist16", "mti16", "obd16", "s500", "s1000":
                found = {}
                for algorithm in "ca", "auto":
                    weir_map(*files(suite, graph, platform), "--paper-model", "--algorithm", algorithm)
                    found[algorithm] = score(suite, *files(suite, graph, platform)), load(MAPPING)["traffic"]
                gains.append(found["auto"][0] / found["ca"][0])
                traffic.append(found["auto"][1] / found["ca"][1])
            yield [platform, f"{min(gains):.5f}", geometric_mean(gains), geometric_mean(traffic)]

    if suite := scored_suite():
        table("auto over one run of CA with the same seed, on six graphs",
              ["platform", "throughput, least", "throughput, mean", "traffic, mean"], rows(suite))


def scale() -> None:
    def rows(suite: Path) -> Rows:
        graph = generate("large.json", "stream", "--tasks", 100000, "--seconds", "200ms")
        platform = generate("wide.json", "platform", "--nodes", 256, "--cores", 8, "--reserved", 1)
        cost = weir_map(graph, platform, "--paper-model")
        found = score(suite, graph, platform)
        yield [found, found / load(MAPPING)["bound"], cost.seconds, cost.mebibytes]

    if suite := scored_suite():
        table("100,000 tasks on 256 nodes with 1 Gbit/s links", ["inputs a second", "of the bound", "seconds", "MiB"],
              rows(suite))


def remap() -> None:
    def rows(suite: Path) -> Rows:
        for name in "target16", "uneven16", "slow16", "slow-uneven16":
            graph, platform = files(suite, "s1000", name)
            tasks, dice = load(graph), random.Random(1)
            for key, entries in ("seconds", tasks["tasks"]), ("bytes", tasks["streams"]):
                for entry in entries:
                    entry[key] *= dice.uniform(0.9, 1.1)
            drifted = save("drifted.json", tasks)
            weir_map(drifted, platform, "--paper-model")
            fresh = score(suite, drifted, platform)
            weir_map(graph, platform, "--paper-model")
            stale, before = score(suite, drifted, platform), load(MAPPING)
            start = save("before.json", before)
            seconds = median(weir_map(drifted, platform, "--paper-model", "--from", start).seconds for _ in range(9))
            moved = sum(before["placement"][task] != node for task, node in load(MAPPING)["placement"].items())
            nodes = [node["name"] for node in load(platform)["nodes"]]
            numbers = [nodes.index(before["placement"][task["name"]]) for task in tasks["tasks"]]
            inside = median(library_remap_seconds(drifted, platform, numbers) for _ in range(9))
            yield [name, stale / fresh, score(suite, drifted, platform) / fresh, moved, 1000 * inside, 1000 * seconds]

    if suite := scored_suite():
        table("Remapping 992 tasks on 16 nodes after each weight drifts by up to 10%",
              ["platform", "stale / fresh", "remapped / fresh", "tasks moved", "ms in the library", "ms as a command"],
              rows(suite))


def cut() -> None:
    def rows(folder: Path) -> Rows:
        cuts, times = [], []
        for name in "add20", "data", "3elt", "uk", "add32", "4elt":
            graph = Graph((folder / f"{name}.graph").read_text())
            for parts in 2, 8, 32:
                seconds = alternate({"weir": lambda: graph.weir(parts), "metis": lambda: graph.metis(parts)}, 3)
                (ours, imbalance), (theirs, _) = graph.score(MAPPING, parts), graph.metis_score(parts)
                cuts.append(ours / theirs)
                times.append(seconds["weir"] / seconds["metis"])
                yield [name, parts, theirs, ours, f"{imbalance:.1%}", cuts[-1], 1000 * seconds["weir"], times[-1]]
        yield ["geometric mean", *[""] * 4, geometric_mean(cuts), "", geometric_mean(times)]

    if folder := public("data/metis"):
        table("Balanced cuts at 3% imbalance",
              ["graph", "parts", "gpmetis", "auto", "imbalance", "cut / gpmetis", "ms", "time / gpmetis"], rows(folder))


def congestion_avoidance() -> None:
    def rows(suite: Path) -> Rows:
        for names in (("des4", "target4"), ("hist4", "target4"), ("des8", "target8"), ("obd8", "target8"),
                      ("des8", "slow16"), ("obd8", "slow-uneven16")):
            problem = files(suite, *names)
            row: list[object] = list(names)
            for algorithm, runs in ("ca", 50), ("kla", 50), ("sa", 1), ("auto", 1):
                seconds = weir_map(*problem, "--paper-model", "--algorithm", algorithm, "--runs", runs).seconds
                row += [score(suite, *problem), seconds]
            yield row

    if suite := scored_suite():
        table("Nguyen and Kirner: CA is as good as KLA and SA, and much faster",
              ["graph", "platform", "CA, 50 runs", "seconds", "KLA, 50 runs", "seconds", "SA", "seconds", "auto",
               "seconds"], rows(suite))


def power_law() -> None:
    def rows() -> Rows:
        for parts in 2, 4, 8, 16, 32, 64:
            ratios: dict[str, list[float]] = {"mlkl": [], "klsa": [], "auto": []}
            allowed = []
            for seed in range(5):
                graph = Graph.from_json(load(generate("graph.json", "power-law", "--tasks", 1000, "--seed", seed)))
                graph.metis(parts)
                theirs, imbalance = graph.metis_score(parts)
                allowed.append(max(imbalance + 1e-9, 0.03))
                for algorithm, values in ratios.items():
                    if algorithm != "klsa" or parts <= 16:
                        graph.weir(parts, "--algorithm", algorithm, "--imbalance", allowed[-1])
                        values.append(graph.score(MAPPING, parts)[0] / theirs)
            yield [parts, f"{mean(allowed):.1%}", *(geometric_mean(each) if each else "" for each in ratios.values())]

    table("Verbelen et al.: MLKL cuts 10% to 40% less than METIS on power-law graphs",
          ["parts", "imbalance allowed", "MLKL / gpmetis", "KLSA / gpmetis", "auto / gpmetis"], rows())


def device_traffic(tasks: int, demand: int, seed: int, cost: int, algorithm: str) -> float:
    """The best-connected task that fits is pinned to the device."""
    graph = load(generate("graph.json", "power-law", "--tasks", tasks, "--demand", demand, "--seed", seed))
    ends = [stream[end] for stream in graph["streams"] for end in ("from", "to")]
    small = [task for task in graph["tasks"] if task["demand"] <= 5]
    max(small, key=lambda task: ends.count(task["name"]))["pin"] = "device"
    platform = generate("machines.json", "machines", "--wireless-cost", cost, "--seed", seed,
                        "--capacity", 1.5 * sum(task["demand"] for task in graph["tasks"]))
    weir_map(save("graph.json", graph), platform, "--objective", "cut", "--algorithm", algorithm)
    on_device = {task for task, node in load(MAPPING)["placement"].items() if node == "device"}
    return sum(stream["bytes"] for stream in graph["streams"]
               if (stream["from"] in on_device) != (stream["to"] in on_device))


def wireless() -> None:
    costs = 1, 2, 4, 8, 32
    table("Verbelen et al.: the bytes on a wireless link fall as its cost rises",
          ["tasks", "mean demand", "algorithm", *(f"cost {cost}" for cost in costs)],
          ([tasks, demand, algorithm,
            *(float(mean(device_traffic(tasks, demand, seed, cost, algorithm) for seed in range(3))) for cost in costs)]
           for tasks, demand in ((500, 2), (200, 10)) for algorithm in ("mlkl", "auto")))


if __name__ == "__main__":
    main(throughput, against_ca, scale, remap, cut, congestion_avoidance, power_law, wireless)
