"""`weir run`: its arguments, its boxes and its failures."""
import json
import os
import signal
import subprocess

import pytest

from harness import ROOT, program, run
from snet.lang.programs import BOXES, LIBRARY, run_net


def test_files_and_standard_input_are_read_in_turn(tmp_path):
    (tmp_path / "a.snet").write_text("net a connect [];")
    (tmp_path / "one").write_text('{"<n>": 1}')
    run("weir", "run", "--workers", 2, "a.snet", "one", "-", "one", "-o", "out", input='{"<n>": 2}\n', cwd=tmp_path)
    assert (tmp_path / "out").read_text() == '{"<n>": 1}\n{"<n>": 2}\n{"<n>": 1}\n'

    result = run("weir", "run", "a.snet", "one", "absent", "-o", "second", cwd=tmp_path, status=1)
    assert "absent: cannot open" in result.stderr and not (tmp_path / "second").exists()


def test_a_record_is_answered_before_the_next_is_sent():
    with subprocess.Popen([program("weir"), "run", ROOT / "examples" / "collatz.snet"], text=True,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        for power in range(3):
            print(json.dumps({"<n>": 2**power}), file=process.stdin, flush=True)
            assert json.loads(process.stdout.readline())["<steps>"] == power
    assert process.returncode == 0


def test_a_drain_loses_no_line_that_was_read(tmp_path):
    """The pipe takes all the lines at once, and the net cannot, as each becomes many records."""
    fan = "[{} -> " + "; ".join(["{<i>}"] * 100) + "]"
    (tmp_path / "a.snet").write_text(f"{BOXES}net a connect {fan} .. pass;")
    with subprocess.Popen([program("weir"), "run", tmp_path / "a.snet", "--boxes", LIBRARY],
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        os.write(process.stdin.fileno(), b"{}\n" * 1300)
        process.stdout.readline()
        process.send_signal(signal.SIGUSR1)
        assert 1 + sum(1 for _ in process.stdout) == 1300 * 100
    assert process.returncode == 0


def test_a_net_of_initialisers_does_not_wait_for_input(tmp_path):
    (tmp_path / "a.snet").write_text(BOXES + "net a connect zero .. pass;")
    reading, writing = os.pipe()
    with open(reading), open(writing, "w"):
        output = subprocess.check_output([program("weir"), "run", tmp_path / "a.snet", "--boxes", LIBRARY],
                                         stdin=reading, timeout=60)
    assert output == b'{"<i>": 0}\n'


@pytest.mark.parametrize("ranks", [1, 3])
def test_state_in_a_feedback_loop(tmp_path, ranks):
    """A running sum goes round through a starred cell, and takes in one input on each turn."""
    step = "[{<sum>, <left>, <x>} -> if <left == 1> then {<result=sum+x>} else {<sum=sum+x>, <left=left-1>}]"
    net = f"""((zero .. [{{<i>}} -> {{<sum>, <left=3000>}}] | [])
               .. [|{{<sum>}}, {{<x>}}|] * {{<sum>, <x>}} .. {step} .. [{{}} -> {{<i>}}] .. pass) \\ {{<sum>}}"""
    result = run_net(tmp_path, net, ({"x": x} for x in range(3000)), "--remap", "shuffle", ranks=ranks)
    assert result.records == [{"result": sum(range(3000)), "i": 0}]


def test_half_filled_cells_give_one_warning(tmp_path):
    result = run_net(tmp_path, "[|{<a>}, {<b>}|] ! <a>", [{"a": 1}, {"a": 2}, {"a": 3}])
    assert result.records == [] and result.stderr.count("warning") == 1


@pytest.mark.parametrize("expression, column, shown", [
    ("pass", 15, 'box "pass"'),
    ("[] .. [{<i>} -> {}]", 21, "filter [{<i>} -> {}]"),
    ("pass | count", 20, "choice"),
    ("[] ! <k>", 18, "<k>"),
    ("[{<n>} -> {<n=1/(n-7)>}]", 15, "by zero"),
    ("zero", 15, 'box "zero"'),
])
def test_a_record_that_fits_nowhere_is_shown_with_the_place(tmp_path, expression, column, shown):
    errors = run_net(tmp_path, expression, [{"n": 7}], status=1).stderr
    assert f"a.snet:4:{column}" in errors and shown in errors and "{<n>=7}" in errors


@pytest.mark.parametrize("action", ["{<i=1/(i-7)>}", "if <1/(i-7)> then {<i>} else {<i>}", "{<i=1/(i-7)>}; {<i>}"])
def test_a_filter_between_boxes_divides_by_zero_later_on(tmp_path, action):
    errors = run_net(tmp_path, f"count .. [{{<i>}} -> {action}] .. pass", [{"count": 9}], status=1).stderr
    assert "{<i>=7} causes a division by zero" in errors


@pytest.mark.parametrize("name, signature, message", [
    ("absent", "(x) ->", 'exports no function or weir_box_spec named "absent"'),
    ("fclose", "(x) ->", "exports no function"),
    ("not_a_box", "(x) ->", "neither a function nor a weir_box_spec"),
    ("total", "(<i>) -> (<sum>, <records>, <peak>)", "another signature"),
])
def test_a_box_that_cannot_be_bound(tmp_path, name, signature, message):
    errors = run_net(tmp_path, name, [], boxes=f"box {name}({signature});\n", status=1).stderr
    assert errors.startswith("a.snet:2:15: error: ") and message in errors


def test_usage(tmp_path):
    words = ROOT / "examples" / "words.snet"
    assert "--boxes LIB.so" in run("weir", "run", words, status=1).stderr
    assert "cannot load boxes" in run("weir", "run", words, "--boxes", "absent.so", status=1).stderr
    assert "did you mean --boxes" in run("weir", "run", words, "--boxs", "x", status=2).stderr
    assert "--remap" in run("weir", "run", "--help").stdout
    run("weir", "run", status=2)


def test_an_error_in_the_text_is_reported_by_one_rank(tmp_path):
    assert run_net(tmp_path, "pas", [], ranks=3, status=1).stderr.count("error: ") == 1


@pytest.mark.parametrize("ordered", ["({} || [])", "{} !! <k>", "{} ** {{<part>}}"])
def test_the_outputs_of_one_input_stay_together_when_producers_race(tmp_path, ordered):
    triple = ordered.format("[{<i>} -> {<i>, <part=0>}; {<i>, <part=1>}; {<i>, <part=2>}]")
    net = f"count .. [{{<i>}} -> {{<i>, <k=i%5>}}] .. pass ! <k> .. {triple}"
    records = run_net(tmp_path, net, [{"count": 10000}], "--workers", 3).records
    assert [record["part"] for record in records] == [0, 1, 2] * 10000


def test_a_pinned_split_of_filters_alone(tmp_path):
    records = run_net(tmp_path, "count .. [] !@ <i> .. pass .. [{<i>} -> {<i=-i>}] .. pass .. pass", [{"count": 9}],
                      ranks=3).records
    assert [-record["i"] for record in records] == list(range(9))
