"""The denoisers that `auto` is measured against. Each yields its estimates; the benchmark keeps the best."""

import numpy as np
from scipy.linalg import solve_banded
from scipy.ndimage import median_filter
from scipy.signal import savgol_filter
from skimage.restoration import cycle_spin, denoise_wavelet
from whittaker_eilers import WhittakerSmoother


def whittaker(y):
    smoother = WhittakerSmoother(lmbda=1, order=2, data_length=len(y))
    for break_correlation in (False, True):
        yield np.array(smoother.smooth_optimal(list(y), break_correlation).get_optimal().get_smoothed())


def wavelets(y):
    for wavelet in ("sym8", "db1"):
        options = {"wavelet": wavelet, "rescale_sigma": True}
        yield cycle_spin(y, denoise_wavelet, max_shifts=15, func_kw=options, workers=1)


def savitzky_golay(y):
    for window in np.unique(np.geomspace(5, len(y) // 2, 28).astype(int) | 1):
        for order in (2, 4):
            yield savgol_filter(y, window, order)


def median_savitzky_golay(y):
    for width in (3, 5, 9, 15, 31):
        middle = median_filter(y, width, mode="mirror")
        yield middle
        yield from savitzky_golay(middle)


def total_variation(y):
    """Exact: an active-set method on the dual, whose matrix is tridiagonal."""
    steps, dual = np.diff(y), np.zeros(len(y) - 1)
    for weight in y.std() * np.geomspace(0.01, 100, 36):
        state = np.where(np.abs(dual) >= 0.999 * np.abs(dual).max(), np.sign(dual), 0)
        for _ in range(500):
            free = state == 0
            band = np.array([np.roll(-1.0 * free, 1), 1.0 + free, np.roll(-1.0 * free, -1)])
            dual = solve_banded((1, 1), band, np.where(free, steps, weight * state))
            z = y + np.diff(dual, prepend=0, append=0)
            pushed = dual + np.diff(z) / 4
            previous, state = state, np.sign(pushed) * (np.abs(pushed) > weight)
            if np.array_equal(previous, state):
                break
        yield z


PEERS = {
    "whittaker-eilers": whittaker,
    "wavelets": wavelets,
    "Savitzky-Golay": savitzky_golay,
    "median + S-G": median_savitzky_golay,
    "total variation": total_variation,
}
