"""The experiment of Nguyen and Kirner: the applications' measured profiles on simulated clusters of growing size."""
import os
from pathlib import Path
from typing import Iterator, Sequence

from measure import BIN, output
from placement.fixed import Cluster, Graph
from trials import Json, in_files, rate, simulate

NODES, CORES, MEGABITS = [4, 8, 16], 2, 10_000
METHODS = ["round-robin", "METIS", "ca", "auto"]
PHOTOS = sorted(Path("/usr/share/backgrounds/mate/nature").glob("*.jpg"))
Gains = dict[str, dict[str, list[float]]]  # by application and method, for each number of nodes


def applications(folder: Path) -> Iterator[tuple[str, Sequence[object]]]:
    (folder / "data").write_bytes(os.urandom(1 << 20) * 256)
    yield "DES", [BIN / "weir-des", "encrypt", "--key", "0123456789abcdef" * 2 + "456789abcdef0123", "--kernel", "portable",
                  folder / "data"]
    yield "HIST", [BIN / "weir-hist", *PHOTOS * 20]
    output(BIN / "weir-mti", "simulate", folder / "scene", "--channels", 4)
    (folder / "scene.sigmf-data").write_bytes((folder / "scene.sigmf-data").read_bytes() * 48)
    yield "MTI", [BIN / "weir-mti", folder / "scene.sigmf-meta"]
    yield "OBD", [BIN / "weir-obd", *PHOTOS * 2, "--cascade",
                  "/usr/share/opencv4/haarcascades/haarcascade_frontalface_default.xml"]


def platform(nodes: int) -> Json:
    return {"nodes": [{"name": f"n{i}", "cores": CORES, "send_seconds_per_byte": 2e-10, "receive_seconds_per_byte": 2e-10}
                      for i in range(nodes)], "bandwidth": MEGABITS * 1e6 / 8, "latency": 2e-5, "duplex": True}


def throughputs(command: Sequence[object], nodes: int) -> tuple[float, list[float]]:
    """On one node, and by each method. The program is profiled with the cluster's workers, so it has their lanes."""
    profile = in_files([*command, "--workers", nodes * CORES, "--profile", "@out", "-o", "/dev/null", "--quiet"])[1]
    graph, cluster = Graph(profile), Cluster(nodes, MEGABITS)
    alone = CORES / sum(task["seconds"] for task in profile["tasks"])
    settling = max(2, 60 / alone)

    def measure(*options: object, mapping: Json | None = None, count: int = nodes) -> float:
        return rate(simulate(profile, platform(count), 1.5 * settling, *options, mapping=mapping), settling, 1.5 * settling)

    return measure(count=1), [measure(mapping=graph.mapping(graph.round_robin(cluster))),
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
        for (method, values), colour, marker in zip(methods.items(), ["#999999", "#d55e00", "#56b4e9", "#004c80"], "xs^o"):
            panel.plot(NODES, values, color=colour, marker=marker, markersize=4, label=method)
        panel.set(title=name, xticks=NODES, xlabel="nodes")
        panel.spines[["top", "right"]].set_visible(False)
    panels[0].set(ylabel="throughput, times one node's", ylim=(0, None))
    panels[0].legend(frameon=False)
    figure.suptitle(f"Simulated: measured profiles on nodes of {CORES} cores, joined at {MEGABITS // 1000} Gbit/s")
    figure.savefig(path, metadata={"Date": None, "Creator": None})
