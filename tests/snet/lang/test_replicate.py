"""--replicate."""
import json

import pytest

from snet.lang.programs import run_net


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_box_becomes_a_farm_and_keeps_the_order(tmp_path, ranks):
    net = "count .. [{<i>} -> if <i % 2000> then {<i>} else {<i>, <slow>}] .. (dawdle || pass) .. pass"
    result = run_net(tmp_path, net, [{"count": 5000}], "--replicate", "pass", "--replicate=dawdle", "--workers", 2,
                     "--summary", "run.json", "--placement", "round-robin", ranks=ranks)
    assert [record["i"] for record in result.records] == list(range(5000))
    tasks = json.loads((tmp_path / "run.json").read_text())["placement"]
    assert sum("dawdle" in name for name in tasks) == 3 and sum("pass" in name for name in tasks) >= 8


@pytest.mark.parametrize("box, message", [
    ("zero", 'the box "zero" is a source'), ("total", 'the box "total" has state'),
    ("watch", 'the box "watch" is a sink'), ("pas", 'the net has no box "pas"; did you mean')])
def test_what_cannot_be_a_farm_is_refused(tmp_path, box, message):
    net = "(zero | []) .. pass .. (watch | total)"
    assert f"--replicate: {message}" in run_net(tmp_path, net, [], "--replicate", box, status=2).stderr
