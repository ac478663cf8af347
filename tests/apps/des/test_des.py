"""weir-des against OpenSSL and the NIST vectors."""
import re
import signal
import subprocess

import pytest

from apps.des.peer import CHUNK, IV, KEY, noise, openssl
from harness import program, public_data, run


def des(action, data, key, mode, *options, iv=IV, **settings):
    return run("weir-des", action, "--key", key, "--mode", mode, *(["--iv", iv] if mode != "ecb" else []), *options,
               input=data, text=False, **settings)


def skip_unless_offered(kernel):
    result = des("encrypt", b"", KEY, "ecb", "--kernel", kernel, status=None)
    if kernel != "portable" and b"cannot run" in result.stderr:
        pytest.skip(f"this processor has no {kernel}")


@pytest.mark.parametrize("mode", ["ecb", "ctr", "cbc", "cfb", "ofb"])
@pytest.mark.parametrize("size", [0, 1, 7, 8, 9, CHUNK - 8, CHUNK - 1, CHUNK, CHUNK + 1, 2 * CHUNK])
def test_lengths_around_blocks_and_chunks(mode, size):
    plain = noise(size)
    secret = openssl(plain, KEY[:16], mode)
    assert des("encrypt", plain, KEY[:16], mode).stdout == secret
    assert des("decrypt", secret, KEY[:16], mode).stdout == plain


@pytest.mark.parametrize("kernel", ["portable", "avx2", "avx512"])
def test_every_key_size_and_mode(kernel):
    skip_unless_offered(kernel)
    plain = noise(CHUNK + 5000)
    for key in KEY[:16], KEY[:32], KEY:
        for mode in "ecb", "ctr", "cbc", "cfb":
            secret = openssl(plain, key, mode, "-nopad")
            assert des("encrypt", plain, key, mode, "--no-pad", "--kernel", kernel).stdout == secret
            assert des("decrypt", secret, key, mode, "--no-pad", "--kernel", kernel).stdout == plain


def nist_cases(path):
    """Yields (action, key, iv, input, output), with the ECB cases that share a key joined."""
    for action, section in zip(("encrypt", "decrypt"), path.read_text().split("[DECRYPT]")):
        joined = {}
        for case in section.split("COUNT")[1:]:
            values = dict(re.findall(r"(\w+) = (\w+)", case))
            key = values.get("KEYs") or values["KEY1"] + values["KEY2"] + values["KEY3"]
            plain, secret = joined.setdefault((key, values.get("IV")), (bytearray(), bytearray()))
            plain += bytes.fromhex(values["PLAINTEXT"])
            secret += bytes.fromhex(values["CIPHERTEXT"])
        for (key, iv), texts in joined.items():
            yield action, key, iv, *(texts if action == "encrypt" else reversed(texts))


@pytest.mark.parametrize("kernel", ["portable", "avx2", "avx512"])
def test_nist_vectors(kernel):
    files = sorted(public_data("data/des").glob("*.rsp"))
    skip_unless_offered(kernel)
    cases = [case for path in files for case in nist_cases(path)]
    assert len(cases) >= 2 * len(files) > 0
    for action, key, iv, given, expected in cases:
        mode = "cbc" if iv else "ecb"
        assert des(action, given, key, mode, "--no-pad", "--kernel", kernel, iv=iv).stdout == expected


@pytest.mark.parametrize("action, mode, ranks", [
    ("encrypt", "cbc", 2), ("decrypt", "cbc", 3), ("encrypt", "ctr", 2), ("decrypt", "ecb", 1)])
def test_ranks_and_moves_change_nothing(action, mode, ranks, tmp_path):
    plain = noise(40 * CHUNK + 3)
    secret = openssl(plain, KEY, mode)
    given, expected = (plain, secret) if action == "encrypt" else (secret, plain)
    (tmp_path / "in").write_bytes(given)
    # Only rank 0 has standard input, so the others can get the key only from records.
    run("weir-des", action, "--key-file", "-", "--mode", mode, "--iv", IV, tmp_path / "in", "-o", tmp_path / "out",
        "--workers", 2, "--placement", "round-robin", "--remap", "shuffle", ranks=ranks, input=KEY)
    assert (tmp_path / "out").read_bytes() == expected


@pytest.mark.parametrize("text, encoding", [
    ("0123456789abcdef\n", "ascii"), ("\r\n0x0123456789ABCDEF \r\n", "utf-8-sig"),
    ("01:23:45:67:89:ab:cd:ef", "utf-16"), ("0123 4567\n89ab cdef\n", "utf-16-be")])
def test_key_files_in_any_spelling(text, encoding, tmp_path):
    (tmp_path / "key").write_text(text, encoding)
    result = run("weir-des", "encrypt", "--no-pad", "--key-file", tmp_path / "key", input=b"Now is t", text=False)
    assert result.stdout.hex() == "3fa40e8a984d4815"


@pytest.mark.parametrize("arguments, status, message", [
    (["encrypt", "--key", "0123"], 2, "bad key length: 4 hexadecimal digits"),
    (["encrypt", "--key", KEY * 2], 2, "bad key length: 96"),
    (["encrypt", "--key", "0123456789abcdeg"], 2, "character 16 is not a hexadecimal digit"),
    (["encrypt"], 2, "either --key or --key-file"),
    (["encrypt", "--key-file", "-"], 2, "cannot both come from standard input"),
    (["encrypt", "--key", KEY, "--mode", "cbc"], 2, "needs --iv"),
    (["encrypt", "--key", KEY, "--mode", "ctr", "--iv", "00"], 2, "bad IV length"),
    (["scramble", "--key", KEY], 2, "expected encrypt or decrypt"),
    (["encrypt", "--key", KEY, "absent"], 1, "absent: No such file"),
    (["encrypt", "--key", KEY, "."], 1, "Is a directory"),
    (["encrypt", "--key-file", "absent"], 1, "absent"),
    (["encrypt", "--key-file", "short"], 1, "short: bad key length: 3"),
])
def test_mistakes_are_named(arguments, status, message, tmp_path):
    (tmp_path / "short").write_text("abc\n")
    assert message in run("weir-des", *arguments, status=status, cwd=tmp_path).stderr


@pytest.mark.parametrize("arguments, size, message", [
    (["decrypt"], 0, "truncated input: it is empty"),
    (["decrypt"], CHUNK + 13, f"truncated input: {CHUNK + 13} bytes"),
    (["decrypt", "--no-pad"], 13, "truncated input: 13 bytes"),
    (["encrypt", "--no-pad"], 13, "cannot use --no-pad: 13 bytes"),
    (["decrypt"], 2 * CHUNK, "bad padding"),
])
def test_bad_data_is_named_and_leaves_no_output(arguments, size, message, tmp_path):
    (tmp_path / "in").write_bytes(openssl(bytes(size + 8), KEY, "ecb")[:size])
    result = run("weir-des", *arguments, "--key", KEY, "in", "-o", "out", status=1, cwd=tmp_path)
    assert f"in: {message}" in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["in"]


def test_draining_does_not_pass_off_part_of_a_file_as_the_whole(tmp_path):
    with subprocess.Popen([program("weir-des"), "encrypt", "--key", KEY, "-o", tmp_path / "out"],
                          stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdin.write(bytes(20 * CHUNK))  # more than a pipe holds, so the run has started
        process.stdin.flush()
        process.send_signal(signal.SIGUSR1)
        assert process.wait(60) == 1
        assert b"stopped before its end" in process.stderr.read()
    assert not list(tmp_path.iterdir())


def test_help_warns_against_secrets():
    assert "not for secrets" in run("weir-des", "--help").stdout
