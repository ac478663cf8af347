"""Random tag expressions, written with as few parentheses as possible, against their trees' values."""
import math
import operator
import random
from fractions import Fraction

import pytest

from harness import run
from snet.lang.programs import run_net


def wrap(value):
    return (value + 2**63) % 2**64 - 2**63


def divide(a, b):
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


LEVELS = [{"||": None}, {"&&": None}, {"==": operator.eq, "!=": operator.ne},
          {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
          {"+": operator.add, "-": operator.sub},
          {"*": operator.mul, "/": divide, "%": lambda a, b: a - b * divide(a, b)}, {" min ": min, " max ": max}]
PREFIXES = {"!": operator.not_, "-": operator.neg, "abs ": abs}
TAGS = {"a": -2**63, "b": -1, "c": 2**63 - 1, "#k": 5, "zero": 0}


def expression(rng, depth, least=-1):
    """The text, and a function that gives its value. It binds at least as tightly as level `least`."""
    if depth == 0 or rng.random() < 0.1:
        text, value = rng.choice([*TAGS.items(), ("7", 7), ("0x1F", 31), ("010", 8), ("3uL", 3)])
        return text, lambda: value
    level = rng.randrange(-1, len(LEVELS) + 1)
    if level == -1:
        (x, test), (y, first), (z, second) = (expression(rng, depth - 1, tightness) for tightness in (0, -1, -1))
        text, value = f"{x}?{y}:{z}", lambda: first() if test() else second()
    elif level == len(LEVELS):
        (symbol, function), (x, operand) = rng.choice(list(PREFIXES.items())), expression(rng, depth - 1, level)
        text, value = symbol + x, lambda: function(operand())
    else:
        symbol, function = rng.choice(list(LEVELS[level].items()))
        (x, left), (y, right) = expression(rng, depth - 1, level), expression(rng, depth - 1, level + 1)
        lazy = {"||": lambda: bool(left() or right()), "&&": lambda: bool(left() and right())}
        text, value = x + symbol + y, lazy.get(symbol, lambda: function(left(), right()))
    return text if level >= least else f"({text})", lambda: wrap(int(value()))


def test_random_expressions(tmp_path):
    rng = random.Random(1)
    cases = {"a/b": -2**63, "a%b": 0, "abs a": -2**63, "-9223372036854775808": -2**63, "zero&&1/zero": 0}
    while len(cases) < 3000:
        text, value = expression(rng, 4)
        try:
            cases[text] = value()
        except ZeroDivisionError:
            pass
    pattern = ",".join(f"<{name}>" for name in TAGS)
    action = ";\n".join(f"{{<r={text}>}}" for text in cases)
    results = run_net(tmp_path, f"[{{{pattern}}} -> {action}]", [TAGS]).records
    assert dict(zip(cases, (record["r"] for record in results))) == cases


REALS = {"~x": 0.1, "~y": -2.5, "~large": 1e300, "n": 7}
ROUNDINGS = {"floor ": math.floor, "ceil ": math.ceil,
             "round ": lambda x: int(math.copysign(math.floor(abs(Fraction(x)) + Fraction(1, 2)), x))}


def mixed_expression(rng, depth):
    """The text and the value of an expression over integers and reals. Raises if it would be out of range."""
    if depth == 0:
        return rng.choice([*REALS.items(), ("2", 2), ("1.5", 1.5), (".25", .25), ("3.", 3.), ("2e-3", 2e-3)])
    (x, a), (y, b) = mixed_expression(rng, depth - 1), mixed_expression(rng, rng.randrange(depth))
    kind = type(a + b)
    operators = {**LEVELS[2], **LEVELS[3], **LEVELS[4], **LEVELS[6], "*": operator.mul,
                 "/": divide if kind is int else operator.truediv}
    prefixes = {**ROUNDINGS, "-": operator.neg, "abs ": abs}
    symbol = rng.choice([*operators, *prefixes, "?"])
    if symbol == "?":
        text, value = f"({x}>{y}?{x}:{y})", kind(a if a > b else b)
    elif symbol in prefixes:
        text, value = symbol + x, prefixes[symbol](a)
    else:
        text, value = f"({x}{symbol}{y})", operators[symbol](kind(a), kind(b))
    if not abs(value) < (math.inf if isinstance(value, float) else 2**53):
        raise OverflowError
    return text, int(value) if isinstance(value, bool) else value


def test_random_expressions_with_reals(tmp_path):
    rng = random.Random(1)
    cases = {"~r=1/0.0": "Infinity", "~r=-~large*~large": "-Infinity", "~r=0./0": "NaN", "r=0./0==0./0": 0,
             "r=0./0!=0./0": 1, "~r=(0./0) max 2": 2.0, "~r=2 min (0./0)": 2.0, "~r=n/2": 3.0, "~r": 0.0,
             "r=round ~y": -3, "r=floor 9007199254740993": 2**53 + 1}
    while len(cases) < 2000:
        try:
            text, value = mixed_expression(rng, 3)
        except (ZeroDivisionError, OverflowError):
            continue
        cases[f"{'~' * isinstance(value, float)}r={text}"] = value
    pattern = ",".join(f"<{name}>" for name in REALS)
    action = ";\n".join(f"{{<{text}>}}" for text in cases)
    results = run_net(tmp_path, f"[{{{pattern}}} -> {action}]", [REALS]).records
    assert {text: repr(*record.values()) for text, record in zip(cases, results)} == {
        text: repr(value) for text, value in cases.items()}


@pytest.mark.parametrize("net", ["[{<~x>} -> {<n=floor ~x>}]", "[] * {<~x>} if <ceil ~x>"])
@pytest.mark.parametrize("value", ["NaN", 2.0**63])
def test_rounding_what_is_no_integer_fails(tmp_path, net, value):
    errors = run_net(tmp_path, net, [{"~x": value}], status=1).stderr
    assert f"the record {{<~x>={value}}} causes NaN, or a number beyond 64 bits, to be rounded in" in errors


def test_a_guard_ends_before_a_split_on_a_field(tmp_path):
    net = "[{<n>} -> {<n=n-1>}] * {<n>} if <1 > !n> !! word"
    (tmp_path / "a.snet").write_text(f"net a connect {net};")
    result = run("weir", "run", tmp_path / "a.snet", input='{"<n>": 0, "word": "a"}')
    assert result.stdout == '{"<n>": -1, "word": "a"}\n'
