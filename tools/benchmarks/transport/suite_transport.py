"""The transport against the rate of a shaped link, and against one MPI message each."""
import json
import os
import statistics
from functools import partial
from typing import Any, Iterator, Sequence

from measure import BIN, PROGRAMS, ROOT, alternate, main, mpirun, output, table

MIB = 1 << 20
PAYLOAD = 1448 / 1514  # of an Ethernet frame that carries TCP


def cluster(rate: str, *options: str) -> list[str]:
    return [str(ROOT / "tools" / "cluster"), *options, f"{rate},{rate}"]


def flood(launcher: Sequence[str], mode: str, size: int, seconds: float, pause: int = 50) -> dict[str, float]:
    words = output(*launcher, PROGRAMS / "flood", mode, size, seconds, pause).split()
    return dict(zip(words[::2], map(float, words[1::2])))


def rate(launcher: Sequence[str], mode: str, size: int) -> float:
    return flood(launcher, mode, size, 0.15)["rate"]


def large() -> None:
    """Each figure is one run, since the shaper rather than chance sets the pace."""
    def rows() -> Iterator[Sequence[object]]:
        for megabits, size, busy in (10, MIB // 8, False), (200, MIB, False), (1000, MIB, False), (1000, MIB, True):
            launcher = cluster(f"{megabits}mbit", *(["--slow", "0", "--slow", "1"] if busy else []))
            ours = flood(launcher, "weir", size, 1, pause=1000)
            theirs = flood(launcher, "mpi", size, 1)
            carried, plain = (result["rate"] * size * 8 / 1e6 for result in (ours, theirs))
            yield (f"{megabits} Mbit/s" + ", cores shared" * busy, size // 1024, carried, 100 * carried / megabits,
                   carried / plain, ours["ping"] * 1000)

    if os.geteuid():
        print("\nSkipped large messages: shaping a link needs root.")
        return
    table("Large messages on a shaped link, sleeping 1 ms between polls",
          ["link", "KiB", "Mbit/s", "% of link", "ratio to MPI_Send", "control round trip, ms"], rows())


def small() -> None:
    def rows() -> Iterator[Sequence[object]]:
        paths = {"shared memory": mpirun(2)} | ({} if os.geteuid() else {"TCP": cluster("unlimited")})
        for path, launcher in paths.items():
            found = alternate({mode: partial(rate, launcher, mode, 32) for mode in ("weir", "mpi", "mpi-batch")}, 3)
            yield (path, *(value / 1e6 for value in found.values()),
                   found["weir"] / max(found["mpi"], found["mpi-batch"]))

    table("Messages of 32 bytes, in millions a second",
          ["path", "Weir", "MPI_Send each", "MPI_Isend each", "ratio to the better"], rows())


def probe() -> None:
    """How near `weir probe` comes to what tools/cluster has set. Every run counts."""
    def platforms(*options: str) -> list[Any]:
        return [json.loads(output(ROOT / "tools" / "cluster", *options, BIN / "weir", "probe")) for _ in range(5)]

    def row(name: str, truth: float, found: list[float]) -> Sequence[object]:
        return name, truth, min(found), statistics.median(found), max(found)

    def megabits(platform: Any, a: int, b: int) -> float:
        own = [link["bandwidth"] for link in platform["links"] if set(link["between"]) == {f"n{a}", f"n{b}"}]
        return float((own or [platform["bandwidth"]])[0]) * 8e-6 / PAYLOAD

    def rows() -> Iterator[Sequence[object]]:
        shaped = platforms("--link", "0-2=10mbit", "100mbit,50mbit,100mbit,unlimited")
        for (a, b), truth in {(0, 1): 50, (0, 2): 10, (1, 2): 50, (0, 3): 100, (1, 3): 50, (2, 3): 100}.items():
            yield row(f"n{a} to n{b}, Mbit/s", truth, [megabits(platform, a, b) for platform in shaped])
        nodes = [platform["nodes"] for platform in platforms("--slow", "1", "20mbit,20mbit")]
        yield row("speed of a host with a busy loop", 0.5,
                  [slow.get("speed", 1) / free.get("speed", 1) for free, slow in nodes])

    if os.geteuid():
        print("\nSkipped the probe: shaping a link needs root.")
        return
    table("What five probes found", ["figure", "set", "least", "median", "most"], rows())


if __name__ == "__main__":
    main(large, small, probe)
