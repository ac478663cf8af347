"""The simulator's speed, and placement on it. `tools/bench placement simulated` compares it with real runs."""
import json
import os
import statistics
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Sequence

from clusters import SETTLING, Case
from measure import PROGRAMS, SIMULATE, main, seconds, table
from scaling import METHODS, NODES, plot, speed_ups

SEEDS = range(8001, 8201)  # the balancer was developed on those below 8000


def speed() -> None:
    def row(folder: Path, nodes: int, tasks: int, stage: str) -> Sequence[object]:
        platform = {"nodes": [{"name": f"n{i}", "cores": 4, "send_seconds_per_byte": 5e-10} for i in range(nodes)],
                    "bandwidth": 1.2e8, "latency": 5e-5}
        (folder / "platform").write_text(json.dumps(platform))
        taken = seconds(SIMULATE, folder / "platform", "--stages", f"{tasks}x{stage}:1k", "--for", "10s",
                        "--summary", folder / "summary")
        summary = json.loads((folder / "summary").read_text())
        return nodes, tasks, stage, summary["seconds"], f"{summary['inputs'] * tasks:,}", taken

    with tempfile.TemporaryDirectory() as folder:
        table("Ten virtual seconds of input to a pipeline, on nodes of 4 cores; one run each",
              ["nodes", "tasks", "stage", "virtual seconds", "calls", "real seconds"],
              (row(Path(folder), *case) for case in [(16, 500, "100us"), (256, 2000, "1ms")]))


def clusters() -> None:
    def judge(seed: int) -> dict[str, Any]:
        case = Case.draw(seed)
        return {"seed": seed, "changed": bool(case.events), **case.judge(case.automatic(), case.best_rates())}

    def row(name: str, found: list[tuple[float, int]]) -> Sequence[object]:
        shares = sorted(100 * share for share, _ in found)
        return (name, len(shares), statistics.median(shares), shares[len(shares) // 20], shares[0], min(found)[1],
                sum(share < 85 for share in shares))

    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        results = list(pool.map(judge, SEEDS))
    phases = {"after the start": [(result["shares"][0], result["seed"]) for result in results],
              **{name: [(result["shares"][1], result["seed"]) for result in results if result["changed"] == changed]
                 for name, changed in [("after a change", True), ("later, with no change", False)]}}
    table(f"Automatic placement on seeded clusters, in % of the best fixed mapping, from {SETTLING} s",
          ["when", "clusters", "median", "5th percentile", "worst", "its seed", "below 85"],
          (row(*phase) for phase in phases.items()))
    print("\nSeeds with a move under a steady load:", *(result["seed"] for result in results if result["late_moves"]))


def scaling() -> None:
    with tempfile.TemporaryDirectory() as folder:
        gains = speed_ups(Path(folder))
    table("The applications' profiles, in times the throughput of one node", ["application", "nodes", *METHODS],
          ((name, nodes, *(methods[method][i] for method in METHODS))
           for name, methods in gains.items() for i, nodes in enumerate(NODES)))
    plot(gains, PROGRAMS / "scaling.svg")
    print("\nThe plot is", PROGRAMS / "scaling.svg")


if __name__ == "__main__":
    main(speed, clusters, scaling)
