"""weir-graph --device, alone and beside processors, against SciPy."""
import contextlib
import json
import os
import shutil
import socket
import threading

import numpy as np
import pytest
from apps.device import frames as f
from apps.device.devices import (LARGE, TINY, UP5K, Design, connected, needs_hardware_tools, on_model_and_verilog,
                                 started)
from apps.device.test_failures import relay
from apps.graph.test_kernels import LOLLIPOP, SHAPES, TOLERANCE, Graph, check, grid, random_edges, save, solve
from harness import program, run

each_kernel = pytest.mark.parametrize("kernel", ["pagerank", "katz", "components"])
EDGES = random_edges(1, 150, 600)
NEVER = float("inf")


@contextlib.contextmanager
def served(command, path, direction=None, mishap=None):
    """A device behind a socket. `mishap` is done to a frame in mid-run, and also gets the device's process."""
    def serve():
        with contextlib.suppress(OSError), listener.accept()[0] as host:
            def one_way(way, *ends):
                relay(*ends, 20000 if way == direction else NEVER, lambda data: mishap(data, process))
            back = threading.Thread(target=one_way, args=("from", device, host))
            back.start()
            one_way("to", host, device)
            back.join()

    with socket.socket(socket.AF_UNIX) as listener, connected(command) as (device, process):
        listener.bind(str(path))
        listener.listen()
        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield path
        finally:
            listener.shutdown(socket.SHUT_RDWR)
            process.kill()
            thread.join()


@contextlib.contextmanager
def on_serial_port(command):
    device_end, host_end = os.openpty()
    try:
        with started(command, device_end):
            yield os.ttyname(host_end)
    finally:
        os.close(device_end)
        os.close(host_end)


@pytest.fixture
def device():
    """Makes a device, and gives the WHERE of --device."""
    with contextlib.ExitStack() as stack:
        def make(kind, design=LARGE):
            is_sim = (kind, design) == (Design.verilog, LARGE)
            return "sim" if is_sim else stack.enter_context(on_serial_port(kind(design)))
        yield make


def check_edges(kernel, edges, folder, *options, ranks=1):
    return check(kernel, Graph(edges), save(folder / "g", edges), *options, ranks=ranks)


def error_of(kernel, edges, folder, *options, status=1, ranks=1):
    failed = run("weir-graph", kernel, save(folder / "g", edges), *options, status=status, ranks=ranks)
    assert not failed.stdout
    return failed.stderr


@on_model_and_verilog
@each_kernel
@pytest.mark.parametrize("options", ["", "--shards 3 --schedule round-robin --workers 3"])
def test_a_device_alone(kind, kernel, options, device, tmp_path):
    stats = check_edges(kernel, EDGES, tmp_path, "--device", device(kind), *options.split())
    assert stats["updates on devices"] == stats["updates"] > 0


@each_kernel
@pytest.mark.parametrize("shape", SHAPES)
def test_awkward_shapes(kernel, shape, device, tmp_path):
    check_edges(kernel, SHAPES[shape], tmp_path, "--device", device(Design.model), "--shards", 1 + len(shape) % 5)


@each_kernel
@pytest.mark.parametrize("spokes, shards", [(3000, 1), (70000, 16)])
def test_a_hub(kernel, spokes, shards, device, tmp_path):
    """In PageRank the hub's change is beyond the finest format, so turns overflow and start again."""
    edges = [(v, 5) for v in range(spokes)] + [(5, 0), (5, 7)]
    assert check_edges(kernel, edges, tmp_path, "--device", device(Design.model), "--workers", 2)["shards"] == shards


@on_model_and_verilog
@pytest.mark.parametrize("shards", [1, 2])
def test_turns_start_again_after_an_overflow(kind, shards, device, tmp_path):
    """Vertex 0 gathers a change of 2,700, which the finest format cannot hold."""
    path = save(tmp_path / "g", [(v, 0) for v in range(2, 3002)] + [(0, 1)])
    values = solve("katz", path, "--factor", 0.9, "--device", device(kind), "--shards", shards)[1]
    assert abs(values - np.r_[2701, 1 + 0.9 * 2701, np.ones(3000)]).sum() <= TOLERANCE


