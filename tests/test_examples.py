"""The whole programs in examples/, built against the shared library as a user would."""
import json
import os
import random
import shutil
import signal
from collections import Counter

import pytest

from harness import BUILD, ROOT, VARIANT, run
from jobs import has_ended, started, wait_for

pytestmark = pytest.mark.skipif(VARIANT != "release", reason="they link the release library")


def build(compiler, name, folder, *flags):
    run(shutil.which(compiler), "-Wall", "-Wextra", "-Werror", *flags, ROOT / "examples" / f"{name}.c",
        f"-I{ROOT}/include", f"-L{BUILD}/lib", f"-Wl,-rpath,{BUILD}/lib", "-lweir", "-pthread", "-o", folder / name)
    return folder / name


@pytest.fixture(scope="module")
def word_count(tmp_path_factory):
    return build("cc", "word_count", tmp_path_factory.mktemp("examples"))


def make_text(lines):
    chance = random.Random(lines)
    words = [f"w{i}" for i in range(300)] + ["café", "x" * 2000]
    return "\n".join(chance.choice([" ", "\t", "  "]).join(chance.choices(words, k=chance.randrange(9)))
                     for _ in range(lines))


def check_counts(output, text):
    counts = Counter((number // 1000, word) for number, line in enumerate(text.split("\n")) for word in line.split())
    rows = [(int(window), word, int(count)) for window, count, word in map(str.split, output.splitlines())]
    assert sorted(rows) == sorted((*key, count) for key, count in counts.items())
    assert rows == sorted(rows, key=lambda row: (row[0], row[1].encode()))


@pytest.mark.parametrize("lines", [0, 1000, 2345])
def test_word_count_of_standard_input(word_count, lines):
    text = make_text(lines)
    check_counts(run(word_count, input=text, encoding="utf-8").stdout, text)


@pytest.mark.parametrize("ranks", [2, 3, 4])
def test_word_count_while_its_counts_move(word_count, tmp_path, ranks):
    text = make_text(12_500)
    (tmp_path / "book").write_text(text, encoding="utf-16", newline="\r\n")
    result = run(word_count, "book", "--remap", "shuffle", "--summary", "summary", ranks=ranks, cwd=tmp_path,
                 encoding="utf-8")
    check_counts(result.stdout, text)
    assert any(move["task"].endswith("/count") for move in json.loads((tmp_path / "summary").read_text())["moves"])


def test_word_count_names_a_missing_file(word_count, tmp_path):
    assert "absent: cannot open: No such" in run(word_count, "absent", cwd=tmp_path, status=1).stderr


def test_mpi_host(tmp_path):
    primes = set(range(2, 50_001))
    for divisor in range(2, 224):
        primes -= set(range(divisor * divisor, 50_001, divisor))
    host = build("mpicc", "mpi_host", tmp_path)
    for ranks in 1, 3:
        output = run(host, "--remap", "shuffle", ranks=ranks).stdout
        assert output == f"ranks: {ranks}, primes: {len(primes)}, their sum: {sum(primes)}\n"


def test_mpi_host_resumes_its_own_totals(tmp_path):
    """The first job is endless. The second is built to end a little after the checkpoint."""
    endless = build("mpicc", "mpi_host", tmp_path, "-DLAST_NUMBER=INT32_MAX")
    with started(tmp_path, endless, "--checkpoint", "saved", "--checkpoint-every", "off", ranks=2,
                 cwd=tmp_path) as job:
        job.await_inputs(2000)
        job.ctl("checkpoint")
        last = int(job.status()["inputs"]) + 5000
        pids = [job.pid(0), job.pid(1)]
        os.kill(pids[1], signal.SIGKILL)
        wait_for(lambda: all(map(has_ended, pids)))
    sieve = bytearray([0, 0] + [1] * (last - 1))
    for divisor in range(2, int(last ** 0.5) + 1):
        sieve[divisor * divisor::divisor] = bytes(len(range(divisor * divisor, last + 1, divisor)))
    primes = [n for n, is_prime in enumerate(sieve) if is_prime]
    host = build("mpicc", "mpi_host", tmp_path, f"-DLAST_NUMBER={last}")
    output = run(host, "--checkpoint", "saved", "--summary", "summary", ranks=3, cwd=tmp_path).stdout
    assert output == f"ranks: 3, primes: {len(primes)}, their sum: {sum(primes)}\n"
    assert json.loads((tmp_path / "summary").read_text())["resumed_inputs"] >= 2000
    assert not list((tmp_path / "saved").iterdir())
