"""What `openssl enc` writes with a password or as base64, read and written by weir-des."""
import base64
import hashlib
import random

import pytest

from apps.des.peer import CHUNK, IV, KEY, enc, noise, openssl
from harness import run

WORD = "grüne Laterne"
TEXT = b"".join(b"Line %d of an old letter.\n" % number for number in range(3))
CIPHERS = [f"{size}-{mode}" for size in ("des", "des-ede", "des-ede3") for mode in ("ecb", "cbc", "cfb", "ofb")]
RARE = ["des-cfb8", "des-cfb1", "des-ede3-cfb8", "des-ede3-cfb1", "desx-cbc"]
DES3 = ["--cipher", "des3", "--pbkdf2"]
WITH_KEY = ["--key", KEY, "--mode", "cbc", "--iv", IV]
SALT = "0123456789abcdef"


def salted(plain, *options, password="pass:" + WORD):
    """With a fixed salt, so that no test depends on chance. OpenSSL 3 then leaves out the header."""
    return b"Salted__" + bytes.fromhex(SALT) + enc(plain, "-pass", password, "-S", SALT, *options)


def des(action, data, *options, password=WORD, **settings):
    source = [] if {"--key", "--password-file"} & set(options) else ["--password-env", "WORD"]
    return run("weir-des", action, *source, *options, input=data, text=False, env={"WORD": password}, **settings)


def refusal(data, *options, **settings):
    result = des("decrypt", data, *options, status=1, **settings)
    assert not result.stdout
    return result.stderr.decode()


@pytest.mark.parametrize("cipher", [*CIPHERS, *RARE, "desx", "des", "des-ede", "des-ede3", "des3"])
def test_every_cipher_in_both_directions(cipher):
    plain, options = noise(5003), ["--cipher", cipher, "--iter", 3]
    theirs = [f"-{cipher}", "-iter", "3", "-pass", "pass:" + WORD]
    assert des("decrypt", enc(plain, *theirs), *options).stdout == plain
    assert enc(des("encrypt", plain, *options).stdout, "-d", *theirs) == plain


@pytest.mark.parametrize("cipher", RARE)
def test_the_rare_ciphers_with_a_key_and_across_chunks(cipher):
    plain, key = noise(CHUNK + 11), KEY[:16] if cipher.startswith("des-cfb") else KEY
    secret, options = enc(plain, f"-{cipher}", "-K", key, "-iv", IV), ["--cipher", cipher, "--key", key, "--iv", IV]
    assert des("encrypt", plain, *options).stdout == secret
    assert des("decrypt", secret, *options, "--mode", "cfb" if "cfb" in cipher else "cbc").stdout == plain


@pytest.mark.parametrize("theirs, ours", [
    ("-pbkdf2", "--pbkdf2"), ("-pbkdf2 -md sha512 -iter 77", "--md SHA512 --iter 77"), ("", "--md sha256"),
    ("-md md4", "--md md4"), ("-pbkdf2 -md whirlpool", "--pbkdf2 --md whirlpool"),
    ("-md md5", "--md md5"), ("-md sha1", "--md sha1"), ("-md md5 -nosalt", "--md md5 --no-salt"),
    ("-pbkdf2 -nosalt", "--pbkdf2 --no-salt"), (f"-pbkdf2 -S {SALT}", f"--pbkdf2 --salt {SALT}"),
    (f"-md md5 -iv {IV}", f"--md md5 --iv {IV}"), ("-pbkdf2 -nopad", "--pbkdf2 --no-pad"),
    ("-pbkdf2 -a", "--pbkdf2"), ("-md md5 -a -A -nosalt", "--md md5 --no-salt")])
def test_every_derivation(theirs, ours):
    secret = enc(TEXT[:72], "-des3", "-pass", "pass:" + WORD, *theirs.split())
    assert des("decrypt", secret, "--cipher", "des3", *ours.split()).stdout == TEXT[:72]


def test_a_longer_salt():
    material = hashlib.pbkdf2_hmac("sha256", WORD.encode(), bytes(range(16)), 10000, 32)
    secret = b"Salted__" + bytes(range(16)) + enc(TEXT, "-des3", "-K", material[:24].hex(), "-iv", material[24:].hex())
    assert des("decrypt", secret, *DES3, "--salt-length", 16).stdout == TEXT


