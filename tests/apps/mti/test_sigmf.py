"""SigMF's datatypes, captures and archives. The answer is what the same samples give in a plain recording."""
import bz2
import gzip
import io
import json
import lzma
import random
import tarfile
import zipfile

import numpy as np
import pytest

from apps.mti.scenes import Radar, compare, interval, rows, write
from harness import run

RADAR = Radar(2, 128, 16, 16)
SIZE = RADAR.ranges * RADAR.pulses
TARGETS = [(30, 6, 35), (90, -7, 35)]
COUNT = 6
DATATYPES = ["ci8", "cu8"] + [f"c{kind}_{order}" for kind in ("f32", "f64", "i16", "u16", "i32", "u32")
                              for order in ("le", "be")]


class Scene:
    def __init__(self, folder):
        draw = np.random.default_rng(1)
        intervals = np.array([interval(RADAR, draw, TARGETS, clutter_db=20) for _ in range(COUNT)])
        # Whole numbers that fit in a byte, so that every datatype holds exactly the same.
        parts = intervals.view(np.float32)
        self.parts = np.round(parts * (127 / np.abs(parts).max())).reshape(COUNT * SIZE, -1)
        self.data = self.parts.tobytes()
        self.output = run("weir-mti", write(folder, RADAR, self.parts.view(np.complex64))).stdout
        assert len(rows(self.output)) == COUNT * len(TARGETS)

    def rows(self, *intervals):
        return [row for row in rows(self.output) if row["interval"] in intervals]


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    return Scene(tmp_path_factory.mktemp("scene"))


def capture(start, **keys):
    keys = {"sample_start": start, "frequency": 1e10, **keys}
    return {f"core:{key}": value for key, value in keys.items() if value is not None}


def metadata(captures=None, **keys):
    whole = RADAR.metadata()
    whole["global"].update({f"core:{key}": value for key, value in keys.items()})
    whole["captures"] = whole["captures"] if captures is None else captures
    return json.dumps(whole).encode()


@pytest.fixture
def search(tmp_path):
    def search(data, meta, *options, **settings):
        (tmp_path / "a.sigmf-data").write_bytes(data)
        (tmp_path / "a.sigmf-meta").write_bytes(meta)
        return run("weir-mti", "a", *options, cwd=tmp_path, **settings)
    return search


def numpy_type(datatype):
    kind, _, order = datatype[1:].partition("_")
    return np.dtype(f"{'>' if order == 'be' else '<'}{kind[0]}{int(kind[1:]) // 8}")


@pytest.mark.parametrize("datatype", [*DATATYPES, "cu8_le"])
def test_every_datatype(datatype, scene, search):
    kind = numpy_type(datatype)
    bits = 8 * kind.itemsize
    scale = 2.0**(bits - 8) if kind.kind != "f" else 2.0**900 if bits == 64 else 1
    values = scene.parts.astype(float) * scale + (2**(bits - 1) if kind.kind == "u" else 0)
    result = search(values.astype(kind).tobytes(), metadata(datatype=datatype))
    assert (result.stdout, result.stderr) == (scene.output, "")


@pytest.mark.parametrize("datatype", DATATYPES)
def test_simulating_every_datatype(datatype, tmp_path):
    values = []
    for name in "cf32_le", datatype:
        run("weir-mti", "simulate", tmp_path / "a", "--datatype", name, "--intervals", 1, "--samples-per-pulse", 16)
        assert json.loads((tmp_path / "a.sigmf-meta").read_text())["global"]["core:datatype"] == name
        values.append(np.fromfile(tmp_path / "a.sigmf-data", numpy_type(name)).astype(float))
    values[1] -= 2**(8 * numpy_type(datatype).itemsize - 1) if datatype[1] == "u" else 0
    assert values[0] @ values[1] / np.linalg.norm(values[0]) / np.linalg.norm(values[1]) > 0.999


def test_a_double_that_is_not_finite(scene, search):
    values = scene.parts.astype(">f8")
    values[SIZE + 130, 2] = np.inf
    errors = search(values.tobytes(), metadata(datatype="cf64_be"), status=1).stderr
    assert "interval 1, pulse 1, sample 2, channel 1 is not a finite" in errors


