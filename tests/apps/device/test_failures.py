"""What cannot be computed, or goes wrong on the way, ends in an error that names the cause, and in no values."""
import contextlib
import fcntl
import os
import random
import socket
import threading

import pytest
from apps.device import frames as f
from apps.device.devices import (LARGE, TINY, connected, graph_of, on_model_and_verilog, random_graph, solve, solve_at)

GRAPH = random_graph(24, 60)
PAGERANK = {"kernel": "pagerank", "graph": GRAPH, "changes": 1, "factor": 0.85, "allowance": 1e-6}


@on_model_and_verilog
@pytest.mark.parametrize("devices, graph, message", [
    (1, random_graph(17, 5), "17 vertices, and 5 edges that fill 5 rows, but there is room for 16 vertices and 64"),
    (2, random_graph(33, 5), "17 vertices"),
    (1, graph_of(16, *zip(*(divmod(edge, 16) for edge in range(65)))), "65 edges that fill 65 rows")])
def test_a_graph_too_large(kind, devices, graph, message):
    error = solve([kind(TINY)] * devices, **{**PAGERANK, "graph": graph}, status=1)
    assert "the graph is too large" in error and message in error


@on_model_and_verilog
def test_a_graph_that_just_fits(kind):
    graph = graph_of(16, *zip(*((vertex, (vertex + step) % 16) for vertex in range(16) for step in range(4))))
    assert solve([kind(TINY)], **{**PAGERANK, "graph": graph})[0] == pytest.approx([1 / 0.15] * 16)


@on_model_and_verilog
@pytest.mark.parametrize("change, message", [
    ({"allowance": 1e-10}, "the tolerance is too fine for a device"),
    ({"allowance": 0}, "the tolerance is too fine for a device"),
    ({"kernel": "sssp"}, "it has no edge weights, and runs pagerank, katz and components, not sssp"),
    ({"kernel": "katz", "factor": 0.9}, "a sum has overflowed its range of 8.38861e+06"),
    ({"kernel": "katz", "factor": 256}, "the factor must be at least 0 and below 256"),
    ({"changes": 2.0**23}, "overflowed"),
    ({"kernel": "components", "changes": 0.5}, "the label 0.5 is not a whole number")])
def test_what_fixed_point_cannot_do(kind, change, message):
    assert message in solve([kind(LARGE)] * 2, **{**PAGERANK, **change}, status=1)


@on_model_and_verilog
@pytest.mark.parametrize("devices", [1, 2])
@pytest.mark.parametrize("values, changes, factor", [
    ([8e6, 0, 0], [1e6, 0, 0], 0.5), ([0, 0, 0], [1e6, 0, 0], 20), ([0, 0, 0], [5e6, 0, 5e6], 1),
    ([0, 0, 0], [-5e6, 0, -5e6], 1)], ids=["value", "product", "accumulator", "negative"])
def test_each_overflow_is_flagged(kind, devices, values, changes, factor):
    graph = graph_of(3, [0, 2], [1, 1])
    assert "overflowed" in solve([kind(LARGE)] * devices, "katz", graph, changes, values, factor=factor, allowance=1e-6,
                                 status=1)


def relay(source, sink, position, mishap):
    """Passes frames on, with `mishap` done to the first from `position` on that has records. None cuts the line."""
    with contextlib.suppress(OSError), source.makefile("rb") as stream:
        while frame := f.read_frame(stream):
            data = frame.encode()
            if frame.records and frame.sequence >= position:
                data, position = mishap(data), float("inf")
            if data is None:
                break
            sink.sendall(data)
    with contextlib.suppress(OSError):
        sink.shutdown(socket.SHUT_RDWR)


