"""The random nets on the simulator; and that its tests fail, with a seed that replays, once a protocol is broken."""
import re

import pytest

from harness import BUILD, run
from test_programs import judge

PROGRAMS = BUILD / "tests" / "simulated"


def test_random_nets_agree_with_the_interpreter():
    result = run(PROGRAMS / "random_nets", 1, 300, timeout=280, env={"CMOCKA_MESSAGE_OUTPUT": "STDOUT"})
    judge(result.stdout + result.stderr)


def test_jobs_resume_from_checkpoints():
    result = run(PROGRAMS / "resume", timeout=280, env={"CMOCKA_MESSAGE_OUTPUT": "STDOUT"})
    judge(result.stdout + result.stderr)


@pytest.mark.parametrize("mutant, test", [("no_fence", "no_record_is_lost*"), ("one_wave", "a_run_does_not_end*")])
def test_a_broken_protocol_is_found(mutant, test):
    def failing_seed(*seeds):
        result = run(PROGRAMS / mutant, *seeds, test, status=None)
        assert result.returncode != 0
        return re.search(r"seed (\d+)", result.stdout + result.stderr)[1]

    seed = failing_seed(1, 300)
    assert failing_seed(seed, 1) == seed
    run(PROGRAMS / "test_protocols", seed, 1, test)
