"""Running Weir's programs from tests, alone or under mpirun."""
import functools
import os
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
VARIANT = os.environ.get("WEIR_TEST_VARIANT", "release")
BUILD = ROOT / "build" if VARIANT == "release" else ROOT / "build" / VARIANT


@functools.cache
def open_mpi_version():
    return int(re.search(r"\) (\d+)\.", subprocess.check_output(["mpirun", "--version"], text=True, timeout=60))[1])


def mpirun(ranks, btl="self,vader"):
    """The words that start `ranks` processes, which talk over shared memory or loopback only."""
    if ranks == 1:
        return []
    loopback = ["--mca", "oob_tcp_if_include", "lo"] if open_mpi_version() < 5 else []  # 5 refuses it
    return ["mpirun", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "-np", str(ranks),
            "--mca", "pml", "ob1", "--mca", "btl", btl, "--mca", "btl_tcp_if_include", "lo", *loopback]


def by_rank(*commands):
    """A command that runs the first of these on rank 0, and so on. `mpirun A : B` crashes on Debian 13."""
    cases = "".join(f"{rank}) exec {shlex.join(map(str, words))} ;; " for rank, words in enumerate(commands))
    return ["/bin/sh", "-c", f"case $OMPI_COMM_WORLD_RANK in {cases}esac"]


def need_namespaces():
    command = ["unshare", "--net", "--pid", "--fork", "--mount-proc", "true"]
    if os.geteuid() != 0 or subprocess.run(command, capture_output=True, timeout=60).returncode != 0:
        pytest.skip("needs root, and permission to make namespaces")


def program(name):
    return str(name) if os.sep in str(name) else str(BUILD / "bin" / name)


def run(name, *arguments, ranks=1, status=0, input=None, text=True, timeout=120, env=None, memory=None,
        **options):
    """Runs a program of build/bin, or one given by its path. Checks its status unless that is None.

    `memory` caps its address space in bytes, except under a sanitizer, which reserves terabytes.
    """
    cap = ["prlimit", f"--as={memory}"] if memory and VARIANT == "release" else []
    command = mpirun(ranks) + cap + [program(name)] + [str(argument) for argument in arguments]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL if input is None else subprocess.PIPE,
                          stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=text, start_new_session=True,
                          env={**os.environ, **(env or {})}, **options) as process:
        try:
            out, err = process.communicate(input, timeout=timeout)
        except BaseException:
            os.killpg(process.pid, signal.SIGTERM)
            try:
                print(*process.communicate(timeout=3), file=sys.stderr)
            except subprocess.TimeoutExpired:
                os.killpg(process.pid, signal.SIGKILL)
            raise
    if status is not None:
        assert process.returncode == status, f"{' '.join(command)}\n{out[-2000:]}\n{err[-6000:]}"
    return subprocess.CompletedProcess(command, process.returncode, out, err)


def public_data(path):
    """A path in the folder of public test data that WEIR_TEST_DATA names. Skips the test without it."""
    folder = os.environ.get("WEIR_TEST_DATA")
    if not folder or not (Path(folder) / path).exists():
        pytest.skip(f"WEIR_TEST_DATA has no {path}")
    return Path(folder) / path
