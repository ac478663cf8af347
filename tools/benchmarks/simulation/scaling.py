"""The experiment of Nguyen and Kirner: the applications' measured profiles on simulated clusters of growing size."""
import os
import re
from pathlib import Path
from typing import Iterator, Sequence

from fixed import Cluster, Graph
from measure import BIN, output
from trials import Json, in_files, rate, simulate

NODES, CORES, MEGABITS = [4, 8, 16], 2, 10_000
METHODS = ["round-robin", "METIS", "ca", "auto"]
COLOURS = ["#999999", "#d55e00", "#56b4e9", "#004c80"]
PHOTOS = sorted(Path("/usr/share/backgrounds/mate/nature").glob("*.jpg"))
Gains = dict[str, dict[str, list[float]]]  # by application and method, for each number of nodes


def applications(folder: Path) -> Iterator[tuple[str, Sequence[object]]]:
    (folder / "data").write_bytes(os.urandom(1 << 20) * 256)
    yield "DES", [BIN / "weir-des", "encrypt", "--key", "0123456789abcdef23456789abcdef01456789abcdef0123",
                  "--kernel", "portable", folder / "data"]
    yield "HIST", [BIN / "weir-hist", *PHOTOS * 20]
    output(BIN / "weir-mti", "simulate", folder / "scene", "--channels", 4)
    (folder / "scene.sigmf-data").write_bytes((folder / "scene.sigmf-data").read_bytes() * 48)
    yield "MTI", [BIN / "weir-mti", folder / "scene.sigmf-meta"]
    yield "OBD", [BIN / "weir-obd", *PHOTOS * 2, "--cascade",
                  "/usr/share/opencv4/haarcascades/haarcascade_frontalface_default.xml"]


def platform(nodes: int) -> Json:
    bandwidth = MEGABITS * 1e6 / 8
    node = {"cores": CORES, "nic": 2 * bandwidth, "send_seconds_per_byte": 2e-10, "receive_seconds_per_byte": 2e-10}
    return {"nodes": [{"name": f"n{i}", **node} for i in range(nodes)], "bandwidth": bandwidth, "latency": 2e-5,
            "duplex": True}


def without_inner_lanes(profile: Json) -> Json:
    """The copies of a box within one lane become one task. Nested farms would make thousands."""
    def merged(name: str) -> str:
        lane, slash, rest = name.partition("/")
        return lane + slash + re.sub(r"\[\d+\]", "", rest)

    tasks: dict[str, Json] = {}
    for task in profile["tasks"]:
        name = merged(task["name"])
        tasks[name] = {**task, "name": name, "seconds": task["seconds"] + tasks.get(name, {}).get("seconds", 0)}
    return {"tasks": list(tasks.values()),
            "streams": [{**stream, "from": merged(stream["from"]), "to": merged(stream["to"])}
                        for stream in profile["streams"]]}


def throughputs(command: Sequence[object], nodes: int) -> tuple[float, list[float]]:
    """What one node's cores could do, and each method. The profile is made with the cluster's number of workers."""
    words = [*command, "--workers", nodes * CORES, "--profile", "@out", "-o", "/dev/null", "--quiet"]
    profile = without_inner_lanes(in_files(words)[1])
    graph, cluster = Graph(profile), Cluster(nodes, MEGABITS)
    alone = CORES / sum(task["seconds"] for task in profile["tasks"])
    settling = max(2, 30 / alone)  # seconds

    def measure(*options: object, mapping: Json | None = None) -> float:
        return rate(simulate(profile, platform(nodes), 1.5 * settling, *options, mapping=mapping),
                    settling, 1.5 * settling)

    return alone, [measure("--placement", "round-robin", "--remap", "off"),
                   measure(mapping=graph.mapping(graph.metis(cluster))),
                   measure("--mapper", "ca"), measure("--mapper", "auto")]


def speed_ups(folder: Path) -> Gains:
    gains: Gains = {}
    for name, command in applications(folder):
        results = [throughputs(command, nodes) for nodes in NODES]
        gains[name] = {method: [rates[i] / alone for alone, rates in results] for i, method in enumerate(METHODS)}
    return gains


def plot(gains: Gains, path: Path) -> None:
    import matplotlib
    matplotlib.use("svg")
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "weir", "font.size": 9})
    from matplotlib import pyplot
    figure, panels = pyplot.subplots(1, len(gains), figsize=(9, 2.7), sharey=True, layout="constrained")
    for panel, (name, methods) in zip(panels, gains.items()):
        for (method, values), colour, marker in zip(methods.items(), COLOURS, "xs^o"):
            panel.plot(NODES, values, color=colour, marker=marker, markersize=4, label=method)
        panel.set(title=name, xticks=NODES, xlabel="nodes")
        panel.spines[["top", "right"]].set_visible(False)
    panels[0].set(ylabel="throughput, times one node's", ylim=(0, None))
    panels[0].legend(frameon=False)
    figure.suptitle(f"Simulated: measured profiles on nodes of {CORES} cores, joined at {MEGABITS // 1000} Gbit/s")
    figure.savefig(path, metadata={"Date": None, "Creator": None})
