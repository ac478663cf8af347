"""The probe and a pipeline on two hosts whose link has a delay."""
import json
import os
import tempfile
from functools import partial
from pathlib import Path
from typing import Any, Iterator, Sequence

from measure import BIN, PROGRAMS, ROOT, alternate, main, output, table

STAGES, RECORDS = 8, 5000
DELAYS = 0, 1, 10, 30  # ms
MESSAGE = 60 * 1024  # Open MPI sends this much without waiting for the receiver


def pipeline(cluster: Sequence[object], folder: Path, *options: object) -> Any:
    output(*cluster, BIN / "weir-synth", "--stages", f"{STAGES}x100us:1k", "--records", RECORDS, "--quiet",
           "--summary", folder / "summary", *options)
    return json.loads((folder / "summary").read_text())


def late_rate(summary: Any) -> float:
    """Records a second that reached the sink, from half of them to nine tenths."""
    samples = list(zip(summary["timeline"]["outputs"], summary["timeline"]["seconds"]))
    (first, start), (last, end) = (min(samples, key=lambda sample: abs(sample[0] - share * RECORDS))
                                   for share in (0.5, 0.9))
    return float((last - first) / (end - start))


def cluster_with(delay: int) -> list[object]:
    return [ROOT / "tools" / "cluster", f"200mbit,200mbit+{delay}ms"]


def delays() -> None:
    """The pipeline needs a tenth of the link. Its rates are medians, and each other figure is one run."""
    def rows(folder: Path) -> Iterator[Sequence[object]]:
        def rate(delay: int, *options: object) -> float:
            return late_rate(pipeline(cluster_with(delay), folder, *options))

        halves = {f"stage{i}": f"n{2 * i // STAGES}" for i in range(STAGES)}
        (folder / "halves").write_text(json.dumps({"placement": halves}))
        ways: dict[str, list[object]] = {"automatic": [], "fixed": ["--placement", folder / "halves", "--remap", "off"]}
        rates = alternate({f"{way} {delay}": partial(rate, delay, *options)
                           for delay in DELAYS for way, options in ways.items()})
        for delay in DELAYS:
            plain = float(output(*cluster_with(delay), PROGRAMS / "plain_stream", MESSAGE, 0.4 + 0.04 * delay))
            probed = json.loads(output(*cluster_with(delay), BIN / "weir", "probe"))
            automatic = rates[f"automatic {delay}"]
            yield (delay, plain / 1e6, probed["bandwidth"] / 1e6, probed["latency"] * 1000, probed["probe_seconds"],
                   automatic, 100 * automatic / rates["automatic 0"], rates[f"fixed {delay}"])

    if os.geteuid():
        print("\nSkipped delays: shaping a link needs root.")
        return
    with tempfile.TemporaryDirectory() as folder:
        table(f"weir-synth --stages {STAGES}x100us:1k over 200 Mbit/s",
              ["delay each way, ms", "plain MPI, MB/s", "probe, MB/s", "probe, ms", "probing took, s",
               "automatic, inputs/s", "% of no delay", "half on each host, inputs/s"], rows(Path(folder)))


if __name__ == "__main__":
    main(delays)
