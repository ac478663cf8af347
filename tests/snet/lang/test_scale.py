"""Long runs whose memory must not grow: each is compared with one a tenth as long."""
import re

import pytest

from harness import VARIANT
from snet.lang.programs import CHAINS, run_net

SHRINK = 1 if VARIANT == "release" else 50
SLACK = 16 * 1024  # KiB, for streams that the shorter run did not fill

CASES = {
    "a million split values": ("count .. pass ! <i>", 1_000_000),
    "a million ordered split values": ("count .. (pass .. pass) !! <i>", 1_000_000),
    "ten million pairs": ("count .. [{<i>} -> {<i>}; {<j=i>}] .. [|{<i>}, {<j>}|] * {<i>, <j>} "
                          ".. [{<i>, <j>} -> if <i == j> then {<i>} else]", 10_000_000),
    "a million joins by key": ("count .. [{<i>} -> {<i>, <k=i>}; {<j>, <k=i>}] "
                               ".. [|{<i>}, {<j>}|] * {<i>, <j>} ! <k>", 1_000_000),
    **{f"a running sum by a {name}": (f"count .. [{{<i>}} -> if <i> then {{<x=1>}} else {{<sum=-1>}}; {{<x=1>}}] "
                                      f".. {chain} .. [{{<out>}} -> {{<i=out>}}]", 500_000)
       for name, chain in CHAINS.items()},
}


def total(folder, net, count):
    [result] = run_net(folder, f"{net} .. total", [{"count": count}], "--workers", 2).records
    return result


def assert_bounded(short, long):
    assert short > 0
    if VARIANT == "release":  # the sanitizers hold on to freed memory
        assert long < short + SLACK


@pytest.mark.parametrize("case", CASES)
def test_many_records(tmp_path, case):
    net, count = CASES[case]
    count //= SHRINK
    short, long = total(tmp_path, net, count // 10), total(tmp_path, net, count)
    assert (long["records"], long["sum"]) == (count, count * (count - 1) // 2)
    assert_bounded(short["peak"], long["peak"])


@pytest.mark.parametrize("body", ["[{<i>} -> {<i=i+1>}]", "([{<i>} -> {<i=i+1>}] .. pass)"])
@pytest.mark.parametrize("star", ["*", "**"])
def test_a_star_100000_deep(tmp_path, body, star):
    depth = 100_000 // SHRINK
    short, long = (total(tmp_path, f"count .. {body} {star} {{<i>}} if <i == {end}>", 3)
                   for end in (depth // 10, depth))
    assert (long["records"], long["sum"]) == (3, 3 * depth)
    assert_bounded(short["peak"], long["peak"])


@pytest.mark.parametrize("placement", ["single", "round-robin"])
@pytest.mark.parametrize("ranks", [1, 3])
def test_each_depth_finishes_after_what_the_one_before_sent(tmp_path, ranks, placement):
    records = run_net(tmp_path, "relay * {<out>}", [{"i": 0, "depth": 302}], "--placement", placement,
                      "--workers", 1, ranks=ranks).records
    assert sorted(record["out"] for record in records) == [(depth + 1) + (depth + 2) for depth in range(0, 301, 6)]


@pytest.mark.parametrize("loop", ["\\ {<i>} if <i < 262144>", "* {<i>} if <i >= 262144>"])
@pytest.mark.parametrize("boxes", ["[]", "pass .. pass"])
def test_a_loop_that_doubles_its_records_ends(tmp_path, boxes, loop):
    result = total(tmp_path, f"[{{}} -> {{<i=1>}}] .. ([{{<i>}} -> {{<i=2*i>}}; {{<i=2*i+1>}}] .. {boxes}) {loop}", 0)
    assert (result["records"], result["sum"]) == (2**18, sum(range(2**18, 2**19)))


@pytest.mark.parametrize("ordered", ["(dawdle || pass)", "(dawdle | pass) !! <k>"])
def test_an_endless_ordered_stream_waits_for_its_slow_branch(tmp_path, ordered):
    net = f"count .. [{{<i>}} -> if <i % 1000000> then {{<i>, <k=1>}} else {{<i>, <k>, <slow>}}] .. {ordered} .. watch"

    def peak(enough):
        errors = run_net(tmp_path, net, [{"count": 2**62, "enough": enough}], "--workers", 2, status=1).stderr
        return int(re.search(r"enough, at a peak of (\d+)", errors)[1])

    # The first record is slow, so even the short run would have piled up others behind it.
    baseline = total(tmp_path, "count", 1)["peak"]
    assert_bounded(baseline + SLACK, peak(3_000_000 // SHRINK))
