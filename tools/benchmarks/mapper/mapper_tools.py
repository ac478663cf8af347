"""Running `weir map` and gpmetis, and scoring their results without either's help."""
import ctypes
import json
import os
import subprocess
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple, Optional

from measure import BIN, output

SCRATCH = tempfile.TemporaryDirectory(prefix="weir-mapper-")
FOLDER = Path(SCRATCH.name)
MAPPING = FOLDER / "mapping.json"


class Cost(NamedTuple):
    seconds: float
    mebibytes: float


def public(path: str) -> Optional[Path]:
    """A path in the public test data, or None after saying that it is absent."""
    folder = os.environ.get("WEIR_TEST_DATA")
    if folder and (Path(folder) / path).exists():
        return Path(folder) / path
    print(f"\nSkipped: WEIR_TEST_DATA names no folder with {path}.")
    return None


def timed(*command: object) -> Cost:
    start = time.perf_counter()
    process = subprocess.Popen([str(word) for word in command], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return Cost(time.perf_counter() - start, usage.ru_maxrss / 1024)


def weir_map(*arguments: object) -> Cost:
    """Leaves its result in MAPPING."""
    return timed(BIN / "weir", "map", *arguments, "--quiet", "-o", MAPPING)


class Options(ctypes.Structure):
    """weir_map_options"""
    _fields_ = [("size", ctypes.c_size_t), ("seed", ctypes.c_uint64), ("runs", ctypes.c_int), ("quick", ctypes.c_int),
                ("seconds", ctypes.c_double), ("objective", ctypes.c_char_p), ("algorithm", ctypes.c_char_p),
                ("start", ctypes.POINTER(ctypes.c_int)), ("paper_model", ctypes.c_int)]


def library_remap_seconds(graph: Path, platform: Path, start: list[int]) -> float:
    """The time of weir_problem_map alone, which is what a running program pays."""
    library, problem = ctypes.CDLL(str(BIN.parent / "lib" / "libweir.so")), ctypes.c_void_p()
    placement = (ctypes.c_int * len(start))(*start)
    options = Options(size=ctypes.sizeof(Options), start=placement, paper_model=1)
    failed = library.weir_problem_read(bytes(graph), bytes(platform), None, None, ctypes.byref(problem), None)
    began = time.perf_counter()
    if failed or library.weir_problem_map(problem, ctypes.byref(options), placement, None):
        raise RuntimeError(f"the library could not map {graph}")
    seconds = time.perf_counter() - began
    library.weir_problem_free(problem)
    return seconds


def generate(name: str, *arguments: object) -> Path:
    output(BIN / "weir", "gen", *arguments, "-o", FOLDER / name)
    return FOLDER / name


def load(path: Path) -> Any:
    return json.loads(path.read_text())


def save(name: str, value: object) -> Path:
    (FOLDER / name).write_text(json.dumps(value))
    return FOLDER / name


class Graph:
    """An undirected graph with whole weights, which gpmetis and `weir map` read from one file."""

    def __init__(self, text: str) -> None:
        self.path = FOLDER / "metis.graph"
        self.path.write_text(text)
        header, *rows = ([int(word) for word in line.split()] for line in text.splitlines() if line[:1] != "%")
        weighted = header[2:3] == [11]
        self.weights = [row[0] if weighted else 1 for row in rows]
        self.edges = [(vertex, other - 1, weight) for vertex, row in enumerate(rows)
                      for other, weight in (zip(row[1::2], row[2::2]) if weighted else ((each, 1) for each in row))
                      if other - 1 < vertex]

    @classmethod
    def from_json(cls, graph: Any) -> "Graph":
        number = {task["name"]: i for i, task in enumerate(graph["tasks"])}
        rows = [f"{task['demand']}" for task in graph["tasks"]]
        for stream in graph["streams"]:
            a, b = number[stream["from"]], number[stream["to"]]
            rows[a] += f" {b + 1} {stream['bytes']}"
            rows[b] += f" {a + 1} {stream['bytes']}"
        return cls("\n".join([f"{len(rows)} {len(graph['streams'])} 011", *rows, ""]))

    def score(self, partition: Path, parts: int) -> tuple[int, float]:
        """The cut and the imbalance."""
        part = partition.read_text().split()
        loads: Counter[str] = Counter()
        for where, weight in zip(part, self.weights):
            loads[where] += weight
        return (sum(weight for a, b, weight in self.edges if part[a] != part[b]),
                max(loads.values()) * parts / sum(self.weights) - 1)

    def metis(self, parts: int) -> float:
        return timed("gpmetis", "-ufactor=30", self.path, parts).seconds

    def metis_score(self, parts: int) -> tuple[int, float]:
        return self.score(Path(f"{self.path}.part.{parts}"), parts)

    def weir(self, parts: int, *options: object) -> float:
        return weir_map(self.path, "--parts", parts, "--format", "metis", *options).seconds
