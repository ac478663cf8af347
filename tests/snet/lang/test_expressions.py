"""Random tag expressions, written with as few parentheses as possible, against their trees' values."""
import operator
import random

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
