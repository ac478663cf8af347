"""The shared command line, through two programs that use it."""
import shutil

import pytest

from harness import run


def test_help_lists_own_and_stream_options():
    result = run("weir-hist", "--help")
    assert result.stdout.startswith("Usage: weir-hist ") and not result.stderr
    assert "--plot FILE" in result.stdout and "--workers" in result.stdout


def test_version():
    assert run("weir-hist", "--version").stdout.split()[0] == "weir-hist"


@pytest.mark.parametrize("arguments, message", [
    ([], "--cascade XML... is required"),
    (["--cascade"], "--cascade needs a value"),
    (["--cascade", "a.xml"], "an argument is missing"),
    (["--cascade", "a.xml", "b.xml"], "no image or folder"),
    (["--colour=red"], "unknown option '--colour'"),
    (["--portable=yes"], "--portable takes no value"),
    (["--neighbours", "2.5"], "--neighbours takes a whole number, not '2.5'"),
    (["--neighbours=-1"], "--neighbours must be at least 0"),
    (["--scale-step", "1,2"], "--scale-step takes a number"),
    (["--max-pixels", "2G"], "--max-pixels must be at most"),
    (["--workers", "many"], "--workers"),
])
def test_wrong_usage(arguments, message):
    result = run("weir-obd", *arguments, status=2)
    assert message in result.stderr and "Try 'weir-obd --help'" in result.stderr and not result.stdout


def test_ranks_speak_once():
    assert run("weir-hist", "--help", ranks=2).stdout.count("Usage:") == 1
    assert run("weir-hist", "--nonsense", ranks=2, status=2).stderr.count("unknown option") == 1


def test_two_dashes_end_the_options(tmp_path):
    (tmp_path / "--quiet").write_text("P1 1 1 0")
    shutil.copy(tmp_path / "--quiet", tmp_path / "--help")
    assert len(run("weir-hist", "--", "--quiet", "--help", cwd=tmp_path).stdout.splitlines()) == 2
