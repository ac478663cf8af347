"""Runs every cmocka program."""
import re

import pytest

from harness import BUILD, ROOT, run

PROGRAMS = sorted(str(path.relative_to(ROOT / "tests").with_suffix("")) for path in ROOT.glob("tests/**/test_*.c"))


def judge(output):
    """A program that has skipped any of its tests counts as skipped, although the others have passed."""
    passed = sum(int(count) for count in re.findall(r"^\[  PASSED  \] (\d+) test", output, re.MULTILINE))
    skipped = sorted(set(re.findall(r"\[  SKIPPED \] ([A-Za-z_]\w*)$", output, re.MULTILINE)))
    assert "[  FAILED  ]" not in output and "[  ERROR   ]" not in output and (passed or skipped), output
    if skipped:
        pytest.skip(f"{', '.join(skipped)} ({passed} others passed)")


@pytest.mark.parametrize("name", PROGRAMS)
def test_cmocka(name, tmp_path):
    result = run(BUILD / "tests" / name, cwd=tmp_path, timeout=280, env={"CMOCKA_MESSAGE_OUTPUT": "STDOUT"})
    judge(f"{result.stdout}\n{result.stderr}")


def test_a_skip_in_cmocka_is_reported(tmp_path):
    (tmp_path / "two.c").write_text("""#include "tests/support/test.h"
        static void passes(void **state) {}
        static void skips(void **state) { skip(); }
        int main(void) {
            const struct CMUnitTest tests[] = {cmocka_unit_test(passes), cmocka_unit_test(skips)};
            return cmocka_run_group_tests(tests, NULL, NULL);
        }""")
    run("/usr/bin/env", "cc", f"-I{ROOT}", "two.c", "-lcmocka", "-o", "two", cwd=tmp_path)
    with pytest.raises(pytest.skip.Exception, match=r"^skips \(1 others passed\)"):
        test_cmocka(tmp_path / "two", tmp_path)
