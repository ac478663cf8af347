"""What is checked on the Verilog's text: lint, and the proof of the accumulator's forwarding."""
import re

import pytest
from apps.device.devices import needs_hardware_tools
from harness import ROOT, run

HARDWARE = ROOT / "apps/graph/hardware"
FORWARDING = "forward ? written : stored"


def tool(*words, **options):
    return run("/usr/bin/env", *words, **options)


def test_c_and_verilog_have_the_same_numbers():
    numbers = re.findall(r"`define ((?:FRAME|COMMAND|REPLY|CENSUS|PROTOCOL)_\w+|EDGE_[LR]\w+) \d+'d(\d+)",
                         (HARDWARE / "protocol.vh").read_text())
    assert len(numbers) > 30
    checks = "".join(f'_Static_assert({name} == {number}, "");\n' for name, number in numbers)
    tool("cc", "-fsyntax-only", "-include", ROOT / "apps/graph/device/protocol.h", "-xc", "-", input=checks)


@needs_hardware_tools
@pytest.mark.parametrize("top, parameters", [
    ("up5k", ""), ("up5k", "BANK_BITS=0 CYCLES_PER_BIT=104"),
    ("maestro", "VERTEX_BITS=1 BANK_BITS=0 ROW_BITS=1 BUFFER_BITS=4"),
    ("maestro", "VERTEX_BITS=16 BANK_BITS=2 ROW_BITS=20 BUFFER_BITS=11"),
    ("maestro", "VERTEX_BITS=22 BANK_BITS=6 ROW_BITS=18 BUFFER_BITS=14")])
def test_lint_is_clean(top, parameters):
    done = tool("verilator", "--lint-only", "-Wall", "--default-language", "1364-2005", "-y", HARDWARE,
                *(f"-G{setting}" for setting in parameters.split()), HARDWARE / f"{top}.v")
    assert "%Warning" not in done.stderr
    assert not any("lint_off" in file.read_text() for file in HARDWARE.glob("*.v"))


def prove(accumulator, folder):
    """Gives the verdicts on the first cycles and on the step of the induction."""
    (folder / "accumulator.v").write_text(accumulator)
    files = f"accumulator.v {HARDWARE}/combiner.v {ROOT}/tests/apps/device/forwarding.sv"
    # Without async2sync, Yosys 0.52 silently leaves out the assertions.
    tool("yosys", "-q", "-p", f"read_verilog -sv -formal {files}; prep -flatten -top forwarding; async2sync; dffunmap; "
         "write_smt2 proof.smt2", cwd=folder)
    assert (folder / "proof.smt2").read_text().count("yosys-smt2-assert") == 2
    runs = (tool("yosys-smtbmc", "-s", "z3", "--unroll", "-t", 4, *mode, "proof.smt2", cwd=folder, status=None)
            for mode in (["--presat"], ["-i"]))
    return [re.search(r"Status: (\w+)", done.stdout)[1] for done in runs]


@needs_hardware_tools
def test_forwarding_is_proved(tmp_path):
    assert prove((HARDWARE / "accumulator.v").read_text(), tmp_path) == ["PASSED", "PASSED"]


@needs_hardware_tools
@pytest.mark.parametrize("right, wrong", [(FORWARDING, "stored"), ("write && write_address == address", "write")],
                         ids=["removed", "for any word"])
def test_the_proof_fails_with_wrong_forwarding(right, wrong, tmp_path):
    text = (HARDWARE / "accumulator.v").read_text()
    assert text.count(right) == 1
    assert prove(text.replace(right, wrong), tmp_path)[0] == "FAILED"
