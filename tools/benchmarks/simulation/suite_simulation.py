"""How fast the simulator runs. `tools/bench placement simulated` compares it with real runs."""
import json
import tempfile
from pathlib import Path
from typing import Sequence

from measure import SIMULATE, main, seconds, table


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


if __name__ == "__main__":
    main(speed)
