"""What weir-mti finds in scenes from an independent simulator."""
import numpy as np
import pytest

from apps.mti.scenes import Radar, compare, interval, rows, target, write
from harness import run

SCENES = {
    "four channels": (Radar(), {}),
    "eight channels, no oversampling": (Radar(8, 300, 16, 32, 1), {}),
    "long chirp, shallow ridge": (Radar(4, 512, 48, 100, 2), {"slope": 0.5}),
    "one channel": (Radar(1, 301, 64, 20, 1), {"slope": 0.1}),
    "no clutter, odd sizes": (Radar(3, 199, 25, 15.5), {"clutter_db": None}),
    "integers, aliased ridge": (Radar(12, 400, 16, datatype="ci16_le"), {"slope": -2}),
    "clutter that falls with range": (Radar(6, 384), {"clutter_db": 50, "falloff_db": 30}),
}
every_scene = pytest.mark.parametrize("radar, ground", SCENES.values(), ids=SCENES)


def search(folder, radar, intervals, *options):
    found = rows(run("weir-mti", write(folder, radar, intervals), *options).stdout)
    return [[row for row in found if row["interval"] == number] for number in range(len(intervals))]


def check(folder, radar, ground, scenes):
    """Each scene is the targets of one interval, and must give one row for each and no other."""
    random = np.random.default_rng(1)
    intervals = [interval(radar, random, targets, **ground) for targets in scenes]
    for found, targets in zip(search(folder, radar, intervals, "--pfa", 1e-9), scenes):
        assert compare(radar, found, targets) == ([], [])


def speed(radar, random):
    return random.choice([-1, 1]) * random.uniform(0.25, 0.45) * radar.pulses


def test_conventions_and_units(tmp_path):
    radar = Radar()
    samples = interval(radar, np.random.default_rng(1), [(200, -16, 40), (37, 5, 40), (120, -9, 40)], None)
    [found] = search(tmp_path, radar, [samples])
    assert [(row["range_bin"], row["doppler_bin"]) for row in found] == [(37, 5), (120, -9), (200, -16)]
    for row in found:
        assert row["range_m"] == pytest.approx(row["range_bin"] * 299792458 / 2 / 5e6)
        assert row["velocity_mps"] == pytest.approx(row["doppler_bin"] * 2000 / 32 * 0.0299792458 / 2, 1e-5)
        assert 36 < row["snr_db"] < 40


def test_finds_targets_that_a_plain_doppler_filter_loses(tmp_path):
    radar = Radar(8)
    targets = [(0, 3, 27), (70, -2, 30), (150, 2, 30), (radar.ranges - radar.chirp, -4, 27)]
    samples = interval(radar, np.random.default_rng(1), targets)
    beam = [np.correlate(pulse, radar.echo(0)[:radar.chirp], "valid") for pulse in samples.sum(2)]
    plain = np.abs(np.fft.fft(beam * np.hanning(radar.pulses)[:, None], axis=0))**2
    for start, doppler, _ in targets:
        assert plain[doppler, start] < 5 * plain[doppler].mean()
    [found] = search(tmp_path, radar, [samples])
    assert compare(radar, found, targets) == ([], [])


@every_scene
def test_one_target_gives_one_row_at_any_strength(radar, ground, tmp_path):
    random = np.random.default_rng(2)
    check(tmp_path, radar, ground, [[(random.uniform(0, radar.ranges - radar.chirp), speed(radar, random), snr)]
                                    for snr in range(27, 90, 7)])


@every_scene
def test_ends_of_the_range(radar, ground, tmp_path):
    whole = int(radar.ranges - radar.chirp)
    starts = 0, 1, whole, (whole + radar.ranges) // 2, radar.ranges - 2, radar.ranges - 1
    check(tmp_path, radar, ground, [[(start, radar.pulses // 3, 27 if start <= whole else 45)] for start in starts])


@every_scene
def test_weak_targets_beside_strong_ones(radar, ground, tmp_path):
    bin = radar.pulses // 3 + 0.3
    check(tmp_path, radar, ground, [
        [(5, bin, 60), (radar.ranges // 2, bin, 28)],
        [(50, bin, 50), (50, -bin, 30)],
        [(80, bin, 45), (90, bin, 38)],
        [(20, bin, 65), (100, -bin, 55), (60, bin - 2, 40), (170, -bin + 1, 28)]])


def test_a_convoy_does_not_cancel_itself(tmp_path):
    check(tmp_path, Radar(4, 512), {}, [[(start, 9.5, 28) for start in range(10, 480, 40)]])


def test_a_strong_target_whose_sidelobes_fill_the_training_cells(tmp_path):
    check(tmp_path, Radar(8, 256, 32, 64, 2), {}, [[(98.3, 7.6, snr)] for snr in range(40, 90, 5)])


def test_a_target_off_the_beam_gives_one_row(tmp_path):
    check(tmp_path, Radar(), {}, [[(100, doppler, 70, 0.3)] for doppler in (-8.4, -3, 10)])


@pytest.mark.parametrize("name", ["four channels", "long chirp, shallow ridge", "one channel", "no clutter, odd sizes"])
def test_false_alarm_rate(name, tmp_path):
    radar, ground = SCENES[name]
    random = np.random.default_rng(3)
    empty = [interval(radar, random, **ground) for _ in range(800_000 // radar.ranges // radar.pulses)]
    for pfa in 1e-3, 1e-4:
        expected = pfa * len(empty) * radar.ranges * radar.pulses
        assert 0.65 < sum(map(len, search(tmp_path, radar, empty, "--pfa", pfa))) / expected < 1.5
    assert sum(map(len, search(tmp_path, radar, empty))) <= 4


def test_scale_and_a_dead_channel_do_not_matter(tmp_path):
    radar, targets = Radar(6), [(40, 10, 30), (40, -10, 30)]
    samples = interval(radar, np.random.default_rng(1), targets)
    scenes = [samples, samples * 2.0**-80, samples * 2.0**100, samples * [1, 1, 1, 1, 1, 0]]
    results = search(tmp_path, radar, scenes)
    assert all(compare(radar, found, targets) == ([], []) for found in results)
    assert len({found[0]["snr_db"] for found in results[:3]}) == 1


@pytest.mark.parametrize("channels", [1, 4])
def test_scenes_without_noise(channels, tmp_path):
    radar, targets = Radar(channels), [(40, 10, 30), (170.4, -5.3, 30)]
    scenes = [0 * target(radar, *targets[0]), *(target(radar, *each) for each in targets)]
    silent, *results = search(tmp_path, radar, scenes)
    assert silent == []
    for found, each in zip(results, targets):
        assert compare(radar, found, [each]) == ([], [])


@pytest.mark.parametrize("radar", [Radar(1, 64, 1, 8), Radar(2, 64, 2, 1), Radar(2, 64, 3, 8), Radar(32, 128, 8, 8)])
def test_smallest_shapes(radar, tmp_path):
    check(tmp_path, radar, {"clutter_db": None}, [[(5, 0, 40)]])
