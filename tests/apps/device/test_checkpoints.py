"""weir-graph --checkpoint with devices before and after, against SciPy."""
import contextlib
import random
import re

import pytest
from apps.device.devices import LARGE, Design, on_model_and_verilog
from apps.device.test_weir_graph import on_serial_port
from apps.graph.interruptions import assert_answer, finish, interrupt, long_enough
from apps.graph.solver import Graph, grid, save
from apps.graph.test_checkpoints import SMALL, restore
from harness import run

# The ranks of a run, and those of them that have a device.
ALONE, MIXED, PROCESSORS = (1, [0]), (3, [0, 2]), (1, [])


def new_device(kind, stack):
    return "sim" if kind == Design.verilog else stack.enter_context(on_serial_port(kind(LARGE)))


@on_model_and_verilog
def test_a_device_finishes_what_processors_began(kind, tmp_path):
    with contextlib.ExitStack() as stack:
        done = run("weir-graph", *restore(tmp_path, "solving"), "--device", new_device(kind, stack), "--stats",
                   cwd=tmp_path)
    graph = Graph(SMALL, undirected=True)
    assert_answer(done.stdout, "pagerank", graph, graph.pagerank(0.99), "v{}".format)
    assert re.search("updates on devices: [1-9]", done.stderr)


@on_model_and_verilog
@pytest.mark.parametrize("kernel, how, runs", [("pagerank", "kill one", [ALONE, MIXED, PROCESSORS]),
                                               ("katz", "kill all", [ALONE, ALONE]),
                                               ("katz", "kill all", [ALONE, (2, [1])]),
                                               ("components", "suspend", [ALONE, (2, [1]), PROCESSORS])])
def test_devices_come_and_go_in_mid_solve(kind, kernel, how, runs, tmp_path):
    rng = random.Random(kernel)

    def attempt(folder, scale):
        """A mesh with a long path from it, and a hub whose change overflows the finest format."""
        tail = scale * (1000 if kernel == "components" else 200)
        edges = grid(10) + [(v, v + 1) for v in range(99, tail)]
        edges += [(b, a) for a, b in edges] + [(-v, 5) for v in range(1, 3000)]
        graph = Graph(edges)
        save(folder / "g", edges)
        settings, expected = {"pagerank": (["--factor", 0.95], lambda: graph.pagerank(0.95)),
                              "katz": (["--factor", 0.19], lambda: graph.katz(0.19)),
                              "components": ([], graph.components)}[kernel]
        caught = True
        for number, (ranks, owners) in enumerate(runs):
            with contextlib.ExitStack() as stack:
                arguments = [kernel, "g", *settings, "--shards", 4, "--partition", "hash", "--remap", "shuffle",
                             "--workers", 1]
                for rank in owners:
                    arguments += ["--device", f"{rank}={new_device(kind, stack)}"]
                if number + 1 < len(runs):
                    caught &= interrupt(folder, arguments, ranks, "solving", how, rng)
                else:
                    stats = finish(folder, arguments, ranks)
            if (folder / "out").exists():
                break
        assert_answer((folder / "out").read_text(), kernel, graph, expected())
        if caught:
            assert 0 < stats["updates on devices"] <= stats["updates"]
            assert any(each != ALONE for each in runs) or stats["updates on devices"] == stats["updates"]
        return caught

    long_enough(tmp_path, attempt)
