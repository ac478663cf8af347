"""Starting the C model and the simulators, and solving graphs on them through the driver."""
import contextlib
import os
import re
import socket
import subprocess
from typing import NamedTuple

import numpy as np
import pytest
from harness import BUILD, run
from scipy import sparse

needs_hardware_tools = pytest.mark.skipif(not os.environ.get("WEIR_TEST_HARDWARE"),
                                          reason="needs the hardware tools; tools/test-hardware runs it")


class Design(NamedTuple):
    """A simulator of tools/hardware/SConscript, and its parameters."""
    program: str
    vertex_bits: int
    bank_bits: int
    row_bits: int
    buffer_bits: int

    def model(self):
        return [BUILD / "tests/apps/device/model", *self[1:]]

    def verilog(self, *options):
        return [BUILD / ("bin" if self == LARGE else "hardware") / self.program, *options]


LARGE = Design("weir-device-sim", 16, 2, 20, 11)
TINY = Design("weir-device-sim-tiny", 4, 0, 6, 4)
UP5K = Design("weir-device-sim-up5k", 9, 1, 14, 6)

# Runs a test with `kind` as each of the two methods above.
on_model_and_verilog = pytest.mark.parametrize(
    "kind", [pytest.param(Design.model, id="model"),
             pytest.param(Design.verilog, id="verilog", marks=needs_hardware_tools)])


@contextlib.contextmanager
def started(command, port=subprocess.DEVNULL, **options):
    with subprocess.Popen(list(map(str, command)), stdin=port, stdout=port, **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextlib.contextmanager
def connected(command, **options):
    """Gives the host's end of a socket to a new device, and the device's process."""
    host, device = socket.socketpair()
    with host, device, started(command, device, **options) as process:
        device.close()
        yield host, process


def random_graph(vertices, edges, seed=1):
    ends = np.random.default_rng(seed).integers(vertices, size=(2, edges))
    return graph_of(vertices, *ends)


def graph_of(vertices, sources, targets):
    return sparse.csr_matrix((np.ones(len(sources)), (sources, targets)), (vertices, vertices)).sign()


def solve_at(ports, kernel, graph, changes, values=0, *, factor=0, allowance=0, share=1, fraction_bits=0, timeout=60,
             move_every=0, status=0):
    """Deals the vertices out to sockets or paths. Gives the values with their changes, and the last census.

    With a `status` other than 0, gives the error message.
    """
    count, size = len(ports), graph.shape[0]
    shard_bits = (count - 1).bit_length()
    values = np.broadcast_to(np.inf if kernel == "components" else values, size)
    changes = np.broadcast_to(changes, size)
    shards = []
    for shard in range(count):
        own = graph[shard::count]
        addresses = own.indices // count << shard_bits | own.indices % count
        shards += [np.r_[own.shape[0], own.indptr, addresses].astype(np.uint32).tobytes(),
                   np.r_[values[shard::count], changes[shard::count]].astype(float).tobytes()]
    names = [port.fileno() if isinstance(port, socket.socket) else port for port in ports]
    done = run(BUILD / "tests/apps/device/solve", kernel, factor, fraction_bits, share, allowance, timeout, move_every,
               *names, input=b"".join(shards), text=False, status=status,
               pass_fds=[name for name in names if isinstance(name, int)])
    if status:
        assert not done.stdout
        return done.stderr.decode()
    result, numbers = np.empty(size), np.frombuffer(done.stdout)
    for shard in range(count):
        own, numbers = np.split(numbers, [2 * len(result[shard::count])])
        result[shard::count] = (np.min if kernel == "components" else np.sum)(own.reshape(2, -1), axis=0)
    return result, {name: float(value) for name, value in re.findall(r"(\w+): (\S+)", done.stderr.decode())}


def solve(commands, *arguments, **options):
    """The same, on a new device for each command."""
    with contextlib.ExitStack() as stack:
        return solve_at([stack.enter_context(connected(command))[0] for command in commands], *arguments, **options)