@pytest.mark.parametrize("kernel, edges, whole", [
    ("katz", [(v, (v + step) % 16) for v in range(16) for step in range(4)], True),
    ("katz", [(v, (v + step) % 13) for v in range(13) for step in range(5)], False),
    ("components", [(v, (v + step) % 11) for v in range(11) for step in (1, 2, 3)], False),
    ("katz", [(v, v + 1) for v in range(16)], False)], ids=["full", "65 edges", "33 both ways", "17 vertices"])
def test_a_graph_that_fits_stays_whole(kernel, edges, whole, device, tmp_path):
    assert (check_edges(kernel, edges, tmp_path, "--device", device(Design.model, TINY))["shards"] == 1) == whole


@on_model_and_verilog
@each_kernel
@pytest.mark.parametrize("ranks, owners", [(2, [1]), (3, [0, 2])])
def test_shards_move_between_processors_and_devices(kind, kernel, ranks, owners, device, tmp_path):
    """The model is quick, so it needs a larger graph for the run to last for many moves."""
    edges = random_edges(1, 4000, 16000) if kind == Design.model else EDGES
    options = [word for rank in owners for word in ("--device", f"{rank}={device(kind)}")]
    stats = check_edges(kernel, edges + [(-100 - a, -100 - b, 1) for a, b in grid(12)], tmp_path, *options,
                        "--shards", 8, "--partition", "hash", "--remap", "shuffle", "--workers", 1,
                        "--summary", tmp_path / "summary", ranks=ranks)
    assert 0 < stats["updates on devices"] < stats["updates"]
    moves = json.loads((tmp_path / "summary").read_text())["moves"]
    assert any("shard" in move["task"] and (int(move["from"][1:]) in owners) != (int(move["to"][1:]) in owners)
               for move in moves)


@needs_hardware_tools
@pytest.mark.parametrize("owner", [0, 1])
def test_shards_leave_a_slow_device_by_themselves(owner, tmp_path):
    """The Verilog's simulator needs hundreds of times as long for a sweep as a processor, and seconds in all."""
    stats = check_edges("pagerank", random_edges(1, 4000, 40000), tmp_path, "--device", f"{owner}=sim", "--shards", 4,
                        "--partition", "hash", "--workers", 1, "--summary", tmp_path / "summary", ranks=2)
    assert 0 < stats["updates on devices"] < stats["updates"]
    moves = json.loads((tmp_path / "summary").read_text())["moves"]
    assert any("shard" in move["task"] and move["from"] == f"n{owner}" for move in moves)


@on_model_and_verilog
def test_a_device_on_every_rank(kind, device, tmp_path):
    stats = check_edges("pagerank", EDGES, tmp_path, "--device", device(kind), "--device", f"1={device(kind)}",
                        "--shards", 2, "--placement", "round-robin", "--remap", "off", ranks=2)
    assert stats["updates on devices"] == stats["updates"] and stats["bytes between ranks"] > 0


@on_model_and_verilog
def test_the_up5k_on_a_serial_port(kind, device, tmp_path):
    check_edges("pagerank", random_edges(2, 20, 60), tmp_path, "--device", device(kind, UP5K))


@pytest.mark.parametrize("kernel, factor", [("pagerank", 0.85), ("pagerank", 0.05), ("katz", 0.01)])
def test_every_tolerance_is_met_or_refused(kernel, factor, device, tmp_path):
    where, path, expected = device(Design.model), save(tmp_path / "g", EDGES), getattr(Graph(EDGES), kernel)(factor)
    met = []
    for tolerance in [1e-2, 1e-9, 1e-11, 1e-12, 1e-13, 1e-14]:
        done = run("weir-graph", kernel, path, "--device", where, "--factor", factor, "--tolerance", tolerance,
                   "--shards", 2, status=None)
        met.append(done.returncode == 0)
        if met[-1]:
            assert abs(np.loadtxt(done.stdout.splitlines())[:, 1] - expected).sum() <= tolerance
        else:
            assert done.returncode == 1 and "is too fine for a device" in done.stderr and not done.stdout
    assert met[0] and met[1] and (factor == 0.05 or not met[-1])


