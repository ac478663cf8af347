"""OpenSSL's answers."""
import random
import shutil
import subprocess

import pytest

CHUNK = 128 * 1024
KEY = "0123456789abcdef23456789abcdef01456789abcdef0123"
IV = "fffffffffffffff0"  # as a counter, this wraps around
CIPHERS = {8: "des", 16: "des-ede", 24: "des-ede3"}


def noise(size):
    return random.Random(size).randbytes(size)


def enc(data, *options):
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    command = ["openssl", "enc", "-provider", "legacy", "-provider", "default", *options]
    return subprocess.run(command, input=data, stdout=subprocess.PIPE, check=True, timeout=60).stdout


def openssl(data, key, mode, *options):
    if mode == "ctr":  # which OpenSSL does not offer for DES
        counters = b"".join(((int(IV, 16) + i) % 2**64).to_bytes(8, "big") for i in range(len(data) // 8 + 1))
        stream = openssl(counters, key, "ecb", "-nopad")[:len(data)]
        return (int.from_bytes(data, "big") ^ int.from_bytes(stream, "big")).to_bytes(len(data), "big")
    return enc(data, f"-{CIPHERS[len(key) // 2]}-{mode}", "-K", key, *(["-iv", IV] if mode != "ecb" else []), *options)
