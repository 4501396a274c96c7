"""The forward-speed paper's run as a plain NumPy script. Its argument is the number of records."""

import sys

import numpy as np


def plain_numpy(hs=4.0, tp=10.0, periods=10**4):
    """Return a function that makes one record, and gives its five variables at the up-crossings of Hs/4."""
    count, step = 64 * periods, 2 * np.pi / (periods * tp)
    band = np.arange(round(0.73933 * periods), round(3.00317 * periods))
    x, omega, rng = band / periods, band * step, np.random.default_rng(1)
    shape = x**-5 * np.exp(-1.25 / x**4) * 3.3 ** np.exp(-0.5 * ((x - 1) / np.where(x < 1, 0.07, 0.09)) ** 2)
    deviation = hs / 4 * np.sqrt(0.98 * shape / shape.sum())
    transfers = (1, 1j * omega, omega, -(omega**2), -1j * omega**2 / 9.81)

    def record():
        spectrum, series = np.zeros(count // 2 + 1, complex), []
        amplitudes = deviation * (rng.normal(size=len(band)) + 1j * rng.normal(size=len(band))) * count / 2
        for transfer in transfers:
            spectrum[band] = transfer * amplitudes
            series.append(np.fft.irfft(spectrum))
        eta = series[0]
        before = np.flatnonzero((eta[:-1] < hs / 4) & (eta[1:] >= hs / 4))
        part = (hs / 4 - eta[before]) / (eta[before + 1] - eta[before])
        return [each[before] + part * (each[before + 1] - each[before]) for each in series]

    return record


if __name__ == "__main__":
    record = plain_numpy()
    print(sum(len(record()[0]) for _ in range(int(sys.argv[1]))), "crossings")
