"""Stream programs under plain mpirun, under launchers that Open MPI cannot join, and within one another."""
import json
import os
import shlex
import signal

import pytest

from harness import BUILD, VARIANT, open_mpi_version, program, run
from jobs import SUBJECT, started

PARENT = BUILD / "tests/transport/parent"
SYNTH = [program("weir-synth"), "--stages", "2x1us:64", "--records", "50"]
SUMMARY = shlex.join([*SYNTH, "-o", "/dev/null", "--summary"])

pytestmark = pytest.mark.skipif(VARIANT != "release", reason="Open MPI is not built with the sanitisers")


def ranks_in(folder):
    return {path.name: json.loads(path.read_text())["ranks"] for path in folder.iterdir()}


@pytest.mark.parametrize("variables, cause", [
    ({"PMI_RANK": "1", "PMI_SIZE": "3", "MPI_LOCALNRANKS": "3"}, "such as MPICH's mpiexec, started 3 processes"),
    ({"SLURM_STEP_NUM_TASKS": "3", "SLURM_PROCID": "1"}, "srun started 3 tasks without PMIx")], ids=["mpich", "srun"])
def test_a_launcher_that_open_mpi_cannot_join_is_named(variables, cause):
    result = run(*SYNTH, env=variables, status=1)
    assert cause in result.stderr and result.stdout == ""
    assert run(*SYNTH, env={**variables, "WEIR_ALONE": "1"}).stdout == run(*SYNTH).stdout


def test_a_program_typed_into_the_shell_of_srun_runs_alone():
    variables = {"SLURM_STEP_NUM_TASKS": "3", "SLURM_PTY_PORT": "1"}
    typed = run("/usr/bin/env", "script", "-qec", shlex.join([*SYNTH, "--quiet"]), "/dev/null", env=variables)
    assert typed.stdout == run(*SYNTH).stdout
    run(*SYNTH, env=variables, status=1)  # started by another srun from that shell


def test_mpirun_within_a_step_of_slurm_is_not_refused():
    run("/usr/bin/env", "SLURM_STEP_NUM_TASKS=5", *SYNTH, ranks=2)


def test_a_program_started_by_a_box_runs_alone(tmp_path):
    """The box is on rank 1, whose child must yet do the work of a first rank, such as printing its version."""
    command = f"{SUMMARY} child && {SYNTH[0]} --version | grep -q weir-synth"
    assert json.loads(run(PARENT, "command", ranks=2, cwd=tmp_path, env={"COMMAND": command}).stdout) == {"<status>": 0}
    assert ranks_in(tmp_path) == {"child": 1}


def test_a_box_can_launch_a_job_of_its_own(tmp_path):
    run(PARENT, "command", ranks=2, cwd=tmp_path, env={"COMMAND": f"{program('weir')} launch -n 3 {SUMMARY} child"})
    assert ranks_in(tmp_path) == {"child": 3}


def test_weir_alone_leaves_the_rank_to_another_program(tmp_path):
    alone = f"WEIR_ALONE=1 {SUMMARY}"
    run("/bin/sh", "-ec", f"{alone} before$PMIX_RANK; {SUMMARY} job; {alone} after$PMIX_RANK", ranks=2, cwd=tmp_path)
    assert ranks_in(tmp_path) == {"before0": 1, "before1": 1, "job": 2, "after0": 1, "after1": 1}


def test_a_second_program_joins_or_says_why_it_cannot(tmp_path):
    can = open_mpi_version() >= 5
    result = run("/bin/sh", "-ec", f"{SUMMARY} first; {SUMMARY} second", ranks=2, cwd=tmp_path, status=0 if can else 1)
    assert ranks_in(tmp_path) == ({"first": 2, "second": 2} if can else {"first": 2})
    assert can or "has been rank" in result.stderr and "WEIR_ALONE=1" in result.stderr


def test_a_second_program_in_a_job_of_one_rank_runs_alone(tmp_path):
    run("weir", "launch", "-n", 1, "sh", "-ec", f"{SUMMARY} first; {SUMMARY} second", cwd=tmp_path)
    assert ranks_in(tmp_path) == {"first": 1, "second": 1}


def test_a_rank_that_is_in_use_is_refused():
    """Without WEIR_JOINED, the child is like a program that runs beside the first."""
    result = run(PARENT, "command", ranks=2, env={"COMMAND": shlex.join(["env", "-u", "WEIR_JOINED", *SYNTH])})
    assert "another program is rank 1 of this job" in result.stderr and json.loads(result.stdout) == {"<status>": 256}


def test_half_a_line_stays_on_standard_output():
    result = run(PARENT, "halves", ranks=2)
    assert (result.stdout, result.stderr) == ("one\ntwo and three\n", "aside\n")


def test_a_warning_takes_no_output_with_it():
    result = run(PARENT, "tail", ranks=2)
    assert result.stdout == "".join(f"\n{n}" for n in range(20000))
    assert result.stderr.startswith("parent: warning: ") and result.stderr.count("still waiting in synchrocells") == 1


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="binding takes nothing from one core")
@pytest.mark.parametrize("binding", ["hwthread", "none"])
def test_binding_that_leaves_cores_unused_is_pointed_out(binding):
    result = run("/usr/bin/env", "mpirun", "--allow-run-as-root", "--bind-to", binding, "-np", 1,
                 "--mca", "btl", "self", "sh", "-c", shlex.join(SYNTH) + "; true")
    assert ("has bound the ranks on this host to 1 of" in result.stderr) == (binding != "none")


def test_nohup_is_heeded(tmp_path):
    with started(tmp_path, SUBJECT, "slow", launcher=["nohup"]) as job:
        os.kill(job.pid(0), signal.SIGHUP)
        job.await_inputs(job.status()["inputs"] + 10)
        job.ctl("drain")
        assert job.finish()[0] == 0
