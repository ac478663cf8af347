"""Runs every cmocka program."""
import pytest

from harness import BUILD, ROOT, run

PROGRAMS = sorted(str(path.relative_to(ROOT / "tests").with_suffix("")) for path in ROOT.glob("tests/**/test_*.c"))


@pytest.mark.parametrize("name", PROGRAMS)
def test_cmocka(name, tmp_path):
    result = run(BUILD / "tests" / name, cwd=tmp_path, timeout=280)
    assert "PASSED" in result.stdout + result.stderr
