"""Signatures, rejections and warnings, as `weir check` gives them."""
import re
import shutil
import subprocess
import xml.etree.ElementTree as ElementTree

import pytest

from harness import run

BOXES = """box init(-> (x)); box f((x) -> (y)); box g((y, <k>) -> (z) | (<error>)); box sink((z) ->);
box either((a) -> (b) | (c)); box both((x, <n>) | (<tick>) | (x) -> (y));
"""


def check(expression, *arguments, declared="", status=0):
    return run("weir", "check", "-", *arguments, input=f"{BOXES}net n {declared} connect {expression};", status=status)


def mappings(result):
    text = re.fullmatch(r"net n \((.*)\)\n", result.stdout, re.S)[1]
    return [line.replace(" ", "") for line in text.split(",\n")]


@pytest.mark.parametrize("expression, expected", [
    ("[]", ["{}->{}"]),
    ("[{<a>}->{<b>}] .. [{<b>,<c>}->{<d>}]", ["{<a>,<c>}->{<d>}"]),
    ("f .. g", ["{<k>,x}->{<error>}|{z}"]),
    ("f | []", ["{}->{}", "{x}->{y}"]),
    ("f ! <t>", ["{<t>,x}->{<t>,y}"]),
    ("f * {y}, {<stop>}", ["{<stop>}->{<stop>}", "{x}->{y}", "{y}->{y}"]),
    ("(f | [{y}->{z=y}]) \\ {y}", ["{x}->{z}", "{y}->{z}"]),
    ("[|{a},{b}|] * {a,b}", ["{a}->{a,b}", "{a,b}->{a,b}", "{b}->{a,b}"]),
    ("either .. ([{b,p}->{}] | [{c,q}->{}])", ["{a,p}->{}", "{a,q}->{}"]),
    ("([{a}->{b=a}] | [{a}->{c=a}]) .. ([{b}->{}] | [{c}->{}])", ["{a}->{}"]),
    ("[{a}->] .. f", ["{a}->"]),
    ("[] .. [{<#k>}->{}]", ["{<#k>}->{}"]),
    ("[{a}->{<#k>};{}] .. ([{<#k>,b}->{}] | [{<#j>,c}->{}] | [{}->{}])", ["{a}->{}", "{a,b}->{}|{b}"]),
    ("both .. g", ["{<k>,<n>,x}->{<error>}|{z}", "{<k>,<tick>}->{<error>}|{z}", "{<k>,x}->{<error>}|{z}"]),
    ("[{}->{<tick>,<n>}] .. both", ["{}->{<n>,y}", "{x}->{<tick>,y}"]),
    ("((init | [{a}->]) .. f) ! <t>", ["{<t>,a}->{y}"]),
    ("(init | [{a}->]) * {x}", ["{a}->{x}", "{x}->{x}"]),
    ("init .. f", ["->{y}"]),
    ("(init | []) .. f", ["{x}->{y}", "->{y}"]),
])
def test_signature(expression, expected):
    result = check(expression)
    assert (mappings(result), result.stderr) == (expected, "")


def test_a_declared_signature_narrows():
    assert mappings(check("f | []", declared="({x, <id>} -> {y})")) == ["{<id>,x}->{<id>,y}"]


@pytest.mark.parametrize("expression, column, message", [
    ("f .. f", 21, 'the box "f" needs x, but the box "f" before it consumes that'),
    ("init .. f .. g", 29, 'the box "g" needs <k>, but gets {y} from the box "f"'),
    ("init .. f ! <t>", 26, "the split on <t> needs <t>"),
    ("(init | []) .. g", 31, 'the box "g" needs y'),
    ("(f .. f) !! <t> @ 1", 22, "needs x"),
    ("(f .. f) \\ {y}", 22, "needs x"),
    ("[{}->{<#k>}] .. f", 32, "does not name the binding tag <#k>"),
    ("f .. [{y,<#k>}->]", 21, "needs <#k>"),
    ("init .. (g | sink)", 27, "gets {x} from the box \"init\", but its branches take {<k>, y} | {z}"),
    ("init .. (f .. f) * {z}", 30, "needs x"),
    ("init .. f .. both", 29, 'the box "both" gets {y} from the box "f", but takes {x, <n>} | {<tick>} | {x}'),
    ("init .. init", 24, "(init | [])"),
    ("init .. [{x}->{<count>}] .. [{<conut>}->]", 44, 'did you mean "<count>"?'),
])
def test_a_net_that_is_certain_to_fail_is_rejected(expression, column, message):
    result = check(expression, status=1)
    assert result.stderr.startswith(f"standard input:3:{column}: error: ") and message in result.stderr
    assert result.stdout == ""


@pytest.mark.parametrize("expression", [
    "f .. sink",                            # z may be inherited
    "either .. [{b}->]",                    # the box may never emit (c)
    "init .. [{x}->if <1> then {} else {x}] .. f",
    "(init | []) .. [|{x},{<k>}|] .. f .. g",
    "f .. [|{x},{y}|] .. []",
])
def test_a_net_that_may_work_is_accepted(expression):
    assert check(expression).stderr == ""


@pytest.mark.parametrize("expression, declared, message", [
    ("f .. f | []", "", "needs x"),
    ("(f .. f) * {z}", "", "needs x"),
    ("f .. g", "({x} -> {z})", "is declared to take {x}, where the box \"g\" needs <k>"),
    ("f", "({x} -> {why})", "is declared to give {why}, but never does"),
])
def test_what_cannot_be_meant_is_a_warning(expression, declared, message):
    errors = check(expression, declared=declared).stderr
    assert errors.count(": warning: ") == 1 and message in errors


OPTIONAL_STAGES = " .. ".join(f"([{{a{i}}}->{{b{i}=a{i}}}] | [])" for i in range(60))


def test_a_type_of_2_to_the_60_variants_matters_only_in_a_branch():
    check(OPTIONAL_STAGES)
    assert "declare the branch's signature" in check(f"{OPTIONAL_STAGES} | f", status=1).stderr
    run("weir", "check", "-", input=f"net s ({{a0}} -> ...) connect {OPTIONAL_STAGES}; net n connect s | [];")


def test_deeply_nested_loops_are_checked_in_bounded_time():
    expression = "f"
    for i in range(90):
        expression = f"({expression} | [{{t{i}}}->{{u{i}=t{i}}};{{v{i}=t{i}}}]) * {{u{i}}}"
    run("weir", "check", "-", input=f"{BOXES}net n connect {expression};", timeout=30)


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
def test_graphviz_shows_the_text_as_written():
    condition = "[{<n>} -> if <n<1 && n>-1> then {} else]"
    source = check(f"((f || {condition}) !!@ <k> .. (init|[]) .. [|{{a}},{{b}}|] ** {{a,b}}) \\ {{x}} @ 2 .. sink",
                   "--format", "dot").stdout
    drawing = subprocess.run(["dot", "-Tsvg"], input=source, capture_output=True, text=True, check=True, timeout=60)
    texts = {element.text for element in ElementTree.fromstring(drawing.stdout).findall(".//{*}text")}
    assert {"init", "f", "sink", condition, "[|{a},{b}|]", "||", "**", "\\", "!!@ <k>", "@ 2"} <= texts
    assert drawing.stderr == ""
