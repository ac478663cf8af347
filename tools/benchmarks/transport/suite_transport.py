"""The transport against the rate of a shaped link, and against one MPI message each."""
import os
from functools import partial
from typing import Iterator, Sequence

from measure import PROGRAMS, ROOT, alternate, main, mpirun, output, table

MIB = 1 << 20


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


if __name__ == "__main__":
    main(large, small)
