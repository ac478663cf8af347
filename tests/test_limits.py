"""Input that goes past a limit of docs/limits.md is refused by name, in little memory.

The limits of the language are in snet/lang/test_grammar.py, and that of `ilp` in tools/map/test_map_exact.py.
"""
import json
import os
import subprocess

import pytest

from harness import run

MIB, GIB = 1 << 20, 1 << 30
SMALL_FILES = {"graph": "2 1\n2\n1\n", "pass.snet": "net pass connect [];", "dot.pgm": "P2 1 1 1 0\n"}
RADAR = ("weir-mti - --datatype cf32_le --sample-rate 1e6 --prf 1000 --chirp-bandwidth 1e5 --chirp-seconds 1us "
         "--frequency 1e9 --channels {} --samples-per-pulse {} --pulses-per-interval {}")


def cascade(side=9, trees=1, nodes=1):
    tree = (f"<_><internalNodes>{'0 -1 0 1 ' * nodes}</internalNodes>"
            f"<leafValues>{'1 ' * (nodes + 1)}</leafValues></_>")
    return (f"<opencv_storage><cascade><stageType>BOOST</stageType><featureType>HAAR</featureType><width>{side}</width>"
            f"<height>9</height><stages><_><stageThreshold>0</stageThreshold><weakClassifiers>{tree * trees}"
            "</weakClassifiers></_></stages><features><_><rects><_>0 0 1 1 1</_></rects></_></features></cascade>"
            "</opencv_storage>")


def jpeg_of_many_scans():
    """One grey block, with each bit of each coefficient in a scan of its own."""
    def segment(marker, *values):
        return bytes([0xff, marker, 0, len(values) + 2, *values])

    header = b"\xff\xd8" + segment(0xdb, 0, *[1] * 64) + segment(0xc2, 8, 0, 8, 0, 8, 1, 1, 0x11, 0)
    tables = segment(0xc4, 0x00, 1, *[0] * 16) + segment(0xc4, 0x10, 1, *[0] * 16)
    scans = [segment(0xda, 1, 1, 0, coefficient, coefficient, bits) + b"\x7f"
             for coefficient in range(64) for bits in (0x07, 0x76, 0x65, 0x54, 0x43, 0x32, 0x21, 0x10)]
    return header + tables + b"".join(scans[:501]) + b"\xff\xd9"


def shapes(count):
    return "".join(f'{{"<t{i}>": 0}}\n' for i in range(count))


