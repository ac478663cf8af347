"""The chain of weir-mti in NumPy and SciPy, in single precision: numpy_mti.py RECORDING.sigmf-meta

It has the same filters, covariance, weights and median CFAR, and trains again without the cells whose
whitened snapshots are long. It leaves out weir-mti's second test for targets, any third pass, and
the sorting out of sidelobes. With `retrain` off it is the textbook chain, which cancels strong targets.
"""
import json
import sys
from pathlib import Path

import numpy as np
from scipy import fft, linalg, optimize

REFERENCES, GUARD, PFA = 112, 3, 1e-6


class Chain:
    def __init__(self, meta: dict, retrain: bool) -> None:
        self.retrain = retrain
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

    def training_covariance(self, snapshots: np.ndarray) -> np.ndarray:
        # HERK and TRMM work on one triangle and need no copies, so they beat matrix products.
        size, ranges = snapshots.shape
        covariance = linalg.blas.cherk(1 / ranges, snapshots.T, trans=2).conj()
        if not self.retrain:
            return covariance
        inverse_root, _ = linalg.lapack.ztrtri(linalg.lapack.zpotrf(covariance)[0])
        whitened = linalg.blas.ctrmm(1, inverse_root.conj(), snapshots.T, side=1).T.view(np.float32)
        squares = np.einsum("ij,ij->j", whitened, whitened)
        outliers = squares[::2] + squares[1::2] > size + 4.5 * size**0.5 + 5
        if not outliers.any():
            return covariance
        targets = snapshots[:, np.convolve(outliers, np.ones(2 * GUARD + 1), "same") > 0]
        return (covariance * ranges - targets @ targets.conj().T) / (ranges - targets.shape[1])

    def cancel(self, spectra: np.ndarray) -> np.ndarray:
        pulses, ranges, _ = self.shape
        wrapped = np.concatenate([spectra[-1:], spectra, spectra[:1]])
        power = np.empty((pulses, ranges), np.float32)
        for doppler in range(pulses):
            snapshots = wrapped[doppler:doppler + 3].reshape(-1, ranges)
            _, weights, _ = linalg.lapack.zposv(self.training_covariance(snapshots), self.steering)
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


def search(path: Path, retrain: bool = True) -> list[tuple[int, int, int]]:
    chain = Chain(json.loads(path.read_text())["global"], retrain)
    intervals = np.memmap(path.with_suffix(".sigmf-data"), np.complex64, "r").reshape(-1, np.prod(chain.shape))
    return [(number, *target) for number, samples in enumerate(intervals)
            for target in chain.detect(chain.cancel(chain.spectra(samples)))]


if __name__ == "__main__":
    for row in search(Path(sys.argv[1])):
        print(*row, sep=",")
