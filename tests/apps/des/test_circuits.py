"""The committed circuits, and fresh ones from the generator, against the standard's tables."""
import re

import pytest

from harness import BUILD, ROOT, run

FOLDER = ROOT / "apps" / "des"
GENERATOR = BUILD / "tests" / "apps" / "des" / "des-circuits"


def tables():
    text = (FOLDER / "standard.h").read_text().split("des_sboxes[8][4][16] =")[1].split(";")[0]
    numbers = [int(number) for number in re.findall(r"\d+", text)]
    return [numbers[start:start + 64] for start in range(0, 512, 64)]


def ternary(function, a, b, c):
    return function >> (4 * a + 2 * b + c) & 1


def check(header):
    """Evaluates each circuit on all 64 inputs, and returns the number of gates."""
    bodies = re.findall(r"\{(.*?)\}", header, re.DOTALL)
    assert len(bodies) == 8
    for body, table in zip(bodies, tables()):
        steps = re.sub(r"slice |\n *", "", re.sub(r", (g\d+ =)", r";\1", body)).replace("in[", "bits[")
        code = compile(steps, "circuit", "exec")
        for six in range(64):
            bits, out = [six >> shift & 1 for shift in range(5, -1, -1)], [None] * 4
            exec(code, {"bits": bits, "out": out, "TERNARY": ternary})
            expected = table[32 * bits[0] + 16 * bits[5] + (six >> 1 & 15)]
            assert [bit & 1 for bit in out] == [expected >> shift & 1 for shift in (3, 2, 1, 0)]
    return len(re.findall(r"g\d+ =", header))


@pytest.mark.parametrize("kind", ["binary", "ternary"])
def test_committed_circuits(kind):
    check((FOLDER / f"circuits_{kind}.h").read_text())


@pytest.mark.parametrize("kind", ["binary", "ternary"])
def test_search_shrinks_circuits_and_repeats_itself(kind):
    unsearched, searched, again = (run(GENERATOR, kind, 1, steps).stdout for steps in (1, 500, 500))
    assert check(searched) < 0.9 * check(unsearched)
    assert searched == again
