"""Running `weir map`, and its two objectives worked out independently."""
import itertools
import json
import math
from collections import Counter

from harness import run


def save(path, content):
    path.write_bytes(content if isinstance(content, bytes) else
                     (content if isinstance(content, str) else json.dumps(content)).encode())
    return path


def weir_map(folder, graph, platform, *options, status=0):
    """Takes the contents of the files. `platform` may be a number of parts."""
    where = ["--parts", platform] if isinstance(platform, int) else [save(folder / "platform", platform)]
    return run("weir", "map", save(folder / "graph", graph), *where, *options, status=status)


def mapping(*arguments):
    return json.loads(weir_map(*arguments).stdout)


def link(platform, pair, key, default):
    listed = [each for each in platform.get("links", []) if set(each["between"]) == pair]
    return (listed[0] if listed else {}).get(key, platform.get(key, default))


def crossings(graph, placement):
    return [(placement[stream["from"]], placement[stream["to"]], stream["bytes"]) for stream in graph["streams"]
            if placement[stream["from"]] != placement[stream["to"]] and stream["bytes"]]


def throughput(graph, platform, placement):
    nodes = {node["name"]: node for node in platform["nodes"]}
    work, nic, links, rates = Counter(), Counter(), Counter(), []
    for task in graph["tasks"]:
        name = placement[task["name"]]
        seconds = task.get("seconds_on", {}).get(name, task["seconds"] / nodes[name].get("speed", 1))
        work[name] += seconds
        rates.append((1, seconds))
    for sender, receiver, size in crossings(graph, placement):
        work[sender] += size * nodes[sender].get("send_seconds_per_byte", 0)
        work[receiver] += size * nodes[receiver].get("receive_seconds_per_byte", 0)
        nic.update({sender: size, receiver: size})
        links[(sender, receiver) if platform.get("duplex") else frozenset((sender, receiver))] += size
    rates += [(nodes[name]["cores"] - nodes[name].get("reserved", 0), load) for name, load in work.items()]
    rates += [(nodes[name].get("nic", math.inf), load) for name, load in nic.items()]
    rates += [(link(platform, set(pair), "bandwidth", 0), load) for pair, load in links.items()]
    return min((rate / load for rate, load in rates if load), default=math.inf)


def cut(graph, platform, placement):
    """Infinite for a placement that does not fit."""
    demand = Counter()
    for task in graph["tasks"]:
        demand[placement[task["name"]]] += task.get("demand", 0)
    if any(demand[node["name"]] > node.get("capacity", math.inf) for node in platform["nodes"]):
        return math.inf
    return sum(size * link(platform, {a, b}, "cost", 1) if link(platform, {a, b}, "bandwidth", 1) else math.inf
               for a, b, size in crossings(graph, placement))


def all_placements(graph, platform):
    names = [node["name"] for node in platform["nodes"]]
    choices = [[task["pin"]] if "pin" in task else names for task in graph["tasks"]]
    return [{task["name"]: node for task, node in zip(graph["tasks"], nodes)} for nodes in itertools.product(*choices)]
