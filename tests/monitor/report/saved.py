"""Made-up runs, as files with only the keys that every summary and profile has."""
import json

from harness import BUILD, run

NETS = BUILD / "tests" / "monitor" / "report" / "nets"


def pipeline(stages, throughput, cores=2, bandwidth=1e9):
    """Each stage is a name, its seconds, its rank and the bytes that it writes."""
    stages = [("read", 1e-6, 0, 100), *stages, ("write", 1e-6, 0, 0)]
    ranks = max(rank for _, _, rank, _ in stages) + 1
    return {
        "summary": {"format": "weir-summary/1", "ranks": ranks, "inputs": 20 * throughput, "seconds": 20,
                    "throughput": throughput, "final_throughput": throughput, "predicted_throughput": throughput,
                    "placement": {name: f"n{rank}" for name, _, rank, _ in stages}, "moves": []},
        "profile": {"format": "weir-graph/1",
                    "tasks": [{"name": name, "seconds": seconds, **({"pin": "n0"} if name in ("read", "write") else {})}
                              for name, seconds, _, _ in stages],
                    "streams": [{"from": a[0], "to": b[0], "bytes": a[3]} for a, b in zip(stages, stages[1:])]},
        "platform": {"format": "weir-platform/1", "bandwidth": bandwidth,
                     "nodes": [{"name": f"n{rank}", "cores": cores} for rank in range(ranks)]}}


def save(folder, files):
    for name, value in files.items():
        (folder / f"{name}.json").write_text(json.dumps(value))
    return [folder / f"{name}.json" for name in files]


def report(*paths):
    result = run("weir", "report", "--format", "json", *paths)
    assert result.stderr == ""
    return json.loads(result.stdout)


def advice(figures):
    return {one["change"]: one["throughput"] for one in figures["advice"]}
