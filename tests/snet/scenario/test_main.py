"""How a program on weir_main ends."""
import pytest

from harness import BUILD, VARIANT, run

SCENARIO = BUILD / "tests/snet/scenario/scenario"


def test_a_stack_overflow_names_its_task():
    assert 'box "deep": stack overflow' in run(SCENARIO, "overflow", status=1).stderr


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("scenario", ["fail", "stick"])
def test_a_failing_box_stops_an_endless_run_with_one_message(scenario, ranks, tmp_path):
    if scenario == "stick" and VARIANT != "release":
        pytest.skip("leaves a thread and its memory behind on purpose")
    result = run(SCENARIO, scenario, "-o", tmp_path / "out", ranks=ranks, status=1, timeout=60)
    assert result.stderr.count("scenario:") == 1
    assert 'scenario: box "faulty": the cause\n' in result.stderr
    assert not list(tmp_path.iterdir())


def test_help_version_and_wrong_usage():
    assert "--placement" in run(SCENARIO, "count", "--help").stdout
    assert "0.1.0" in run(SCENARIO, "count", "--version").stdout
    for arguments, message in [(["--workers", "0"], '--workers: "0" is not a number from 1'),
                               (["--remap=never"], "is not one of on|off|shuffle"),
                               (["--summary"], "--summary needs a value"),
                               (["extra"], 'unknown argument "extra"')]:
        assert message in run(SCENARIO, "count", *arguments, status=2).stderr
    assert "WEIR_WORKERS" in run(SCENARIO, "count", env={"WEIR_WORKERS": "many"}, status=2).stderr


def test_an_output_that_cannot_be_made_is_refused_before_the_run(tmp_path):
    assert "absent/out" in run(SCENARIO, "count", "-o", tmp_path / "absent/out", status=1).stderr
