"""weir-des against OpenSSL, weir-mti against NumPy and SciPy, and both on two workers and ranks."""
import functools
import os
import random
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Callable, Iterator, Sequence

from measure import BIN, alternate, main, mpirun, output, seconds, seconds_once_started, table

KEY = "0123456789abcdef23456789abcdef01456789abcdef0123"
IV = "0011223344556677"
MEGABYTE = 10**6


def piped(*command: object) -> float:
    """The wall time of `command | cat > /dev/null`."""
    return seconds("bash", "-o", "pipefail", "-c", '"$@" | cat', "bash", *command)


def rate(amount: float, timer: Callable[..., float], *command: object) -> Callable[[], float]:
    return lambda: amount / timer(*command)


def random_file(path: Path, megabytes: int) -> Path:
    block = random.Random(1).randbytes(MEGABYTE)
    with path.open("wb") as file:
        for _ in range(megabytes):
            file.write(block)
    return path


def has_kernel(kernel: str) -> bool:
    return not subprocess.run([str(BIN / "weir-des"), "encrypt", "--key", KEY, "--kernel", kernel],
                              input=b"", capture_output=True).returncode


def des_rows(folder: Path) -> Iterator[Sequence[object]]:
    for cipher, action, kernels, ours, theirs in [
            ("des-ecb", "encrypt", ["avx512", "avx2", "portable"], 400, 50), ("des-cbc", "decrypt", ["auto"], 400, 50),
            ("des-cbc", "encrypt", ["auto"], 50, 50), ("des-ede3-ecb", "encrypt", ["auto"], 200, 20)]:
        files = {size: random_file(folder / str(size), size) for size in {ours, theirs}}
        key, mode = KEY if "ede3" in cipher else KEY[:16], cipher[-3:]
        contenders = {
            kernel: rate(ours, piped, BIN / "weir-des", action, "--key", key, "--mode", mode, "--no-pad", files[ours],
                         "--kernel", kernel, "--workers", 1, *(["--iv", IV] if mode == "cbc" else []))
            for kernel in kernels if has_kernel(kernel)}
        contenders["openssl"] = rate(
            theirs, piped, "openssl", "enc", f"-{cipher}", f"-{action[0]}", "-provider", "legacy", "-provider",
            "default", "-nopad", "-bufsize", 1 << 17, "-K", key, "-in", files[theirs],
            *(["-iv", IV] if mode == "cbc" else []))
        rates = alternate(contenders, 3)
        for kernel in kernels:
            if kernel in rates:
                yield f"{cipher} {action}", kernel, rates[kernel], rates["openssl"], rates[kernel] / rates["openssl"]
            else:
                yield f"{cipher} {action}", kernel, "not on this processor", "", ""


def des() -> None:
    with tempfile.TemporaryDirectory() as folder:
        table("weir-des on one worker, file to pipe (MB/s)", ["Cipher", "Kernel", "weir-des", "openssl enc", "Ratio"],
              des_rows(Path(folder)))


def recording(folder: Path, channels: int, intervals: int) -> tuple[Path, float]:
    """Four intervals of 64 pulses by 1,024 samples, repeated, and their size in millions of samples."""
    output(BIN / "weir-mti", "simulate", folder / "scene", "--channels", channels)
    data = folder / "scene.sigmf-data"
    four = data.read_bytes()
    with data.open("ab") as file:
        for _ in range(intervals // 4 - 1):
            file.write(four)
    return folder / "scene.sigmf-meta", data.stat().st_size / 8e6


def numpy_seconds(path: Path, retrain: bool) -> float:
    """Leaves out the start of Python and its imports."""
    import numpy_mti
    start = time.perf_counter()
    numpy_mti.search(path, retrain)
    return time.perf_counter() - start


def mti_rows(folder: Path) -> Iterator[Sequence[object]]:
    import numpy_mti
    for channels in 1, 4, 8:
        path, samples = recording(folder, channels, 192 // channels)
        truth, ours = ({tuple(map(int, line.split(",")[:3])) for line in text.splitlines()[1:]}
                       for text in ((folder / "scene.truth.csv").read_text(), output(BIN / "weir-mti", path)))
        theirs: set[tuple[int, ...]] = set(numpy_mti.search(path))
        found = [f"{len(truth.intersection(rows))} of {len(truth)}" for rows in (ours, theirs)]
        command = [BIN / "weir-mti", path, "--workers", 1]
        weir, same, textbook = alternate({"weir": rate(samples, seconds_once_started, *command),
                                          "same": rate(samples, numpy_seconds, path, True),
                                          "textbook": rate(samples, numpy_seconds, path, False)}, 3).values()
        yield channels, weir, same, weir / same, textbook, weir / textbook, ", ".join(found)


def mti() -> None:
    os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    with tempfile.TemporaryDirectory() as folder:
        table("weir-mti on one core (million samples/s)",
              ["Channels", "weir-mti", "NumPy and SciPy", "Ratio", "NumPy, trained once", "Ratio",
               "Found by weir-mti, NumPy"],
              mti_rows(Path(folder)))
    os.sched_setaffinity(0, cores)
    libraries = {line.split()[-1] for line in Path("/proc/self/maps").read_text().splitlines() if "blas" in line
                 and "python" not in line}
    print("\nNumPy's BLAS:", *sorted(libraries))


def scaling_row(name: str, amount: float, small: Sequence[object], large: Sequence[object]) -> Sequence[object]:
    """Starting MPI takes a fixed time, so the same command's time on a tiny input is subtracted."""
    def net_seconds(launcher: list[str], workers: int) -> float:
        return seconds(*launcher, *large, "--workers", workers) - seconds(*launcher, *small, "--workers", workers)

    one, workers, ranks = alternate({
        f"{launcher} {count}": rate(amount, functools.partial(net_seconds, launcher, count))
        for launcher, count in (([], 1), ([], 2), (mpirun(2), 1))}, 11).values()
    return name, one, workers, workers / one, ranks, ranks / one


def scaling_rows(folder: Path) -> Iterator[Sequence[object]]:
    data = folder / "data"
    for name, key, megabytes in ("DES", KEY[:16], 4000), ("DES", KEY[:16], 800), ("triple DES", KEY, 800):
        command = [BIN / "weir-des", "encrypt", "--key", key, "-o", os.devnull]
        yield scaling_row(f"weir-des, {name}, {megabytes:,} MB (MB/s)", megabytes, [*command, os.devnull],
                          [*command, random_file(data, megabytes)])
    path, samples = recording(folder, 4, 384)
    with path.with_suffix(".sigmf-data").open("rb") as file:
        data.write_bytes(file.read(64 * 1024 * 4 * 8))
    yield scaling_row("weir-mti (million samples/s)", samples * 383 / 384, [BIN / "weir-mti", path, "--data", data],
                      [BIN / "weir-mti", path])


def scaling() -> None:
    with tempfile.TemporaryDirectory() as folder:
        table("Two workers, and two ranks of one worker",
              ["Program", "One worker", "Two workers", "Ratio", "Two ranks", "Ratio"], scaling_rows(Path(folder)))


if __name__ == "__main__":
    main(des, mti, scaling)