def test_each_file_gets_a_salt_of_its_own():
    assert des("encrypt", TEXT, *DES3).stdout[:16] != des("encrypt", TEXT, *DES3).stdout[:16]


@pytest.mark.parametrize("size", [0, 24, CHUNK - 17, CHUNK - 1, CHUNK, 2 * CHUNK + 40])
def test_lengths_around_lines_and_chunks(size):
    secret = salted(noise(size), "-des3", "-pbkdf2")
    text = enc(secret, "-a")
    assert des("encrypt", noise(size), *DES3, "--salt", SALT, "--base64").stdout == text
    assert des("decrypt", secret, *DES3).stdout == des("decrypt", text, *DES3).stdout == noise(size)


def test_a_salted_file_opens_with_the_key_that_openssl_prints():
    printed = enc(b"", "-des3", "-pbkdf2", "-pass", "pass:" + WORD, "-S", SALT, "-P").decode()
    values = dict(line.replace(" ", "").split("=") for line in printed.splitlines())
    options = ["--key", values["key"], "--iv", values["iv"], "--mode", "cbc"]
    secret = salted(TEXT, "-des3", "-pbkdf2")
    result = des("decrypt", secret, *options)
    assert result.stdout == TEXT and b"skipping its Salted__ header" in result.stderr
    assert b"warning" not in result.stderr
    for wrong in ["--mode", "ctr"], ["--mode", "cfb"], ["--key", KEY, "--no-pad"]:
        assert b"the result looks random" in des("decrypt", secret, *options, *wrong).stderr
    assert des("decrypt", secret, *options, "--no-salt").stdout == enc(
        secret, "-d", "-des3", "-K", values["key"], "-iv", values["iv"])


@pytest.mark.parametrize("theirs, given", [
    ("-des3 -pbkdf2", ""), ("-des-cbc -md md5 -a", "--mode cbc"), ("-des-ede-ofb", "--cipher des-ede-ofb"),
    ("-des-ede3-ecb -iter 9", "--iter 9"), ("-des3 -md md5", "--cipher des3 --md sha256"),
    ("-desx -md md5", ""), ("-des-ede3-cfb8", "--cipher des-ede3-cfb --md sha256"), ("-des-cfb1 -pbkdf2", ""),
    ("-des-cfb -pbkdf2", "--cipher des-ofb --pbkdf2"), ("-des3 -pbkdf2", "--cipher des-ede3 --pbkdf2")])
def test_the_options_that_a_refusal_names_open_the_file(theirs, given):
    secret = salted(TEXT, *theirs.replace(" -a", "").split())
    secret = base64.encodebytes(secret) if " -a" in theirs else secret
    named = refusal(secret, *given.split()).split("ordered data with ")[1]
    assert des("decrypt", secret, *named.split()).stdout == TEXT


def test_padding_that_is_valid_by_chance_makes_no_hint():
    """Among the 28 padded trials of each password, about one password in ten has such padding."""
    secret = salted(TEXT, "-des3", "-pbkdf2")
    for number in range(30):
        message = refusal(secret, password=f"wrong {number}")
        assert "Give what openssl enc was given: --cipher NAME, and --pbkdf2" in message


def test_a_file_of_another_cipher():
    assert "or the cipher not DES at all" in refusal(salted(TEXT, "-aes-256-cbc", "-pbkdf2"))


def test_a_line_end_after_the_last_block_is_pointed_out():
    secret = salted(TEXT, "-des3", "-pbkdf2")
    for extra, named in (b"\n", True), (b"\r\n", True), (b"x", False), (b"x\n", False), (b"\r\n\0", False):
        assert ("line end" in refusal(secret + extra, *DES3)) == named


def test_a_wrong_password():
    assert "the password, cipher or key derivation is wrong" in refusal(
        salted(TEXT, "-des3", "-pbkdf2"), *DES3, password="wrong")
    assert "ends in a blank" in refusal(salted(TEXT, "-des3", "-pbkdf2"), *DES3, password=WORD + " ")
    secret, options = salted(TEXT, "-des-ofb", "-pbkdf2"), ["--cipher", "des-ofb", "--pbkdf2"]
    assert b"warning: standard input: the result looks random" in des("decrypt", secret, *options, password="x").stderr
    assert not des("decrypt", secret, *options).stderr


