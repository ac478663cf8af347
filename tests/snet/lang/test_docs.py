"""Runs every example of the tutorial, the language reference, the recipes and the examples folder.

A block is a file if its first line is a comment with the name. Other `c` blocks add to first.c, each with a new main,
and any other `snet` block is a net followed by what it gives. A `console` block is commands with what they print.
"""
import itertools
import json
import re
import shlex

import pytest

from harness import BUILD, ROOT, VARIANT, mpirun, run

SANITIZER = {"release": "", "asan": "-fsanitize=address,undefined", "tsan": "-fsanitize=thread"}[VARIANT]
PRELUDE = f"""exec 2>&1
cc() {{ command cc {SANITIZER} "$@"; }}
mpirun() {{ command {shlex.join(mpirun(2))} "${{@:3}}"; }}
"""


def blocks(text):
    return re.findall(r"^```(\w*)\n(.*?)^```$", text, re.M | re.S)


def page(name):
    return (ROOT / "docs" / name).read_text()


# Each recipe must work without the files of the others.
SESSIONS = {name: page(name) for name in ("tutorial.md", "language.md", "snet-users.md")}
SESSIONS |= {section.split("\n")[0]: section for section in page("recipes.md").split("\n## ")[1:]}


def shell(commands, folder):
    for name, target in ("build", BUILD), ("include", ROOT / "include"), ("examples", ROOT / "examples"):
        if not (folder / name).exists():
            (folder / name).symlink_to(target)
    return run("/bin/bash", "-c", PRELUDE + commands, cwd=folder, status=None).stdout


@pytest.mark.parametrize("session", SESSIONS)
def test_sessions(session, tmp_path):
    assert "```console" in SESSIONS[session]
    functions = ""
    for language, text in blocks(SESSIONS[session]):
        if name := re.match(r"(?://|#|<!--) (\w+\.\w+)( -->)?\n", text):
            (tmp_path / name[1]).write_text(text)
        elif language == "c":
            (tmp_path / "first.c").write_text(functions + text)
            functions += text[:text.index("int main(")]
        elif language == "console":
            commands = "".join(re.findall(r"^\$ (.*\n)", text, re.M))
            assert shell(commands, tmp_path) == re.sub(r"^\$ .*\n", "", text, flags=re.M)
        else:
            assert language == "text" or (language, session) == ("snet", "language.md")


def records(text):
    return [{f"<{name}>": json.loads(value) for name, value in re.findall(r"([#~]?\w+)=(-?[\d.]+)", record)}
            for record in re.findall(r"\{.*?\}", text)]


CLAIMS = [(text.splitlines()[0], claim) for language, text in blocks(page("language.md"))
          if language == "snet" and not text.startswith("//") for claim in text.splitlines()[1:]]


@pytest.mark.parametrize("net, claim", CLAIMS)
def test_claim(net, claim, tmp_path):
    given, verb, result = re.fullmatch(r"// (.*) (gives|fails)(.*)", claim).groups()
    (tmp_path / "a.snet").write_text(f"net a connect {net};")
    output = run("weir", "run", tmp_path / "a.snet", status=int(verb == "fails"),
                 input="".join(json.dumps(record) + "\n" for record in records(given))).stdout
    arrange = sorted if "any order" in result else list
    assert arrange(output.splitlines()) == arrange(json.dumps(record, sort_keys=True) for record in records(result))


def collatz_steps(n):
    return 0 if n == 1 else 1 + collatz_steps(3 * n + 1 if n % 2 else n // 2)


def queens(size):
    for columns in itertools.permutations(range(1, size + 1)):
        if all(len({column + sign * row for row, column in enumerate(columns)}) == size for sign in (1, -1)):
            yield {"<size>": size, "<board>": int("".join(map(str, columns)))}


RESULTS = {
    "collatz": [{"<n>": 27, "<steps>": collatz_steps(27)}],
    "queens": list(queens(8)),
    "orders": [{"<id>": 1, "item": "kettle"}, {"<id>": 2, "item": "teapot"}, {"<id>": 3, "item": "lamp", "<owed>": 25}],
    "words": [{"<length>": 3, "<count>": 2, "first": "the"}, {"<length>": 4, "<count>": 3, "first": "goes"},
              {"<length>": 5, "<count>": 1, "first": "water"}],
}


@pytest.mark.parametrize("name", sorted(path.stem for path in (ROOT / "examples").glob("*.snet")))
def test_the_commands_at_the_top_of_an_example(name, tmp_path):
    commands = "".join(re.findall(r"^//     (.*\n)", (ROOT / "examples" / f"{name}.snet").read_text(), re.M))
    output = shell("PATH=build/bin:$PATH\n" + commands, tmp_path)
    assert sorted(output.splitlines()) == sorted(json.dumps(record, sort_keys=True) for record in RESULTS[name])
