"""Prints the --profile and --summary files of a run of weir-hist in a few lines, for tools/demo."""
import json
import re
import sys
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

MOVES_SHOWN = 6


def duration(seconds: float) -> str:
    for unit, size in [("s", 1), ("ms", 1e-3)]:
        if seconds >= size:
            return f"{seconds / size:.1f} {unit}"
    return f"{seconds * 1e6:.0f} us"


def amount(count: float) -> str:
    for unit, size in [("MiB", 1 << 20), ("KiB", 1 << 10)]:
        if count >= size:
            return f"{count / size:.1f} {unit}"
    return f"{count:.0f} B"


def box_of(task: str) -> str:
    """The copies of a box share a row, so that the table is as short on a hundred cores as on two."""
    return re.sub(r"\[[^]]*\]", "[*]", task)


def print_tasks(profile: Any, placement: dict[str, str]) -> None:
    seconds: dict[str, float] = defaultdict(float)
    sent: dict[str, float] = defaultdict(float)
    homes: dict[str, Counter[str]] = defaultdict(Counter)
    for task in profile["tasks"]:
        seconds[box_of(task["name"])] += task["seconds"]
        homes[box_of(task["name"])][placement[task["name"]]] += 1
    for stream in profile["streams"]:
        sent[box_of(stream["from"])] += stream["bytes"]

    width = max(map(len, seconds), default=0)
    print(f"\n  {'Measured weights, per image':{width}} {'time':>9} {'output':>10}   final placement")
    for box in seconds:
        where = ", ".join(f"{count} on {node}" for node, count in sorted(homes[box].items()))
        print(f"  {box:{max(width, 27)}} {duration(seconds[box]):>9} {amount(sent[box]):>10}   {where}")


def print_moves(moves: list[Any], count: int) -> None:
    print(f"\nMoves: {count or 'none'}")
    for move in moves[:MOVES_SHOWN]:
        print(f"  at {move['at']:.2f} s, {move['task']} went from {move['from']} to {move['to']}"
              f" and paused for {duration(move['pause'])}")
    if count > MOVES_SHOWN:
        print(f"  and {count - MOVES_SHOWN} more")


def main() -> None:
    profile, summary = (json.loads(Path(path).read_text()) for path in sys.argv[1:])
    print_tasks(profile, summary["placement"])
    print_moves(summary["moves"], summary["move_count"])
    print(f"\nThroughput: {summary['throughput']:.1f} images/s ({summary['inputs']} in {summary['seconds']:.2f} s)")
    if summary.get("final_throughput") and summary.get("predicted_throughput"):
        print(f"  {summary['final_throughput']:.1f} over the last quarter; the model predicts"
              f" {summary['predicted_throughput']:.1f} for this placement")


if __name__ == "__main__":
    main()
