"""State kept in a record that meets each number in the next cell of a star, against plain sums."""
import itertools
import random

import pytest

from snet.lang.programs import CHAINS, run_net

SETTINGS = {"alone": (1, ["--workers", 2]),
            "moving": (3, ["--workers", 1, "--placement", "round-robin", "--remap", "shuffle"])}


def sums_by_key(records):
    return {key: sorted(record["out"] for record in records if record["k"] == key) for key in range(5)}


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("split", ["!", "!!"])
@pytest.mark.parametrize("chain", CHAINS)
def test_each_key_has_its_running_sums(tmp_path, chain, split, setting):
    draw = random.Random(chain + split)
    inputs = [{"k": draw.randrange(5), "x": draw.randrange(1, 1000)} for _ in range(3000)]
    expected = {key: list(itertools.accumulate((record["x"] for record in inputs if record["k"] == key),
                                               initial=key))[1:] for key in range(5)}
    for key in range(5):  # the state may come after any number of inputs
        inputs.insert(key * 700, {"k": key, "sum": key})
    ranks, options = SETTINGS[setting]
    result = run_net(tmp_path, f"{CHAINS[chain]} {split} <k>", inputs, *options, ranks=ranks)
    assert sums_by_key(result.records) == expected


def test_numbers_that_wait_for_a_later_state_do_not_stop_the_input(tmp_path):
    """The first state is used up by a few numbers, with more than the first ceiling of them behind it."""
    spend = "[{<sum>} -> if <sum == 50> then else {<sum>}]"
    net = f"([| {{<sum>}}, {{<x>}} |] .. (plus .. ({spend} | []) | [])) * {{<out>}}"
    inputs = [*[{"x": 1}] * 10_000, {"sum": 0}, *[{"x": 1}] * 20_000, {"sum": 100}]
    records = run_net(tmp_path, net, inputs, "--workers", 2).records
    assert sorted(record["out"] for record in records) == [*range(1, 51), *range(101, 30_051)]


def test_the_backlog_limit_counts_the_cells(tmp_path):
    net = f"count .. [{{<i>}} -> {{<x=i>}}] .. {CHAINS['box']}"
    errors = run_net(tmp_path, net, [{"count": 50_000}], "--backlog-limit", "4M", status=1).stderr
    assert "more than 4 MiB of records wait in the cell" in errors


def test_a_loop_of_filters_that_floods_the_chain_is_stopped(tmp_path):
    flood = "[{<sum>, <x>} -> {<x>}; {<sum>, <x>}] \\ {<sum>, <x>}"
    net = f"([| {{<sum>}}, {{<x>}} |] .. ({flood} | [])) * {{<out>}}"
    errors = run_net(tmp_path, net, [{"sum": 0}, {"x": 1}], "--backlog-limit", "4M", status=1, memory=2**31).stderr
    assert "more than 4 MiB of records wait" in errors
