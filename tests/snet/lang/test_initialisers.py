"""Initialisers inside splits and stars. The random nets have more of them."""
import json
from collections import Counter

import pytest

from harness import run
from snet.lang.programs import BOXES, CHAINS, LIBRARY, run_net

DECLARED = BOXES + """box seed(-> (<sum>)); box forgetful(-> (<sum>));
box where(-> (<key>, <rank>, <calls>)); box cached(-> (<key>, <rank>, <calls>));"""
MOVING = ["--remap", "shuffle"]


def outputs(folder, expression, inputs, *arguments, **options):
    return run_net(folder, expression, inputs, *arguments, boxes=DECLARED, **options).records


def bag(records):
    return Counter(json.dumps(record, sort_keys=True) for record in records)


@pytest.mark.parametrize("ranks, arguments", [(1, []), (3, MOVING)])
def test_a_running_sum_for_each_of_many_more_keys_than_lanes(tmp_path, ranks, arguments):
    inputs = [{"k": i * 7 % 500, "x": i} for i in range(10_000)]
    sums = {key: 1000 * key for key in range(500)}
    expected = []
    for record in inputs:
        sums[record["k"]] += record["x"]
        expected.append({"out": sums[record["k"]]})
    assert outputs(tmp_path, f"((seed | []) .. {CHAINS['filter']}) !! <k>", inputs, *arguments, ranks=ranks) == expected


def test_each_depth_of_a_star_that_a_record_enters(tmp_path):
    body = "(zero | []) .. [|{<n>}, {<i>}|] .. [{<n>, <i>} -> {<n=n-1>}; {<left=n+i>}]"
    assert bag(outputs(tmp_path, f"({body}) * {{<left>}}, {{<n>}} if <n == 0>", [{"n": 0}, {"n": 200}])) == bag(
        [{"n": 0}] * 2 + [{"left": n} for n in range(1, 201)])


def test_a_star_that_would_be_a_chain_of_cells(tmp_path):
    body = "[|{<a>}, {<b>}|] .. (zero | [{<n>} -> {<n=n-1>}])"
    assert bag(outputs(tmp_path, f"({body}) * {{<i>}}, {{<n>}} if <n == 0>", [{"n": 3}] * 2)) == bag(
        [{"i": 0}] * 3 + [{"n": 0}] * 2)


@pytest.mark.parametrize("body", ["(seed || pass) .. (zero | [])", "((seed | zero | pass) || [{<j>} ->]) \\ {<j>}"])
def test_inside_an_ordered_choice_the_others_keep_their_order(tmp_path, body):
    inputs = [{"k": i % 100, "i": i + 1} for i in range(3000)]
    records = outputs(tmp_path, f"({body}) !! <k>", inputs, *MOVING, ranks=2)
    assert [record for record in records if "k" in record] == inputs
    assert bag(record for record in records if "k" not in record) == bag(
        [{"sum": 1000 * key} for key in range(100)] + [{"i": 0}] * 100)


@pytest.mark.parametrize("net, rank", [("(where | [{} ->]) !@ <k>", lambda key: key % 3),
                                       ("(where @ 2 | cached @ 2 | [{} ->]) ! <k>", lambda key: 2)])
def test_pins_state_and_finish(tmp_path, net, rank):
    calls = [1, 2] + [1] * ("cached" in net)
    assert bag(outputs(tmp_path, net, [{"k": i % 70} for i in range(200)], ranks=3)) == bag(
        {"key": key, "rank": rank(key), "calls": count} for key in range(70) for count in calls)


def test_a_move_does_not_forget_one_whose_state_is_scratch(tmp_path):
    inputs = [{"k": i % 20} for i in range(400)]
    inputs[50::50] = [{"k": 0, "i": 0, "slow": 1}] * 7
    records = outputs(tmp_path, "(dawdle || []) .. (cached | [{} ->]) ! <k>", inputs, *MOVING, ranks=2)
    assert sorted(record["key"] for record in records) == list(range(20))


def test_one_that_ends_itself_runs_again(tmp_path):
    assert outputs(tmp_path, "(forgetful | []) !! <k>", [{"k": 1}] * 2) == [{"sum": 1000}, {"k": 1}] * 2


def test_under_a_split_on_a_field(tmp_path):
    (tmp_path / "a.snet").write_text(f"{DECLARED}net a connect ((zero | []) .. [|{{w}}, {{<i>}}|]) !! w;")
    words = [f"w{i % 300}" for i in range(600)]
    result = run("weir", "run", tmp_path / "a.snet", "--boxes", LIBRARY,
                 input="".join(json.dumps({"w": word}) + "\n" for word in words))
    assert list(map(json.loads, result.stdout.splitlines())) == [
        {"w": word, "<i>": 0} if i < 300 else {"w": word} for i, word in enumerate(words)]


def test_no_copy_no_call_and_no_record_may_reach_it(tmp_path):
    assert outputs(tmp_path, "(seed | []) ! <k>", []) == []
    errors = run_net(tmp_path, "(pass .. seed) ! <k>", [{"k": 1, "i": 2}], boxes=DECLARED, status=1).stderr
    assert 'the record {<i>=2, <k>=1} does not match box "seed", which takes no input' in errors
