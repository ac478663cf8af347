"""The chain of weir-mti in NumPy and SciPy, in single precision: numpy_mti.py RECORDING.sigmf-meta

It has the same filters, covariance, weights and median CFAR. It trains once, on all range cells, and
keeps every peak, so it does less than weir-mti, which trains again without the targets and sorts
out their sidelobes.
"""
import json
import sys
from pathlib import Path

import numpy as np
from scipy import fft, linalg, optimize

REFERENCES, GUARD, PFA = 112, 3, 1e-6


class Chain:
    def __init__(self, meta: dict) -> None:
        self.shape = meta["weir:pulses_per_interval"], meta["weir:samples_per_pulse"], meta["core:num_channels"]
        pulses, ranges, channels = self.shape
        rate, seconds = meta["core:sample_rate"], meta["weir:chirp_seconds"]
        n = np.arange(round(seconds * rate))
        taper = 0.6 - 0.4 * np.cos(2 * np.pi * (n + 0.5) / len(n))
        chirp = np.exp(1j * np.pi * meta["weir:chirp_bandwidth"] / seconds * (n / rate - seconds / 2)**2)
        self.size = fft.next_fast_len(ranges + len(n) - 1, real=True)
        self.filter = fft.fft(taper * chirp, self.size).conj().astype(np.complex64)
        energy = np.cumsum(taper**2)[np.minimum(len(n), np.arange(ranges, 0, -1)) - 1]
        window = np.sin(np.pi * (np.arange(pulses) + 0.5) / pulses)**2
        self.weights = (window[:, None, None] / np.sqrt(energy)).astype(np.float32)
        self.steering = np.repeat(fft.fft(window)[[-1, 0, 1]], channels)
        counts = REFERENCES - np.arange(REFERENCES // 2)
        self.factor = optimize.brentq(lambda factor: np.log(counts / (counts + factor)).sum() - np.log(PFA), 1, 1e3)

    def spectra(self, samples: np.ndarray) -> np.ndarray:
        spectrum = fft.fft(samples.reshape(self.shape).transpose(0, 2, 1), self.size)
        spectrum *= self.filter
        pulses = fft.ifft(spectrum, overwrite_x=True)[:, :, :self.shape[1]] * self.weights
        return fft.fft(pulses, axis=0, overwrite_x=True)

    def cancel(self, spectra: np.ndarray) -> np.ndarray:
        pulses, ranges, _ = self.shape
        wrapped = np.concatenate([spectra[-1:], spectra, spectra[:1]])
        power = np.empty((pulses, ranges), np.float32)
        for doppler in range(pulses):
            snapshots = wrapped[doppler:doppler + 3].reshape(-1, ranges)
            # HERK forms one triangle and needs no copy, so it is faster than a matrix product.
            covariance = linalg.blas.cherk(1 / ranges, snapshots.T, trans=2).conj()
            _, weights, _ = linalg.lapack.zposv(covariance, self.steering)
            weights /= np.sqrt(np.vdot(weights, self.steering).real)
            output = weights.conj().astype(np.complex64) @ snapshots
            power[doppler] = output.real**2 + output.imag**2
        return power

    def detect(self, power: np.ndarray) -> list[tuple[int, int]]:
        # The map averages 1, so only the few cells well above that need their medians.
        ranges, width, found = self.shape[1], REFERENCES + 2 * GUARD + 1, []
        for doppler, cell in np.argwhere(power > self.factor / 2.5):
            rows = np.arange(doppler - 1, doppler + 2) % len(power)
            if power[doppler, cell] < power[rows, max(cell - 1, 0):cell + 2].max():
                continue
            window = np.arange(width) + np.clip(cell - width // 2, 0, ranges - width)
            if power[doppler, cell] > self.factor * np.median(power[doppler, window[abs(window - cell) > GUARD]]):
                found.append((cell, doppler - len(power) * (2 * doppler >= len(power))))
        return sorted(found)


def search(path: Path) -> list[tuple[int, int, int]]:
    chain = Chain(json.loads(path.read_text())["global"])
    intervals = np.memmap(path.with_suffix(".sigmf-data"), np.complex64, "r").reshape(-1, np.prod(chain.shape))
    return [(number, *target) for number, samples in enumerate(intervals)
            for target in chain.detect(chain.cancel(chain.spectra(samples)))]


if __name__ == "__main__":
    for row in search(Path(sys.argv[1])):
        print(*row, sep=",")
