"""The transport under a real mpirun. ranks.c checks every byte, and aborts on a wrong one."""
import pytest

from harness import BUILD, VARIANT, mpirun, run

RANKS = BUILD / "tests" / "transport" / "ranks"
THREAD_FUNNELED, THREAD_SERIALIZED, THREAD_MULTIPLE = 1, 2, 3

pytestmark = pytest.mark.skipif(VARIANT != "release", reason="Open MPI is not built with the sanitisers")


@pytest.mark.parametrize("ranks", [1, 2, 5])
def test_runs_follow_one_another(ranks):
    run(RANKS, "one-after-another", 6, ranks=ranks)


def test_tcp_on_loopback():
    run("/usr/bin/env", *mpirun(3, btl="self,tcp"), RANKS, "one-after-another", 6)


def test_shared_memory_without_single_copy():
    setting = {"OMPI_MCA_btl_vader_single_copy_mechanism": "none", "OMPI_MCA_smsc": "^cma,knem,xpmem"}  # 4, and 5
    run(RANKS, "one-after-another", 4, ranks=3, env=setting)


def test_runs_at_once():
    run(RANKS, "at-once", ranks=3)


def test_an_attachment_of_more_than_four_gibibytes():
    run(RANKS, "vast", ranks=2)


@pytest.mark.parametrize("level", [THREAD_SERIALIZED, THREAD_MULTIPLE])
def test_a_host_lends_its_communicators(level):
    run(RANKS, "hosted", level, ranks=4)


def test_too_low_a_thread_level_is_refused():
    assert "MPI_Init_thread" in run(RANKS, "hosted", THREAD_FUNNELED, ranks=2, status=2).stderr


def test_giving_up_on_a_rank_ends_the_job():
    result = run(RANKS, "deserted", ranks=2, status=None, timeout=30)
    assert result.returncode != 0 and "gave up" in result.stdout


def test_waiting_sleeps():
    assert float(run(RANKS, "waiting", ranks=2).stdout) < 0.2


def test_the_launcher_is_noticed_without_starting_mpi():
    assert run(RANKS, "launched").stdout == "0 0\n"
    assert run(RANKS, "launched", ranks=2).stdout == "1 0\n" * 2
    assert run(RANKS, "launched", env={"SLURM_NTASKS": "4", "SLURM_PROCID": "0"}).stdout == "0 0\n"
    assert run(RANKS, "launched", env={"SLURM_STEP_NUM_TASKS": "4"}).stdout == "1 0\n"
