"""Radar recordings made with NumPy from the stated conventions, sharing nothing with weir-mti."""
import csv
import json
from dataclasses import dataclass

import numpy as np


@dataclass
class Radar:
    channels: int = 4
    ranges: int = 256
    pulses: int = 32
    chirp: float = 32  # samples
    oversampling: float = 1.25
    datatype: str = "cf32_le"
    rate: float = 5e6

    def metadata(self):
        return {"global": {"core:version": "1.0.0", "core:datatype": self.datatype, "core:sample_rate": self.rate,
                           "core:num_channels": self.channels, "weir:samples_per_pulse": self.ranges,
                           "weir:pulses_per_interval": self.pulses, "weir:prf": 2000,
                           "weir:chirp_bandwidth": self.rate / self.oversampling,
                           "weir:chirp_seconds": self.chirp / self.rate},
                "captures": [{"core:sample_start": 0, "core:frequency": 1e10}], "annotations": []}

    def echo(self, start):
        t = np.arange(self.ranges) - start
        phase = np.pi / self.oversampling / self.chirp * (t - self.chirp / 2) ** 2
        return np.where((t >= 0) & (t < self.chirp), np.exp(1j * phase), 0)

    def steering(self, cycles_per_pulse, sine):
        return np.exp(2j * np.pi * cycles_per_pulse * np.arange(self.pulses)[:, None]
                      + 1j * np.pi * sine * np.arange(self.channels))


def gaussian(random, *shape):
    return random.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0] * 0.5**0.5


def target(radar, start, doppler, snr_db, sine=0.0):
    """`snr_db` is what a perfect filter would make of it against noise of power 1."""
    echo = radar.echo(start)
    amplitude = np.sqrt(10**(snr_db / 10) / (np.count_nonzero(echo) * radar.pulses * radar.channels))
    return amplitude * radar.steering(doppler / radar.pulses, sine)[:, None, :] * echo[:, None]


def clutter(radar, random, power_db, slope, falloff_db):
    """Ground at every range and angle, whose Doppler is slope * sine / 2 cycles per pulse."""
    sines = np.linspace(-1, 1, int(2 * (radar.channels + abs(slope) * radar.pulses)) + 9)
    ground = gaussian(random, len(sines), radar.ranges) * 10**(-np.linspace(0, falloff_db, radar.ranges) / 20)
    size = 2 * radar.ranges
    echoes = np.fft.ifft(np.fft.fft(ground, size) * np.fft.fft(radar.echo(0), size))[:, :radar.ranges]
    echoes *= np.sqrt(10**(power_db / 10) / len(sines) / radar.chirp)
    across = echoes[:, :, None] * np.exp(1j * np.pi * sines[:, None, None] * np.arange(radar.channels))
    along = np.exp(1j * np.pi * slope * np.outer(np.arange(radar.pulses), sines))
    return np.tensordot(along.astype(np.complex64), across.astype(np.complex64), 1)


def interval(radar, random, targets=(), clutter_db=30, slope=1.0, falloff_db=0):
    """Samples by pulse, range and channel."""
    samples = gaussian(random, radar.pulses, radar.ranges, radar.channels)
    if clutter_db is not None:
        samples += clutter(radar, random, clutter_db, slope, falloff_db)
    for each in targets:
        samples += target(radar, *each) * np.exp(2j * np.pi * random.random())
    return samples


def encode(radar, intervals):
    parts = np.asarray(intervals, np.complex64).view(np.float32)
    if radar.datatype == "ci16_le":
        parts = np.round(parts * (32000 / np.abs(parts).max())).astype("<i2")
    return parts.tobytes()


def write(folder, radar, intervals):
    (folder / "scene.sigmf-data").write_bytes(encode(radar, intervals))
    (folder / "scene.sigmf-meta").write_text(json.dumps(radar.metadata(), indent=1))
    return folder / "scene.sigmf-meta"


def rows(text):
    return [{name: float(value) for name, value in row.items()} for row in csv.DictReader(text.splitlines())]


def compare(radar, found, targets):
    """The targets without a row within a bin of them, and the rows that are left over."""
    missed, extra = [], list(found)
    for each in targets:
        near = [row for row in extra if abs(row["range_bin"] - each[0]) <= 1
                and abs((row["doppler_bin"] - each[1] + radar.pulses / 2) % radar.pulses - radar.pulses / 2) <= 1]
        if near:
            extra.remove(near[0])
        else:
            missed.append(each)
    return missed, extra