def test_katz_near_its_limit_and_beyond(device, tmp_path):
    where = device(Design.model)
    values = solve("katz", save(tmp_path / "g", LOLLIPOP), "--factor", 0.098, "--device", where, "--shards", 2)[1]
    assert abs(values - Graph(LOLLIPOP).katz(0.098)).sum() <= TOLERANCE
    for factor in (0.102, 0.5, 200):
        assert "diverges" in error_of("katz", LOLLIPOP, tmp_path, "--factor", factor, "--device", where, "--shards", 2)


@on_model_and_verilog
def test_a_graph_too_large_fits_in_more_shards(kind, device, tmp_path):
    where, edges = device(kind, TINY), grid(7)
    error = error_of("pagerank", edges, tmp_path, "--device", where, "--shards", 2)
    assert f"device {where}: the graph is too large" in error and "room for 16 vertices" in error
    check_edges("katz", edges, tmp_path, "--device", where, "--shards", 4)


@on_model_and_verilog
@pytest.mark.parametrize("ranks, direction, mishap, message", [
    (1, "to", lambda data, _: f.flip_bit(data, 100), "it received a damaged frame"),
    (2, "from", lambda data, _: f.flip_bit(data, 100), "a frame from it was damaged"),
    (1, "from", lambda data, _: None, "it has gone away"),
    (2, "to", lambda data, device: device.kill(), "it has gone away")],
    ids=["damaged command", "damaged reply", "unplugged", "killed"])
def test_a_mishap_in_mid_run_leaves_no_result(kind, ranks, direction, mishap, message, tmp_path):
    with served(kind(LARGE), tmp_path / "s", direction, mishap) as path:
        error = error_of("pagerank", random_edges(1, 2000, 8000), tmp_path, "--device", f"{ranks - 1}={path}",
                         "--placement", "round-robin", "--remap", "off", "-o", tmp_path / "out", ranks=ranks)
    assert f"device {path}: {message}" in error and not (tmp_path / "out").exists()


@pytest.mark.parametrize("kernel, options, status, message", [
    ("sssp", "--source 4 --device sim", 2, "sssp cannot run on a device"),
    ("katz", "--device 1=sim", 2, "there is no such rank; the last is 0"),
    ("katz", "--device 0=", 2, "names no device"),
    ("katz", "--device sim --device 0=sim", 2, "rank 0 can have only one device"),
    ("katz", "--device {folder}/a=b", 1, "a=b: cannot open it: No such file"),
    ("katz", "--device {folder}/g", 1, "it is neither a serial port nor a socket")])
def test_wrong_options(kernel, options, status, message, tmp_path):
    words = options.format(folder=tmp_path).split()
    assert message in error_of(kernel, SHAPES["loop"], tmp_path, *words, status=status)


def test_a_missing_simulator(tmp_path):
    copy = shutil.copy(program("weir-graph"), tmp_path)
    failed = run(copy, "katz", "-", "--device", "sim", input="1 2\n", env={"PATH": str(tmp_path)}, status=1)
    assert "tools/setup hardware" in failed.stderr


@needs_hardware_tools
def test_the_simulator_is_found_on_the_path(tmp_path):
    copy = shutil.copy(program("weir-graph"), tmp_path)
    done = run(copy, "components", "-", "--device", "sim", input="7 8\n8 9\n", env={"PATH": program("")})
    assert done.stdout == "7\t7\n8\t7\n9\t7\n"
