"""Streams between ranks on links with delay. test_ordered_delay.c has the farms."""
import pytest

from simulated.runs import platform, rate, simulate

DELAY = 0.03
HALVES = [0] * 4 + [1] * 4


@pytest.mark.parametrize("stages, ranks, bandwidth, settled, options", [
    ("8x100us:1k", HALVES, 2.5e7, 0.25, []),
    ("8x100us:1k", HALVES, 2.5e7, 0.25, ["--latency", "20ms"]),
    ("8x100us:1k", [0, 1] * 4, 1.25e8, 0.9, []),
    ("2x1us:0", [0, 1], 1.25e9, 0.6, []),
    ("2x2ms:1M", [0, 1], 1.25e9, 0.4, []),
    ("10us:64k,10us:0", [0, 1], 2.5e7, 0.4, []),
    ("1us:1k,1us:1k,400us:1k", [0, 1, 1], 1.25e8, 0.3, []),
], ids=["halves", "short streams", "to and fro", "cheap", "large", "full link", "quick reader before a slow one"])
def test_delay_costs_little_throughput_and_adds_no_long_queue(tmp_path, stages, ranks, bandwidth, settled, options):
    near, far = (simulate(tmp_path, platform(2, bandwidth=bandwidth, latency=latency), "--stages", stages,
                          "--for", "2s", *options, ranks_of=ranks).summary for latency in (0, DELAY))
    for start, end in (settled, settled + 0.4), (1.4, 1.9):
        assert rate(far, start, end) > 0.9 * rate(near, start, end)
    crossings = sum(a != b for a, b in zip([0, *ranks], [*ranks, 0]))
    assert far["latency"]["p50"] < 1.2 * (near["latency"]["p50"] + crossings * DELAY)


def test_a_platform_file_gives_the_latency(tmp_path):
    summary = simulate(tmp_path, platform(2, latency=DELAY), "--stages", "8x100us:1k", "--for", "1s",
                       "--platform", "platform", ranks_of=HALVES).summary
    assert summary["platform"]["latency"] == DELAY
    assert rate(summary, 0.3, 1) > 2300


def test_moves_lose_nothing_that_is_in_transit(tmp_path):
    job = "--stages", "6x50us:1k", "--records", 5000
    alone = simulate(tmp_path, platform(1), *job)
    shuffled = simulate(tmp_path, platform(3, latency=0.005), *job, "--remap", "shuffle")
    assert shuffled.stdout == alone.stdout and shuffled.summary["move_count"] > 10
