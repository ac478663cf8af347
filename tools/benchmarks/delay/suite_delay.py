"""The probe and a pipeline on two hosts whose link has a delay."""
import json
import os
import tempfile
from pathlib import Path
from typing import Any, Iterator, Sequence

from measure import BIN, PROGRAMS, ROOT, main, output, table

STAGES, RECORDS = 8, 5000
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


def delays() -> None:
    """Each figure is one run. The pipeline needs a tenth of the link."""
    def rows(folder: Path) -> Iterator[Sequence[object]]:
        halves = {f"stage{i}": f"n{2 * i // STAGES}" for i in range(STAGES)}
        (folder / "halves").write_text(json.dumps({"placement": halves}))
        for delay in 0, 1, 10, 30:
            cluster = [ROOT / "tools" / "cluster", f"200mbit,200mbit+{delay}ms"]
            plain = float(output(*cluster, PROGRAMS / "plain_stream", MESSAGE, 0.4 + 0.04 * delay))
            probed = json.loads(output(*cluster, BIN / "weir", "probe"))
            automatic = pipeline(cluster, folder)
            fixed = pipeline(cluster, folder, "--placement", folder / "halves", "--remap", "off")
            yield (delay, plain / 1e6, probed["bandwidth"] / 1e6, probed["latency"] * 1000, probed["probe_seconds"],
                   late_rate(automatic), automatic["move_count"], late_rate(fixed))

    if os.geteuid():
        print("\nSkipped delays: shaping a link needs root.")
        return
    with tempfile.TemporaryDirectory() as folder:
        table(f"weir-synth --stages {STAGES}x100us:1k over 200 Mbit/s",
              ["delay each way, ms", "plain MPI, MB/s", "probe, MB/s", "probe, ms", "probing took, s",
               "automatic, inputs/s", "moves", "half on each host, inputs/s"], rows(Path(folder)))


if __name__ == "__main__":
    main(delays)