def error_after(command, direction, position, mishap, timeout=60):
    """Solves a graph on two devices, with a relay before one of them. `mishap` gets a frame and the device."""
    host, near = socket.socketpair()
    with host, near, connected(command) as (far, process), connected(command) as (other, _):
        relays = [threading.Thread(target=relay, args=(*ends, position if way == direction else float("inf"),
                                                       lambda data: mishap(data, process)))
                  for way, ends in (("to", (near, far)), ("from", (far, near)))]
        for thread in relays:
            thread.start()
        try:
            error = solve_at([host, other], **PAGERANK, timeout=timeout, status=1)
        finally:
            host.shutdown(socket.SHUT_RDWR)
            for thread in relays:
                thread.join()
        assert f"device {host.fileno()}: " in error
        return error


@on_model_and_verilog
@pytest.mark.parametrize("direction, message", [("to", "it received a damaged frame"),
                                                ("from", "a frame from it was damaged")])
def test_a_damaged_frame(kind, direction, message):
    """One bit of each byte of the header, of the first record and of the CRC."""
    rng = random.Random(5)
    for byte in [*range(19), *range(-4, 0)]:
        position, bit = rng.randint(1, 400), 8 * byte + rng.randrange(8)
        assert message in error_after(kind(TINY), direction, position, lambda data, _: f.flip_bit(data, bit))


@on_model_and_verilog
@pytest.mark.parametrize("direction, mishap, message", [
    ("to", lambda data, _: data * 2, "a frame to it was lost or repeated"),
    ("from", lambda data, _: data * 2, "a frame from it was lost or repeated"),
    ("to", lambda data, _: data[:9] + b"\0" + data[9:], "it received a damaged frame"),
    ("to", lambda data, _: f.RESTART + data, "it was restarted, and has lost its shard"),
    ("from", lambda data, _: None, "it has gone away"),
    ("to", lambda data, device: device.kill(), "it has gone away")],
    ids=["repeated command", "repeated reply", "extra byte", "restarted", "unplugged", "killed"])
def test_a_mishap_on_the_link(kind, direction, mishap, message):
    assert message in error_after(kind(LARGE), direction, 300, mishap)


@on_model_and_verilog
@pytest.mark.parametrize("direction", ["to", "from"])
def test_a_lost_frame(kind, direction):
    """The next frame shows the gap. If none follows, the timeout does."""
    error = error_after(kind(LARGE), direction, 300, lambda data, _: b"", timeout=2)
    assert "was lost or repeated" in error or "it has not answered for 2 s" in error


@on_model_and_verilog
def test_a_new_host_recovers_a_device_that_was_left_in_mid_frame_and_mid_dump(kind):
    with connected(kind(LARGE)) as (host, _):
        commands = [(f.CONFIGURE, 5000, 0), (f.DUMP, 0, 0)]
        host.sendall(f.Frame(f.OPEN, 0, 100, commands).encode() + f.Frame(f.RECORDS, 2, 0, commands).encode()[:-9])
        assert host.recv(5)
        assert solve_at([host], **PAGERANK)[0] == pytest.approx(solve([kind(LARGE)], **PAGERANK)[0], abs=0)


def test_what_is_no_device(tmp_path):
    (tmp_path / "file").touch()
    with socket.socket(socket.AF_UNIX) as unattended:
        unattended.bind(str(tmp_path / "socket"))
    for name, message in [("missing", "cannot open it: No such file"), ("socket", "cannot connect to it"),
                          ("file", "it is neither a serial port nor a socket")]:
        assert f"device {tmp_path / name}: {message}" in solve_at([tmp_path / name], **PAGERANK, status=1)


def test_a_serial_port_that_is_silent_or_in_use():
    device_end, host_end = os.openpty()
    try:
        assert "it has not answered for 0.2 s" in solve_at([os.ttyname(host_end)], **PAGERANK, timeout=0.2, status=1)
        fcntl.flock(host_end, fcntl.LOCK_EX)
        assert "it is in use" in solve_at([os.ttyname(host_end)], **PAGERANK, status=1)
    finally:
        os.close(device_end)
        os.close(host_end)


def test_a_device_that_talks_of_something_else():
    error = solve([["yes", "temperature 21.5"]], **PAGERANK, timeout=0.3, status=1)
    assert "not the answer of a graph worker" in error or "has not answered" in error
