"""Simulated runs of a graph, with automatic placement or a fixed mapping."""
import json
import tempfile
from pathlib import Path
from typing import Any, Sequence

from measure import BIN, SIMULATE, output

Json = dict[str, Any]


def in_files(command: Sequence[object], **values: Json) -> tuple[str, Json]:
    """Runs a command in which @name stands for a file with that value. Gives its output, and what it wrote to @out."""
    with tempfile.TemporaryDirectory() as folder:
        for name, value in values.items():
            Path(folder, name).write_text(json.dumps(value))
        printed = output(*(Path(folder, str(word)[1:]) if str(word).startswith("@") else word for word in command))
        return printed, json.loads(Path(folder, "out").read_text())


def search(graph: Json, platform: Json, *options: object) -> Json:
    return in_files([BIN / "weir", "map", "@graph", "@platform", "-q", "-o", "@out", *options], graph=graph,
                    platform=platform)[1]


def simulate(graph: Json, platform: Json, seconds: float, *options: object, mapping: Json | None = None) -> Json:
    fixed = ["--placement", "@mapping", "--remap", "off"] if mapping else []
    placement = {"simulated_input": "n0", "simulated_feeder": "n0", **(mapping or {}).get("placement", {})}
    return in_files([SIMULATE, "@platform", "--graph", "@graph", "--for", seconds, "--quiet", "--summary", "@out",
                     *fixed, *options], graph=graph, platform=platform, mapping={"placement": placement})[1]


def rate(summary: Json, start: float, end: float) -> float:
    """Records a second that reached the sink, between the samples nearest to two times."""
    timeline = summary["timeline"]
    (a, first), (b, last) = (min(zip(timeline["seconds"], timeline["outputs"]), key=lambda at: abs(at[0] - time))
                             for time in (start, end))
    return float((last - first) / (b - a))
