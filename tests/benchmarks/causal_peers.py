"""Causal filters that people know. Each yields its estimates for many settings, to be tuned on the truth.

An estimate is a function of the lag. A filter that has no model of the past is simply shifted back by the lag,
or by the part of it that suits it best.
"""

import numpy as np
import pandas as pd
from scipy import signal

GAINS = np.geomspace(0.004, 1, 22)
WINDOWS = (2, 3, 4, 5, 7, 9, 11, 15, 21, 29, 41, 61, 91, 141)


def shifted(values, lag):
    for shift in sorted({round(fraction * lag) for fraction in (0, 0.1, 0.2, 0.35, 0.5, 0.75, 1)}):
        yield np.append(values[shift:], np.full(shift, values[-1]))


def from_rest(b, a, y):
    return y[0] + signal.lfilter(b, a, y - y[0])


def ewma(y, lag):
    for gain in GAINS:
        yield from shifted(from_rest([gain], [1, gain - 1], y), lag)


def holt(y, lag):
    for gain in GAINS:
        for trend_gain in np.geomspace(0.003, 1, 9):
            rate = gain * trend_gain
            yield from shifted(from_rest([gain, rate - gain], [1, gain + rate - 2, 1 - gain], y), lag)


def one_euro(y, lag):
    """Casiez, Roussel and Vogel, 2012. All settings run at once."""
    speeds = np.append(0, np.geomspace(0.003, 30, 9)) / np.diff(y).std()
    cutoffs, speeds, slope_gains = (
        grid.ravel() for grid in np.meshgrid(np.geomspace(0.003, 3, 9), speeds, [0.1, 0.3, 0.8])
    )
    values = np.full((len(y), len(cutoffs)), y[0])
    slope = np.zeros(len(cutoffs))
    for row in range(1, len(y)):
        change = y[row] - values[row - 1]
        slope += slope_gains * (change - slope)
        cutoff = cutoffs + speeds * np.abs(slope)
        values[row] = values[row - 1] + cutoff / (1 + cutoff) * change
    for column in values.T:
        yield from shifted(column, lag)


def mean(y, lag):
    for window in WINDOWS:
        yield from shifted(pd.Series(y).rolling(window, min_periods=1).mean().to_numpy(), lag)


def median(y, lag):
    for window in WINDOWS:
        yield from shifted(pd.Series(y).rolling(window, min_periods=1).median().to_numpy(), lag)


def savgol(y, lag):
    for window in WINDOWS:
        for degree in range(1, min(window - 1, 4)):
            back = min(lag, window // 2)
            taps = signal.savgol_coeffs(window, degree, pos=window - 1 - back)
            yield np.append(from_rest(taps, [1], y)[back:], np.full(back, y[-1]))


def butterworth(y, lag):
    for order in (1, 2, 3):
        for cutoff in np.geomspace(0.004, 0.9, 18):
            yield from shifted(from_rest(*signal.butter(order, cutoff), y), lag)


def local_level(y, lag):
    """The steady-state Kalman filter of a random walk in noise, as a fixed-lag smoother."""
    for gain in GAINS:
        level = from_rest([gain], [1, gain - 1], y)
        changes = np.append(np.diff(level), np.zeros(lag + 1))
        yield level + sum((1 - gain) ** back * changes[back - 1 : back - 1 + len(y)] for back in range(1, lag + 1))


PEERS = {peer.__name__: peer for peer in (ewma, holt, one_euro, mean, median, savgol, butterworth, local_level)}
