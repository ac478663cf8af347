"""JSON Lines through the identity net, against Python's json and base64."""
import base64
import json
import math
import random
import struct

import pytest

from harness import run


@pytest.fixture
def identity(tmp_path):
    (tmp_path / "a.snet").write_text("net a connect [];")

    def through(text, status=0):
        (tmp_path / "in.jsonl").write_bytes(text if isinstance(text, bytes) else text.encode())
        return run("weir", "run", "a.snet", "in.jsonl", cwd=tmp_path, status=status, encoding="utf-8")
    return through


def records(result):
    return [json.loads(line) for line in result.stdout.split("\n")[:-1]]


def test_random_records_come_back(identity):
    rng = random.Random(1)

    def text():
        return "".join(rng.choices("ab \"\\/\n\t<>~:,{é漢😀\u2028", k=rng.randrange(8)))

    def entry():
        return rng.choice([
            (f"<{rng.choice(['', '#'])}t{text()}>", rng.choice([0, -2**63, 2**63 - 1, rng.getrandbits(60)])),
            (f"<~r{text()}>", rng.uniform(-9, 9)),
            ("f" + text(), text()),
            ("b" + text(), {"base64": base64.b64encode(rng.randbytes(rng.randrange(9)) + b"\xff").decode()})])

    sent = [dict(entry() for _ in range(rng.randrange(6))) for _ in range(1000)]
    sent.append({"large": {"base64": base64.b64encode(rng.randbytes(3_000_000)).decode()}})
    received = records(identity("".join(json.dumps(record, ensure_ascii=rng.random() < 0.5) + "\n" for record in sent)))
    assert received == sent
    assert all(list(record) == sorted(record) for record in received)


def test_reals_are_written_as_python_writes_them(identity):
    rng = random.Random(2)
    powers = [2.0**n for n in range(-1074, 1024)] + [float(f"1e{n}") for n in range(-323, 309)]
    reals = [near for x in powers for near in (math.nextafter(x, 0), x, math.nextafter(x, math.inf))]
    reals += [x for x in struct.unpack("10000d", rng.randbytes(80000)) if math.isfinite(x)]
    reals += [round(rng.uniform(-1, 1) * 10**rng.randrange(18), rng.randrange(9)) for _ in range(5000)] + [0.0, -0.0]
    sent = "".join(f'{{"<~x>": {x:.17g}}}\n' for x in reals)
    assert identity(sent).stdout.splitlines() == [json.dumps({"<~x>": x}) for x in reals]


def test_other_writers_spellings_of_reals(identity):
    spellings = {"3": "3.0", "-0": "-0.0", "100000000000000000000": "1e+20", "25E-1": "2.5", "1e-999": "0.0"}
    spellings |= {text: f'"{name}"' for name in ("NaN", "Infinity", "-Infinity") for text in (name, f'"{name}"')}
    keys = ["<~x>", r"\u003c~x\u003e"]
    sent = "".join(f'{{"a":{{"base64":"aGk"}},"{key}" :{text},"<n>":1}}\n' for key in keys for text in spellings)
    expected = [f'{{"<n>": 1, "<~x>": {text}, "a": "hi"}}' for text in spellings.values()]
    assert identity(sent).stdout.splitlines() == expected * 2


def test_only_the_bytes_of_a_field_decide_how_it_is_written(identity):
    line = '{"a": {"base64": "aGk"}, "b": "\\u0000\\u0001", "c": {"base64": "-_8=\\n"}, "d": {"base64":""}, "<n>":3.0}'
    assert records(identity(line)) == [{"a": "hi", "b": {"base64": "AAE="}, "c": {"base64": "+/8="}, "d": "", "<n>": 3}]


@pytest.mark.parametrize("encoding, ending", [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-8", "\n \t\n\n")])
def test_other_spellings_of_a_file(identity, encoding, ending):
    assert records(identity(f'{{"x": "é"}}{ending}{{"<n>": 1}}'.encode(encoding))) == [{"x": "é"}, {"<n>": 1}]


@pytest.mark.parametrize("line, message", [
    ('{"<n>": 1,}', "in.jsonl:3:11: "),
    ('{"x": "a", "x": "b"}', "duplicate"),
    ('[{"<n>": 1}]', "must be a JSON object"),
    ('{\n  "<n>": 1\n}', "one to a line"),
    ('{"n": 1}', 'for a tag, write "<n>"'),
    ('{"x": null}', "must be a string"),
    ('{"<n>": "1"}', "without quotes"),
    ('{"<n>": 1.5}', 'must be an integer; for a real tag, write "<~n>"'),
    ('{"x": 1.5}', 'for a tag, write "<~x>"'),
    ('{"<~x>": "1.5"}', "without quotes"),
    ('{"<~x>": null}', "must be a number"),
    ('{"<~x>": 1e999}', "overflow"),
    ('{"<~x>": 1.25,}', "in.jsonl:3:15: "),
    ('{"<~x>": 01}', "invalid token"),
    ('{"<~x>": 1,5}', "expected"),
    ('{"<n>": NaN, "<~x>": 1}', "invalid token"),
    ('{"<~>": 1}', "must be spelt"),
    ('{"<n>": 9223372036854775808}', "too big"),
    ('{"<n": 1}', "must be spelt"),
    ('{"x": {"base64": "A"}}', "not valid base64"),
    ('{"x": {"base64": "AA==AA=="}}', "not valid base64"),
    pytest.param(json.dumps({f"<t{i}>": i for i in range(257)}), "at most 256 labels", id="wide"),
    pytest.param("[" * 100_000, "depth", id="deep"),
])
def test_a_bad_line_is_named(identity, line, message):
    errors = identity('{"<n>": 1}\n\n' + line + "\n", status=1).stderr
    assert "in.jsonl:3:" in errors and message in errors
