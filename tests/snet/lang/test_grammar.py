"""What the parser accepts, and how it refuses the rest."""
import pytest

from harness import run


def check(tmp_path, text, name="a.snet", status=0, memory=None):
    (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return run("weir", "check", name, cwd=tmp_path, status=status, timeout=30, memory=memory)


EVERYTHING = """<metadata><net name="main"><wrapper value="x"/></net></metadata>
/* Größe: a comment
   of two lines */
type point = {x, <n>};
type shape = point | {<#k>};
typesig step = shape -> {y}, {z} -> ..., {w} ->, -> {v};
box hinted((x=, <n=>, <m>=) -> (y) | ());
net main (point -> {y}) {
  <metadata/>
  box hinted((x, <n>) -> (y));  // hides the other
  net inner connect hinted;
} connect inner!@<n>@0x1;
net unused (step, {q} -> point) connect [];
"""


def test_the_net_named_like_the_file_or_else_the_last(tmp_path):
    assert check(tmp_path, EVERYTHING, "main.snet").stdout == "net main ({<n>, x} -> {y})\n"
    assert check(tmp_path, EVERYTHING, "inner.snet").stdout.startswith("net unused (")


@pytest.mark.parametrize("encoding, ending", [
    ("utf-8-sig", "\n"), ("utf-16", "\r\n"), ("utf-16-be", "\n"), ("cp1252", "\r\n"), ("utf-8", "\r")])
def test_other_spellings_of_a_file(tmp_path, encoding, ending):
    text = EVERYTHING.replace("\n", ending).encode(encoding)
    assert check(tmp_path, text, "main.snet").stdout == "net main ({<n>, x} -> {y})\n"


def test_keywords_may_be_labels_and_a_guard_may_precede_a_split(tmp_path):
    text = "net a connect [{net,<min>,<if>} -> {box=net,<max=min max if>}] * {<max>} if <max>0> !! <k>;"
    assert "{<if>, <k>, <min>, net} -> {<k>, <max>, box}" in check(tmp_path, text).stdout


def test_an_error_shows_the_line_and_a_caret(tmp_path):
    result = check(tmp_path, "box scale((x) -> (x));\nnet a connect\n\t/* é */ [] .. scael;\n", status=1)
    assert result.stderr == ('a.snet:3:16: error: no box or net named "scael" is defined before here; '
                             'did you mean "scale"?\n  \t/* é */ [] .. scael;\n  \t              ^\n')


@pytest.mark.parametrize("text, place, message", [
    ("", "1:1", "no net is defined"),
    ("box b((x) -> (y))\nnet a connect b;", "1:18", 'expected ";"'),
    ("nte a connect [];", "1:1", 'did you mean "net"?'),
    ("net a conect [];", "1:7", 'did you mean "connect"?'),
    ("net a connect [] ..", "1:20", "but the text ends"),
    ("net a connect a;", "1:15", 'no box or net named "a"'),
    ("net a {net b connect [];} connect b; net c connect b;", "1:52", "local to another net"),
    ("net a connect [];\nnet a connect [];", "2:5", "already defined, on line 1"),
    ("type point = {x}; net a (piont -> {y}) connect [];", "1:26", 'did you mean "point"?'),
    ("#include <x.h>\nnet a connect [];", "1:1", "cpp -P"),
    ("net a connect\n  #define X\n[];", "2:3", "cpp -P"),
    ("net a connect []; /* open", "1:19", "comment has no end"),
    ("<metadata> net a connect [];", "1:1", "no </metadata>"),
    ("net a connect [{x} -> {y}];", "1:24", "the pattern {x} has no field y"),
    ("net a connect [{<n>} -> {n}];", "1:26", 'did you mean "<n>"?'),
    ("net a connect [{<#k>} -> {<n=k>}];", "1:30", 'did you mean "<#k>"?'),
    ("net a connect [{x} -> {x}, {x}];", "1:26", 'separated by ";"'),
    ("net a connect [{<n>} -> if <n=1> then {} else {}];", "1:30", 'write "=="'),
    ("net a connect [{<n>} -> if <n> then {}];", "1:39", 'expected "else"'),
    ("net a connect [{} -> {<n=1.5>}];", "1:26", "holds an integer; use floor, ceil or round, or the real tag <~n>"),
    ("net a connect [{<~x>} -> {<#n=1+~x>}];", "1:31", "<#n> holds an integer"),
    ("net a connect [{<~x>} -> {<~y=x>}];", "1:31", 'did you mean "<~x>"?'),
    ("net a connect [{<~x>} -> {<~y=~x%2>}];", "1:33", "its left operand is a real number"),
    ("net a connect [{<~x>} -> {<y=1&&~x>}];", "1:31", "neither true nor false"),
    ("net a connect [{<~x>} -> {<y=!~x>}];", "1:30", "neither true nor false"),
    ("net a connect [{<~x>} -> {<y=~x?1:2>}];", "1:30", "neither true nor false"),
    ("net a connect [] * {<~x>} if <~x>;", "1:31", "neither true nor false"),
    ("net a connect [{} -> {<~x=1e999>}];", "1:27", "too large for a double"),
    ("net a connect [{} -> {<~x=1.5f>}];", "1:27", "not a number"),
    ("net a connect [] ! <~x>;", "1:20", "cannot be on a real tag"),
    ("net a connect [] @ 1.5;", "1:20", "not an integer"),
    ("net a connect [{} -> {<n=09>}];", "1:26", "octal"),
    ("net a connect [{} -> {<n=9223372036854775809>}];", "1:26", "does not fit"),
    ("net a connect [] @ 4294967296;", "1:20", "a rank is at most"),
    ("net a connect [] → [];", "1:17", 'found "→"'),
    ("box i(-> ...); net a connect i ! <k>;", "1:30", "must list its outputs"),
])
def test_error(tmp_path, text, place, message):
    errors = check(tmp_path, text, status=1).stderr
    assert errors.startswith(f"a.snet:{place}: error: ") and message in errors


DEEP = 100_000
TOO_MUCH = {
    "parentheses": ("net a connect " + "(" * DEEP + "[]" + ")" * DEEP + ";", "200 deep"),
    "postfixes": ("net a connect []" + "@0" * DEEP + ";", "200 deep"),
    "scopes": ("net a {" * DEEP, "200 deep"),
    "aliases": ("net n0 connect [];" + "".join(f"net n{i + 1} connect n{i};" for i in range(DEEP)), "200 deep"),
    "negations": ("net a connect [{}->{<n=" + "-" * DEEP + "1>}];", "200 deep"),
    "sums": ("net a connect [{}->{<n=" + "1+" * DEEP + "1>}];", "200 deep"),
    "conditions": ("net a connect [{}->{<n=" + "1?1:" * DEEP + "1>}];", "200 deep"),
    "doubled nets": ("net n0 connect [];" + "".join(f"net n{i + 1} connect n{i}..n{i};" for i in range(99)),
                     "1000000 parts"),
    "doubled types": ("type t0={};" + "".join(f"type t{i + 1}=t{i}|t{i};" for i in range(99)), "4096 variants"),
    "nested wide choices": ("net a connect " + "(" * 90 + "|".join(f"[{{x{i}}}->]" for i in range(30_000))
                            + ")@0|[]" * 90 + ";", "grows too large"),
    "labels": ("net a connect [{" + ",".join(f"x{i}" for i in range(DEEP)) + "}->];", "256 labels"),
    "input lists": ("box b(" + "(x)|" * DEEP + "(x)->);", "64 input lists"),
    "slots": ("net a connect [|" + "{}," * DEEP + "{}|];", "64 patterns"),
    "name": ("net " + "a" * DEEP, "255 bytes"),
}


@pytest.mark.parametrize("case", TOO_MUCH)
def test_limit(tmp_path, case):
    text, message = TOO_MUCH[case]
    errors = check(tmp_path, text, status=1, memory=1 << 30).stderr
    assert message in errors and len(errors) < 600


def test_many_definitions(tmp_path):
    boxes = "".join(f"box b{i}((x{i}) -> (x{i + 1}));\n" for i in range(20_000))
    text = boxes + "net a connect " + " .. ".join(f"b{i}" for i in range(20_000)) + ";"
    assert check(tmp_path, text).stdout == "net a ({x0} -> {x20000})\n"
