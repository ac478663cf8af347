"""weir-mti's files, options and messages, and its simulator."""
import json

import numpy as np
import pytest
from PIL import Image

from apps.mti.scenes import Radar, compare, encode, interval, rows, target, write
from harness import run

RADAR = Radar(2, 128, 16, 16)
TARGETS = [(30, 6, 35), (90, -7, 35)]
OPTIONS = ["--datatype", "cf32_le", "--channels", 2, "--samples-per-pulse", 128, "--pulses-per-interval", 16,
           "--sample-rate", 5e6, "--prf", 2000, "--chirp-bandwidth", 4e6, "--chirp-seconds", "3.2us",
           "--frequency", 1e10]


class Recording:
    def __init__(self, folder):
        random = np.random.default_rng(1)
        self.samples = np.array([interval(RADAR, random, TARGETS) for _ in range(3)])
        self.meta = write(folder, RADAR, self.samples)
        self.data = self.meta.with_suffix(".sigmf-data")
        self.output = run("weir-mti", self.meta).stdout
        assert len(rows(self.output)) == 6

    def change(self, key, value):
        metadata = RADAR.metadata()
        metadata["global"][key] = value
        if value is None:
            del metadata["global"][key]
        self.meta.write_text(json.dumps(metadata))


@pytest.fixture
def recording(tmp_path):
    return Recording(tmp_path)


def test_other_ways_to_name_and_describe_a_recording(recording):
    assert recording.output.startswith("interval,range_bin,doppler_bin,range_m,velocity_mps,snr_db\n")
    data = recording.data.read_bytes()
    for arguments in [recording.data], [recording.data.with_suffix("")], [recording.meta, "--data", "-"], ["-"]:
        options = OPTIONS if arguments == ["-"] else []
        assert run("weir-mti", *arguments, *options, input=data, text=False).stdout.decode() == recording.output
    recording.change("weir:prf", 1)
    assert run("weir-mti", recording.meta, "--prf", 2000).stdout == recording.output


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_metadata_in_other_encodings(encoding, recording):
    recording.meta.write_text(recording.meta.read_text(), encoding, newline="\r\n")
    assert run("weir-mti", recording.meta).stdout == recording.output


def test_extensions_in_capitals(recording):
    recording.data.rename(recording.data.with_suffix(".SIGMF-DATA"))
    assert run("weir-mti", recording.meta.rename(recording.meta.with_suffix(".SIGMF-META"))).stdout == recording.output


def test_a_dataset_of_another_name_with_a_header(recording, tmp_path):
    metadata = RADAR.metadata()
    metadata["global"]["core:dataset"] = "raw.bin"
    metadata["captures"][0]["core:header_bytes"] = 5001
    recording.meta.write_text(json.dumps(metadata))
    (tmp_path / "raw.bin").write_bytes(b"\xff" * 5001 + recording.data.read_bytes())
    assert run("weir-mti", recording.meta).stdout == recording.output


def test_a_partial_interval_is_reported(recording):
    data = recording.data.read_bytes()
    recording.data.write_bytes(data + data[:1003])
    result = run("weir-mti", recording.meta)
    assert result.stdout == recording.output
    assert "interval 3 is incomplete (1003 of 32768 bytes)" in result.stderr
    recording.data.write_bytes(data[:1003])
    assert "has 1003 bytes of samples, but one interval takes 32768" in run("weir-mti", recording.meta, status=1).stderr


@pytest.mark.parametrize("key, value, message", [
    ("weir:prf", None, "weir:prf is missing; add it, or give --prf"),
    ("weir:prf", "fast", "weir:prf must be a number above 0"),
    ("weir:samples_per_pulse", 100.5, "must be a count"),
    ("weir:samples_per_pulse", 2**40, "samples per pulse; there must be 16 to"),
    ("weir:pulses_per_interval", 0, "must be a number above 0"),
    ("weir:chirp_seconds", 1, "takes 5e+06 samples, but a pulse has 128"),
    ("core:num_channels", 65, "the limit is 64"),
    ("core:datatype", "ru8", '"ru8": the samples are real'),
    ("core:datatype", "cf32", "no byte order; give --datatype cf32_le or cf32_be"),
    ("core:datatype", "cf16_le", "not one of SigMF's complex types"),
    ("core:trailing_bytes", -1, "core:trailing_bytes must be a whole number from 0 to 268435456"),
    ("core:offset", "7", "core:offset must be a whole number"),
])
def test_bad_metadata_is_named(key, value, message, recording):
    recording.change(key, value)
    error = run("weir-mti", recording.meta, status=1).stderr
    assert "scene.sigmf-meta: " in error and message in error


@pytest.mark.parametrize("content, message", [
    (b"\r\n", "the file is empty"),
    ('{"global":\n{"core:author": "表示"}}'.encode("cp932"), "line 2 is not valid UTF-8")])
def test_unreadable_metadata_is_named(content, message, recording):
    recording.meta.write_bytes(content)
    assert message in run("weir-mti", recording.meta, status=1).stderr