def test_each_interval_has_the_carrier_of_its_capture(scene, search):
    captures = [capture(0), capture(SIZE, frequency=5e9), capture(3 * SIZE + 5, frequency=2e9)]
    result = search(scene.data, metadata(captures))
    assert "core:frequency changes within interval 3, which was not searched" in result.stderr
    for row, plain in zip(rows(result.stdout), scene.rows(0, 1, 2, 4, 5), strict=True):
        carrier = [1e10, 5e9, 5e9, None, 2e9, 2e9][int(row["interval"])]
        assert row == {**plain, "velocity_mps": pytest.approx(row["doppler_bin"] * 125 * 299792458 / carrier / 2, 1e-5)}
    result = search(scene.data, metadata(captures), "--frequency", 1e10)
    assert result.stdout == scene.output and "--frequency replaces it in all" in result.stderr


def without(scene, *gaps, origin=0):
    """The data and captures of a recorder that lost each (first sample, count)."""
    kept = np.ones(len(scene.parts), bool)
    captures = {0: capture(0, global_index=origin)}
    for first, count in gaps:
        kept[first:first + count] = False
        start = int(kept[:first].sum())
        captures[start] = capture(start, global_index=origin + first + count)
    return scene.parts[kept].tobytes(), metadata(list(captures.values()))


@pytest.mark.parametrize("gaps, searched, warning", [
    ([(SIZE, SIZE)], [0, 2, 3, 4, 5], "interval 1 was lost before capture 1"),
    ([(SIZE - 200, 3 * SIZE)], [4, 5], "intervals 1 to 2 were lost before capture 1"),
    ([(5, 100), (2 * SIZE + 7, 128)], [1, 3, 4, 5], "interval 0 lacks 100 samples between captures, so it was not")])
def test_intervals_keep_their_places_after_a_loss(gaps, searched, warning, scene, search):
    result = search(*without(scene, *gaps, origin=2**62))
    assert rows(result.stdout) == scene.rows(*searched) and warning in result.stderr


@pytest.mark.parametrize("gaps, hidden, warning", [
    ([(SIZE, 10)], [], "lacks 10 samples between captures, so 10 of its range bins, between 0 and 9, were not"),
    ([(SIZE + 8 * 128 + 35, 3)], [0], "18 of its range bins, between 20 and 37"),
    ([(SIZE + 7 * 128 - 4, 9), (SIZE + 9 * 128 + 70, 1)], [], "40 of its range bins, between 0 and 127")])
def test_a_small_loss_costs_only_the_ranges_that_it_touches(gaps, hidden, warning, scene, search):
    result = search(*without(scene, *gaps, origin=2**62))
    found = rows(result.stdout)
    assert [row for row in found if row["interval"] != 1] == scene.rows(0, 2, 3, 4, 5)
    assert compare(RADAR, [row for row in found if row["interval"] == 1], TARGETS) == ([TARGETS[i] for i in hidden], [])
    assert warning in result.stderr


@pytest.mark.parametrize("seed", range(6))
def test_headers_and_trailing_bytes_anywhere(seed, scene, search):
    draw = random.Random(seed)
    starts = sorted([0, SIZE, SIZE, *draw.sample(range(COUNT * SIZE), 8)])
    offset, trailing = draw.choice([0, 2**40]), draw.choice([1, 999, 50001])
    data, captures = b"", []
    for start, end in zip(starts, [*starts[1:], None]):
        captures.append(capture(offset + start, header_bytes=draw.choice([0, 3, 20001])))
        data += b"\xff" * captures[-1]["core:header_bytes"] + scene.parts[start:end].tobytes()
    data += b"\xff" * trailing
    options = ["--data", "-"] * (seed % 2)
    result = search(data, metadata(captures, offset=offset, trailing_bytes=trailing), *options, input=data, text=False)
    assert (result.stdout.decode(), result.stderr) == (scene.output, b"")


def test_where_the_first_pulse_starts(scene, search):
    early = scene.parts[:50].tobytes() + scene.data
    result = search(early, metadata([capture(50)]))
    assert result.stdout == scene.output and "the 50 samples before the first capture are left out" in result.stderr
    for meta in metadata([capture(0, global_index=78)]), metadata([capture(0)], offset=78):
        result = search(scene.data, meta)
        assert result.stdout == scene.output and "give --skip-samples 50" in result.stderr
        result = search(early, meta, "--skip-samples", 50)
        assert (result.stdout, result.stderr) == (scene.output, "")


