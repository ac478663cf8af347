"""A short coverage-guided run against the packet decoder."""
import shutil

import pytest

from harness import ROOT, run

SOURCES = ["tests/transport/fuzz_packets.c", "base/error.c",
           *(f"transport/{name}.c" for name in ("transport", "inbox", "outbox", "window"))]


@pytest.mark.skipif(not shutil.which("clang"), reason="libFuzzer needs clang")
def test_fuzzing_the_decoder(tmp_path):
    fuzzer = tmp_path / "fuzzer"
    run(shutil.which("clang"), "-g", "-fsanitize=fuzzer,address,undefined", "-fno-sanitize-recover=all",
        "-D_GNU_SOURCE", "-Iinclude", "-I.", *SOURCES, "-o", fuzzer, cwd=ROOT)
    assert "Done 20000 runs" in run(fuzzer, "-seed=1", "-runs=20000", "-max_len=600", cwd=tmp_path).stderr