# The command; what makes the file "big", or the size of a sparse one; and the message.
CASES = {
    "workers": ("weir run pass.snet --workers 1025", None, "from 1 to 1024"),
    "trace": ("weir run pass.snet --trace trace --trace-limit 63k", None, "at least 64k"),
    "backlog": ("weir run big --backlog-limit 1M one.jsonl",
                lambda: "net grow connect [{<n>} -> {<n>}; {<n>}] \\ {<n>};", "--backlog-limit raises that"),
    "sets of labels": ("weir run pass.snet big", lambda: shapes(65536), "65535 different sets of labels"),
    "labels in JSON": ("weir run pass.snet big", lambda: json.dumps({f"<t{i}>": 0 for i in range(257)}), "256 labels"),
    "label in JSON": ("weir run pass.snet big", lambda: json.dumps({"x" * 256: ""}), "255 bytes"),
    "snet file": ("weir check big", 16 * MIB + 1, f"limit of {16 * MIB} bytes"),
    "libraries": ("weir run pass.snet" + " --boxes a.so" * 65, None, "at most 64 times"),
    "command": ("weir ctl socket unpin " + "x" * 4096, None, "at most 4096 bytes"),
    "graph file": ("weir map big --parts 2", GIB + 1, f"limit of {GIB} bytes"),
    "platform file": ("weir run pass.snet --platform big", GIB + 1, f"limit of {GIB} bytes"),
    "summary file": ("weir report big", GIB + 1, f"limit of {GIB} bytes"),
    "tasks": ("weir map big --parts 2", lambda: f"{2**28 + 1} 0\n", f"from 0 to {2**28}"),
    "streams": ("weir map big --parts 2", lambda: f"2 {2**30}\n", f"from 0 to {2**30 - 1}"),
    "weight": ("weir map big --parts 2", lambda: "1 0 10\n2e30\n", "at most 1e30"),
    "weights of a vertex": ("weir map big --parts 2", lambda: "1 0 10 65\n" + "1 " * 65, "from 0 to 64"),
    "rows of a matrix": ("weir map big --parts 2", lambda: f"p edge {2**28 + 1} 0\n", f"limit of {2**28} tasks"),
    "nodes": ("weir map graph big", lambda: json.dumps({"nodes": [{"name": f"n{i}"} for i in range(2049)]}),
              "the limit is 2048"),
    "parts": (f"weir map graph --parts {2**20 + 1}", None, f"to {2**20}"),
    "parts for throughput": ("weir map graph --parts 2049 --objective throughput", None, "at most 2048 parts"),
    "generated edges": ("weir gen power-law --tasks 1000000 --degree 21", None, "at most 10000000"),
    "stages": ("weir-synth --records 1 --stages 500001x1us:0", None, "more than 500000 stages"),
    "key file": ("weir-des encrypt --key-file big", 4097, "limit of 4096 bytes"),
    "image file": ("weir-hist big", 2 * GIB + 1, "limit of 2 GiB"),
    "image side": ("weir-hist big", lambda: "P5 1000001 1 255 ", "1000000 a side"),
    "pixels": ("weir-hist big", lambda: "P5 16385 16384 255 ", f"limit of {2**28}"),
    "scans": ("weir-hist big", jpeg_of_many_scans, "more than 500 scans"),
    "cascade file": ("weir-obd --cascade big -- dot.pgm", 64 * MIB + 1, f"limit of {64 * MIB} bytes"),
    "window": ("weir-obd --cascade big -- dot.pgm", lambda: cascade(side=256), "from 3 to 255"),
    "tree": ("weir-obd --cascade big -- dot.pgm", lambda: cascade(nodes=256), "more than 1020 numbers"),
    "stage": ("weir-obd --cascade big -- dot.pgm", lambda: cascade(trees=65536), "more than 65535 nodes"),
    "rectangles": ("weir-obd --cascade big -- dot.pgm",
                   lambda: cascade().replace("<rects>", "<rects>" + "<_>0 0 1 1 1</_>" * 3), "more than 3 rectangles"),
    "metadata": ("weir-mti big.sigmf-meta", 256 * MIB + 1, f"limit of {256 * MIB} bytes"),
    "channels": (RADAR.format(65, 1024, 1), None, "the limit is 64"),
    "samples in a pulse": (RADAR.format(1, 2**20 + 1, 1), None, f"16 to {2**20}"),
    "pulses": (RADAR.format(1, 16, 16385), None, "the limit is 16384"),
    "samples in an interval": (RADAR.format(1, 2**20, 65), None, f"the limit is {2**26}"),
    "vertices": ("weir-graph components big",
                 lambda: "%%MatrixMarket matrix coordinate pattern general\n2000000001 2000000001 0\n",
                 "limit of 2000000000 vertices"),
    "columns": ("weir-graph components big", lambda: "from,to" + ",x" * 254 + "\n1,2" + ",0" * 254,
                "limit of 255 columns"),
    "shards": ("weir-graph components graph --shards 1025", None, "at most 1024"),
}


@pytest.fixture
def folder(tmp_path):
    for name, text in {**SMALL_FILES, "one.jsonl": '{"<n>": 0}\n'}.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def check_refusal(words, message, folder, memory):
    """Each worker takes address space for a heap of its own, so their number is fixed."""
    result = run(*words, cwd=folder, status=None, memory=memory, env={"WEIR_WORKERS": "2"})
    assert result.returncode in (1, 2) and message in result.stderr + result.stdout[-1000:], result.stderr


@pytest.mark.parametrize("case", CASES)
def test_one_past_the_limit(case, folder):
    command, content, message = CASES[case]
    path = folder / ("big.sigmf-meta" if "sigmf" in command else "big")
    if isinstance(content, int):
        path.write_bytes(b"P5 1 1 255 ")
        os.truncate(path, content)
    elif content:
        data = content()
        path.write_bytes(data if isinstance(data, bytes) else data.encode())
    check_refusal(command.split(), message, folder, 512 * MIB)
    path.unlink(missing_ok=True)


@pytest.mark.parametrize("command, limit", [
    ("weir check", 16 * MIB), ("weir-graph components", 256 * MIB), ("weir run pass.snet", GIB)])
def test_a_line_without_end(command, limit, folder):
    """A pipe has no size to go by, so this takes memory in proportion to the limit."""
    os.mkfifo(folder / "pipe")
    with subprocess.Popen(["sh", "-c", "exec tr '\\0' 1 </dev/zero >pipe"], cwd=folder) as writer:
        try:
            check_refusal([*command.split(), "pipe"], f"limit of {limit} bytes", folder, 512 * MIB + limit * 3 // 2)
        finally:
            writer.kill()
