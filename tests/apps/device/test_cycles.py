"""The cycles for each edge in docs/fpga.md are those of the Verilog. They are counts, whatever the machine's speed."""
import contextlib
import subprocess

import numpy as np
import pytest
from apps.device.devices import LARGE, connected, graph_of, needs_hardware_tools, solve_at
from harness import ROOT

VERTICES = 1000
CENSUS_CYCLES = 4 * 3 * VERTICES


@needs_hardware_tools
@pytest.mark.parametrize("kernel, devices, share", [("pagerank", 1, 1), ("pagerank", 1, 0.25), ("katz", 1, 1),
                                                    ("components", 1, 1), ("pagerank", 2, 1)])
def test_the_manual_has_the_cycles_for_each_edge(kernel, devices, share):
    rng = np.random.default_rng(6)
    targets = np.repeat(np.arange(VERTICES), rng.lognormal(2.3, 0.5, VERTICES).round().astype(int))
    graph = graph_of(VERTICES, rng.integers(VERTICES, size=len(targets)), targets)
    graph, start, factor, allowance = {"pagerank": (graph, 1, 0.85, 7.5e-5), "katz": (graph, 1, 0.02, 5e-7),
                                       "components": ((graph + graph.T).tocsr(), np.arange(VERTICES), 0, 0)}[kernel]
    with contextlib.ExitStack() as stack:
        hosts, simulators = zip(*(stack.enter_context(connected(LARGE.verilog("--stats"), stderr=subprocess.PIPE))
                                  for _ in range(devices)))
        _, census = solve_at(hosts, kernel, graph, start, factor=factor, allowance=allowance, share=share)
        for host in hosts:
            host.close()
        cycles = sum(int(simulator.stderr.read().split()[1]) for simulator in simulators)
    measured = [census["messages"] / graph.nnz, (cycles - census["rounds"] * CENSUS_CYCLES) / census["messages"]]

    row = f"| `{kernel}` | {devices} | {share} |"
    print(row, "{:.1f} | {:.2f} |".format(*measured))
    stated = (ROOT / "docs/fpga.md").read_text().split(row)[1].split("|")[:2]
    assert [float(figure) for figure in stated] == pytest.approx(measured, rel=0.05)