def test_a_counter_that_starts_again_needs_an_option(scene, search):
    meta = metadata([capture(0, global_index=0), capture(SIZE + 300, global_index=0)])
    assert "--captures joined if" in search(scene.data, meta, status=1).stderr
    assert search(scene.data, meta, "--captures", "joined").stdout == scene.output
    bursts = scene.parts[:SIZE + 300].tobytes() + scene.parts[2 * SIZE:].tobytes()
    assert rows(search(bursts, meta, "--captures", "separate").stdout) == scene.rows(0, 2, 3, 4, 5)


@pytest.mark.parametrize("captures, warning", [
    ([capture(0), capture(9, frequency=None)], "capture 1 has no core:frequency, so the 1e+10 Hz"),
    ([capture(0, global_index=128), capture(9)], "capture 1 has no core:global_index"),
    ([capture(0), capture(7 * SIZE)], "ends before capture 1"),
    ([capture(0, datetime="2020-01-01T00:00:00.000Z"), capture(SIZE, datetime="2020-01-01T00:00:00.508Z")],
     "a pause of 0.5 s before capture 1"),
    ([capture(0, datetime="2020-01-01T00:00:00Z"), capture(SIZE, datetime="2020-01-01T00:00:01Z")], ""),
])
def test_doubts_are_reported(captures, warning, scene, search):
    result = search(scene.data, metadata(captures))
    assert result.stdout == scene.output and warning in result.stderr and result.stderr.count("\n") == bool(warning)


def test_warnings_are_limited(scene, search):
    captures = [capture(0)] + [capture(SIZE + n, global_index=(2 + n) * SIZE) for n in range(100)]
    result = search(scene.parts[:SIZE + 100].tobytes(), metadata(captures))
    assert rows(result.stdout) == scene.rows(0)
    assert result.stderr.count("\n") < 25 and "1 of 101 intervals were searched" in result.stderr


@pytest.mark.parametrize("captures, message", [
    ([], "core:frequency is missing; add it, or give --frequency"),
    ([capture(0, frequency=None), capture(5), capture(9, frequency=1e9)], "those of the others differ; add it\n"),
    ([capture(0), capture(9, frequency="5e9")], "core:frequency of capture 1 must be a number above 0, without quotes"),
    ([capture(0), capture(9), capture(8)], "capture 2 starts before capture 1"),
    ([capture(0), capture(None)], "capture 1 has no core:sample_start"),
    ([capture(0), capture(1.5)], "core:sample_start of capture 1 must be a whole number"),
    ([capture(0), capture(2**62)], "too large for any file"),
    ([capture(0), capture(9, global_index=2**63 - 1)], "more than 2^62 samples after the first"),
    ([capture(0), capture(9, sample_rate=1e6)], "capture 1 has a core:sample_rate of its own"),
    ([capture(0, header_bytes=10**9)], "ends within its header"),
    ([capture(n * 100, frequency=1e9 + n) for n in range(200)], "has no interval that can be searched"),
    ([7], "capture 0 is not an object"),
])
def test_bad_captures_are_named(captures, message, scene, search):
    assert message in search(scene.data, metadata(captures), status=1).stderr


def test_metadata_as_other_programs_write_it(scene, search):
    assert search(scene.data, metadata(hw="name in a fixed buffer\0\0")).stdout == scene.output
    rate = RADAR.metadata()["global"]["core:sample_rate"]
    for value, cause in (str(rate), "without quotes;"), (None, "missing; add it,"):
        assert cause + " or give --sample-rate" in search(scene.data, metadata(sample_rate=value), status=1).stderr
        assert search(scene.data, metadata(sample_rate=value), "--sample-rate", rate).stdout == scene.output


def pack(path, members, form=""):
    if form == "zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members:
                archive.writestr(name, content)
        return path
    with tarfile.open(path, f"w:{form}", format=tarfile.PAX_FORMAT) as archive:
        for name, content in members:
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return path


@pytest.mark.parametrize("form", ["", "gz", "bz2", "xz", "zip"])
def test_archives(form, scene, tmp_path):
    """With the samples first and in a folder, as the SigMF package for Python writes them, and macOS's extras."""
    members = [("Müritz/a.sigmf-data", scene.data), ("Müritz/._a.sigmf-meta", b"\0\5"), ("README", b""),
               ("Müritz/a.sigmf-meta", metadata().decode().encode("utf-16"))]
    result = run("weir-mti", pack(tmp_path / f"packed.sigmf.{form}".rstrip("."), members, form))
    assert (result.stdout, result.stderr) == (scene.output, "")