def test_a_right_password_is_not_blamed_for_bad_padding():
    for secret in salted(TEXT[:72], "-des3", "-pbkdf2", "-nopad"), salted(TEXT, "-des3", "-pbkdf2")[:-8]:
        message = refusal(secret, *DES3)
        assert "cut short or damaged, or if openssl enc had -nopad" in message and "password" not in message


def test_a_wrong_password_with_valid_padding_draws_a_warning():
    """The last block is made so that it has valid padding under the wrong password."""
    secret = salted(TEXT, "-des-ede3-ecb", "-pbkdf2")[:-8]
    secret += salted(b"7 bytes", "-des-ede3-ecb", "-pbkdf2", password="pass:wrong")[-8:]
    assert b"the result looks random" in des("decrypt", secret, "--cipher", "des-ede3", "--pbkdf2",
                                             password="wrong").stderr
    assert not des("decrypt", salted(TEXT[:71], "-des3", "-pbkdf2"), *DES3).stderr


@pytest.mark.parametrize("content", [
    WORD.encode(), f"{WORD}\nmore\n".encode(), f"{WORD}\r\n".encode("utf-8-sig"), f"\r\n{WORD}\r\n".encode("utf-16")])
def test_password_files_in_any_spelling(content, tmp_path):
    (path := tmp_path / "word").write_bytes(content)
    assert des("decrypt", salted(noise(9000), "-des3", "-pbkdf2"), *DES3, "--password-file", path).stdout == noise(9000)


@pytest.mark.parametrize("content", [
    f"{WORD}\r\n".encode("utf-8-sig"), f" {WORD} \n".encode("latin-1"), b"\x9c\r\x01\xff\x00tail", b"long" * 2000])
def test_a_password_file_as_openssl_reads_it(content, tmp_path):
    (path := tmp_path / "word").write_bytes(content)
    secret = salted(TEXT, "-des3", "-pbkdf2", password=f"file:{path}")
    assert des("decrypt", secret, *DES3, "--password-file", path).stdout == TEXT
    assert des("encrypt", TEXT, *DES3, "--password-file", path, "--raw-password", "--salt", SALT).stdout == secret


def test_random_plaintext_cannot_show_how_the_password_was_read(tmp_path):
    (path := tmp_path / "word").write_bytes(b"word\r\n")
    secret = salted(noise(9000), "-des3", "-pbkdf2", password=f"file:{path}")
    assert "give --raw-password" in refusal(secret, *DES3, "--password-file", path)
    assert des("decrypt", secret, *DES3, "--password-file", path, "--raw-password").stdout == noise(9000)