def test_bad_files_are_named_and_leave_no_output(recording, tmp_path):
    def failure(*options):
        return run("weir-mti", recording.meta, "-o", "out", *options, status=1, cwd=tmp_path).stderr

    assert "absent/map.png: No such file" in failure("--picture", "absent/map.png")
    recording.samples[2, 5, 77, 1] = np.nan
    recording.data.write_bytes(encode(RADAR, recording.samples))
    assert "data: interval 2, pulse 5, sample 77, channel 1 is not a finite" in failure("--picture", "map.png")
    recording.data.unlink()
    assert "scene.sigmf-data: No such file" in failure()
    recording.meta.write_text('{\n"global": }')
    assert "scene.sigmf-meta: line 2, column 11" in failure()
    assert list(tmp_path.iterdir()) == [recording.meta]


def test_the_picture_rings_each_detection(recording, tmp_path):
    assert run("weir-mti", recording.meta, "--picture", tmp_path / "map.png").stdout == recording.output
    plot = np.asarray(Image.open(tmp_path / "map.png"), int)[16:16 + 512, 64:64 + 1024]
    down, right = np.nonzero((plot == (255, 48, 48)).all(2))
    ringed = 0
    for start, doppler, _ in TARGETS:
        y, x = int((7.5 - doppler) * 32), int((start + 0.5) * 8)
        ring = np.hypot(down - y, right - x) < 11
        assert ring.sum() > 50 and plot[y, x].sum() > 2 * np.median(plot.sum(2))
        ringed += ring.sum()
    assert ringed == len(down)


@pytest.mark.parametrize("ranks", [1, 3])
def test_ranks_and_moves_change_nothing(ranks, tmp_path):
    scene = ["--intervals", 40, "--samples-per-pulse", 256, "--pulses-per-interval", 32]
    moving = ["--workers", 2, "--placement", "round-robin", "--remap", "shuffle"]
    results = []
    for name, count, options in ("still", 1, ["--workers", 1]), ("moved", ranks, moving):
        run("weir-mti", "simulate", name, *scene, *options, ranks=count, cwd=tmp_path)
        found = run("weir-mti", name, "--pfa", 1e-3, "--picture", name + ".png", *options, ranks=count, cwd=tmp_path)
        results.append([found.stdout] + [path.read_bytes() for path in sorted(tmp_path.glob(name + ".*"))])
    assert len(results[0]) == 5 and len(rows(results[0][0])) > 400
    assert results[0] == results[1]


@pytest.mark.parametrize("options", [[], ["--channels", 1], ["--datatype", "ci16_le", "--slope", -0.5, "--seed", 7]])
def test_simulated_targets_are_found(options, tmp_path):
    run("weir-mti", "simulate", tmp_path / "scene", "--intervals", 1, *options)
    truth = [(row["range_bin"], row["doppler_bin"]) for row in rows((tmp_path / "scene.truth.csv").read_text())]
    found = rows(run("weir-mti", tmp_path / "scene.sigmf-meta").stdout)
    assert len(truth) == 5 and compare(Radar(pulses=64), found, truth) == ([], [])


def simulated(folder, *options):
    run("weir-mti", "simulate", folder / "scene", *OPTIONS, *options)
    metadata = json.loads((folder / "scene.sigmf-meta").read_text())
    assert metadata["global"].items() >= RADAR.metadata()["global"].items()
    assert metadata["captures"] == RADAR.metadata()["captures"]
    return np.fromfile(folder / "scene.sigmf-data", np.complex64).reshape(-1, 16, 128, 2)


def test_simulated_targets_follow_the_conventions(tmp_path):
    expected = target(RADAR, 20.25, -3.5, 80)
    for samples in simulated(tmp_path, "--no-clutter", "--target", "20.25,-3.5,80"):
        factor = np.vdot(expected, samples) / np.vdot(expected, expected)
        assert abs(factor) == pytest.approx(1, abs=1e-3)
        assert np.mean(np.abs(samples - factor * expected)**2) == pytest.approx(1, abs=0.1)


def test_simulated_clutter_lies_on_a_ridge(tmp_path):
    samples = simulated(tmp_path, "--targets", 0, "--intervals", 8)[:, :, 16:]
    assert np.mean(np.abs(samples)**2) == pytest.approx(1000, 0.1)
    # At a slope of 1, each element sees what its neighbour saw a pulse earlier.
    assert np.mean(np.abs(samples[:, 1:, :, 0] - samples[:, :-1, :, 1])**2) == pytest.approx(2, 0.1)


@pytest.mark.parametrize("arguments, message", [
    (["scene", "--pfa", 2], "--pfa"),
    (["-"], "give --datatype"),
    (["simulate"], "one name"),
    (["simulate", "scene", "--target", "1,2"], "--target 1,2: expected"),
    (["simulate", "scene", "--target", "1024,2,20"], "from 0 to 1023"),
    (["simulate", "scene", "--chirp-seconds", "1ms"], "but a pulse has 1024"),
])
def test_wrong_usage(arguments, message, tmp_path):
    assert message in run("weir-mti", *arguments, status=2, cwd=tmp_path).stderr