def test_choosing_within_an_archive(scene, tmp_path):
    first = scene.parts[:SIZE].tobytes()
    path = pack(tmp_path / "all.sigmf", [
        ("./x/a.sigmf-meta", b"replaced below"), ("./x/a.sigmf-data", b""), ("y/a.sigmf-meta", metadata()),
        ("y/b.sigmf-meta", metadata([capture(0, header_bytes=3)], dataset="b.bin")), ("y/b.bin", b"abc" + first),
        ("x/a.sigmf-meta", metadata()), ("x/a.sigmf-data", scene.data)])
    assert run("weir-mti", tmp_path / "all", "--recording", "x/a.sigmf-meta").stdout == scene.output
    assert rows(run("weir-mti", path, "--recording", "b").stdout) == scene.rows(0)
    piped = run("weir-mti", path, "--recording", "y/a", "--data", "-", input=first, text=False)
    assert rows(piped.stdout.decode()) == scene.rows(0)
    for options, message in [([], "choose one with --recording: x/a, y/a, y/b"), (["--recording", "a"], "several"),
                             (["--recording", "c"], "no recording c"), (["--recording", "y/a"], "no y/a.sigmf-data")]:
        assert message in run("weir-mti", path, *options, status=1).stderr


def test_bad_archives_are_named(scene, search, tmp_path):
    def failure(content, name="bad.sigmf"):
        if content is not None:
            (tmp_path / name).write_bytes(content)
        errors = run("weir-mti", name, "-o", "out", status=1, cwd=tmp_path).stderr
        assert f"{name}: " in errors and not (tmp_path / "out").exists()
        return errors

    def packed(members, form=""):
        return pack(tmp_path / "packed", members, form).read_bytes()

    good = [("a.sigmf-meta", metadata()), ("a.sigmf-data", scene.data)]
    assert "bad.sigmf: No such file" in failure(None)
    assert "cannot be read as a SigMF archive" in failure(scene.data)
    assert "has no .sigmf-meta file" in failure(packed(good[1:]))
    assert "bad.sigmf: a.sigmf-meta: line 2, column" in failure(packed([("a.sigmf-meta", b"{\n]")]))
    for form in "", "gz", "xz", "zip":
        whole = packed(good, form)
        assert "truncated" in failure(whole[:len(whole) * 2 // 3]).lower()
    whole = packed(good, "gz")
    assert "checksum" in failure(whole[:-8] + bytes([whole[-8] ^ 1]) + whole[-7:])
    assert "a collection only lists recordings" in failure(b"{}", "all.sigmf-collection")
    assert "cannot be read as a SigMF archive" in failure(gzip.compress(scene.data), "a.sigmf-data.gz")
    noise = random.Random(1).randbytes(len(scene.data))
    for name, content in [("tar", packed(good)), ("zip", packed([("a", noise)], "zip")), ("gzip", gzip.compress(noise)),
                          ("gzip", packed([("a", noise)], "gz")), ("bzip2", bz2.compress(noise)),
                          ("xz", lzma.compress(noise, preset=0))]:
        assert f"is a {name} archive, not samples" in search(content, metadata(datatype="ci8"), status=1).stderr


@pytest.mark.parametrize("ranks", [1, 3])
def test_ranks_and_moves_change_nothing(ranks, scene, tmp_path):
    captures = [capture(n * 3 * SIZE - 7 * n, global_index=n * 3 * SIZE, frequency=1e9 * (n + 1)) for n in range(16)]
    data = b"".join(scene.parts[:3 * SIZE - 7].astype(">i2").tobytes() for _ in captures)
    members = [("a.sigmf-data", data), ("a.sigmf-meta", metadata(captures, datatype="ci16_be"))]
    path = pack(tmp_path / "a.sigmf", members)
    still = run("weir-mti", path, "--pfa", 1e-3, "--workers", 1).stdout
    assert len({row["interval"] for row in rows(still)}) == 47
    assert run("weir-mti", path, "--pfa", 1e-3, "--workers", 2, "--placement", "round-robin", "--remap", "shuffle",
               ranks=ranks).stdout == still