SPELLINGS = {
    "one line": lambda text: text.replace("\n", "").encode(),
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "indented": lambda text: ("\n\n  " + text.replace("\n", " \n\t")).encode(),
    "joined by blanks": lambda text: text.replace("\n", " ").encode(),
    "boundaries": lambda text: f"-----BEGIN DATA-----\n{text}-----END DATA-----\n".encode(),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_base64_in_any_spelling(spelling):
    for plain in b"", noise(17), noise(3071), noise(9000):
        text = base64.encodebytes(openssl(plain, KEY, "cbc")).decode()
        assert des("decrypt", SPELLINGS[spelling](text), *WITH_KEY).stdout == plain


def test_short_ciphertext_without_padding_is_never_misread():
    options = ["--key", KEY, "--mode", "ofb", "--iv", IV]
    for size in range(1, 12):
        secret = openssl(TEXT[:size], KEY, "ofb")
        text = base64.encodebytes(secret)
        assert des("decrypt", secret, *options).stdout == TEXT[:size]
        assert des("decrypt", text, *options, *["--base64"] * (size < 7)).stdout == TEXT[:size]
        assert size >= 7 or "give --base64 or --binary" in refusal(text, *options)


def test_text_can_be_ciphertext():
    options = ["--key", KEY, "--no-pad"]
    expected = openssl(TEXT[:72], KEY, "ecb", "-d", "-nopad")
    result = des("decrypt", TEXT[:72], *options)
    assert result.stdout == expected and b"warning" in result.stderr
    assert des("decrypt", b"TwoWordsOfBase64", *options, "--binary").stdout == openssl(
        b"TwoWordsOfBase64", KEY, "ecb", "-d", "-nopad")


LINES = base64.encodebytes(random.Random(1).randbytes(160))


@pytest.mark.parametrize("data, options, message", [
    (LINES[:90] + b"*" + LINES[90:], WITH_KEY, "line 2, column 14: '*' is not base64"),
    (LINES[:90] + "\xa0".encode() + LINES[90:], WITH_KEY, "line 2, column 14: a character that is not base64"),
    (LINES + LINES, WITH_KEY, "line 4, column 1: base64 goes on after the ="),
    (LINES[:77] + b"=" + LINES[77:], WITH_KEY, "line 2, column 1: base64 cannot have = here"),
    (LINES[:-4], WITH_KEY, "truncated input: the base64 ends within a group"),
    (LINES[:77], WITH_KEY, "truncated input: 57 bytes"),
    (TEXT, WITH_KEY, "line 1, column 24: '.' is not base64"),
    (noise(32).hex().encode(), WITH_KEY, "this is hexadecimal text"),
    (noise(32), DES3, "does not start with Salted__"),
    (b"", DES3, "truncated input: it ends before its salt"),
    (b"Salted__123", DES3, "truncated input: it ends within its salt"),
    (b"Salted__" + noise(8), DES3, "truncated input: it is empty after any salt"),
    (b"Salted__" + noise(24), [*DES3, "--no-salt"], "leave out --no-salt"),
    (b"Salted__" + noise(24), [*DES3, "--salt", SALT], "has another salt"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_bad_files_are_named(data, options, message):
    assert message in refusal(data, *options)


@pytest.mark.parametrize("arguments, status, message", [
    ("encrypt --password-env HOME", 2, "a password needs --cipher NAME"),
    ("decrypt --password-env HOME --cipher aes-256-cbc", 2, "--cipher aes-256-cbc is not supported"),
    ("decrypt --password-env HOME --cipher des3 --mode ecb", 2, "des3 is des-ede3-cbc, not --mode ecb"),
    ("decrypt --password-env HOME --md shake128", 2, "no such digest"),
    ("decrypt --password-env HOME --md md5 --salt-length 16", 2, "only PBKDF2"),
    ("decrypt --password-env HOME --salt 00", 2, "bad salt length"),
    (f"decrypt --password-env HOME --key {KEY}", 2, "give either"),
    (f"decrypt --key {KEY} --pbkdf2", 2, "go with a password"),
    (f"decrypt --key {KEY} --cipher des-ecb", 2, "bad key length: 48 hexadecimal digits; it takes 16"),
    (f"decrypt --key {KEY} --cipher desx", 2, "--cipher desx-cbc needs --iv"),
    ("decrypt --password-file -", 2, "cannot both come from standard input"),
    ("decrypt --password-env hunter2", 1, "none of that name is set"),
    ("decrypt --password-file absent", 1, "absent: No such file"),
    ("decrypt --password-file /dev/null", 1, "the password file is empty"),
])
def test_mistakes_are_named(arguments, status, message):
    errors = run("weir-des", *arguments.split(), status=status, env={"HOME": "/"}).stderr
    assert message in errors and "hunter2" not in errors


@pytest.mark.parametrize("action, cipher, ranks", [
    ("decrypt", "des3", 3), ("encrypt", "des3", 2), ("decrypt", "des-cfb", 2), ("encrypt", "des-cfb", 2),
    ("decrypt", "desx", 2)])
def test_ranks_and_moves_change_nothing(action, cipher, ranks, tmp_path):
    plain = noise(20 * CHUNK + 3)
    text = enc(salted(plain, f"-{cipher}", "-md", "md5"), "-a")
    given, expected = (plain, text) if action == "encrypt" else (text, plain)
    (tmp_path / "in").write_bytes(given)
    run("weir-des", action, "--password-file", "-", "--cipher", cipher, "--md", "md5", "--salt", SALT, "--base64",
        tmp_path / "in", "-o", tmp_path / "out", "--workers", 2, "--placement", "round-robin", "--remap", "shuffle",
        ranks=ranks, input=WORD.encode(), text=False)
    assert (tmp_path / "out").read_bytes() == expected
