"""Running the simulator."""
import json

from harness import BUILD, run

SIMULATE = BUILD / "tests" / "simulate"


def platform(nodes, cores=1, bandwidth=1.25e8, latency=0, links=(), **by_node):
    """`by_node` has a list for any key of a node. A link is its two ranks and its keys."""
    return {"nodes": [{"name": f"n{i}", "cores": cores, **{key: values[i] for key, values in by_node.items()}}
                      for i in range(nodes)], "bandwidth": bandwidth, "latency": latency,
            "links": [{"between": [f"n{a}", f"n{b}"], **keys} for a, b, keys in links]}


def simulate(folder, cluster, *arguments, graph=None, ranks_of=None, **options):
    """The result has the run's `summary`. With `ranks_of`, the stages stay on those ranks."""
    (folder / "platform").write_text(json.dumps(cluster))
    if graph:
        (folder / "graph").write_text(json.dumps(graph))
        arguments += ("--graph", "graph")
    if ranks_of:
        named = ranks_of if isinstance(ranks_of, dict) else {f"stage{i}": rank for i, rank in enumerate(ranks_of)}
        (folder / "mapping").write_text(json.dumps({"placement": {task: f"n{rank}" for task, rank in named.items()}}))
        arguments += ("--placement", "mapping", "--remap", "off")
    result = run(SIMULATE, "platform", *arguments, "--summary", "summary", cwd=folder, **options)
    if result.returncode == 0:
        result.summary = json.loads((folder / "summary").read_text())
    return result


def stage_ranks(summary):
    return [int(node[1:]) for task, node in summary["placement"].items() if task.startswith("stage")]


def rate(summary, start, end):
    """Records a second that reached the sinks, between the samples nearest to two times."""
    timeline = summary["timeline"]
    (a, first), (b, last) = (min(zip(timeline["seconds"], timeline["outputs"]), key=lambda at: abs(at[0] - time))
                             for time in (start, end))
    return (last - first) / (b - a)
