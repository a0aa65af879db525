"""`auto --trend` beside ASAP, on series whose slow part is known."""

import sys
from pathlib import Path

import numpy as np
from scipy.stats import kurtosis
from tables import print_table

import fsmooth

sys.path.insert(0, str(Path(__file__).parent.parent))

from processes import ar1, seasons

SEEDS = range(10)
ASAP_RESOLUTION = 1000


def asap(y):
    """Return the times and the values of ASAP's curve (Rong and Bailis, 2017), by exhaustive search.

    The series is first averaged down to the resolution of a plot. Among the moving averages of up to a tenth of its
    length that do not lower its kurtosis, ASAP takes the one whose first differences vary least.
    """
    size = max(len(y) // ASAP_RESOLUTION, 1)
    times, values = (whole[: len(y) // size * size].reshape(-1, size).mean(axis=1) for whole in (np.arange(len(y)), y))
    windows = [np.full(width, 1 / width) for width in range(1, len(values) // 10 + 1)]
    allowed = [window for window in windows if kurtosis(np.convolve(values, window, "valid")) >= kurtosis(values)]
    best = min(allowed, key=lambda window: np.diff(np.convolve(values, window, "valid")).std())
    return np.convolve(times, best, "valid"), np.convolve(values, best, "valid")


def temperatures(years):
    return lambda generator: (seasons(365 * years), 3 * ar1(generator, 365 * years, 0.75))


def hill(generator):
    return 25 * np.sin(np.arange(3000) / 400), 3 * ar1(generator, 3000, 0.98)


def weekly_sales(generator):
    days = np.arange(700)
    growth = 50 / (1 + np.exp((350 - days) / 60)) - 15 * np.exp(-(((days - 520) / 30) ** 2))
    return growth, 14 * ((days % 7 > 4) - 2 / 7) + generator.normal(0, 4, 700)


def training_loss(generator):
    loss = 0.3 + 2 * np.exp(-np.arange(2000) / 400)
    return loss, 0.15 * loss * generator.standard_normal(2000)


def load_with_a_dip(generator):
    hours = np.arange(24 * 300)
    return -6 * np.exp(-(((hours - 4000) / 150) ** 2)), 10 * np.sin(2 * np.pi * hours / 24) + ar1(generator, 7200, 0.8)


CASES = {
    "Daily temperatures, 2 years": temperatures(2),
    "Daily temperatures, 20 years": temperatures(20),
    "A GPS altitude": hill,
    "Daily sales with a weekly cycle": weekly_sales,
    "A training loss": training_loss,
    "An hourly load with a dip": load_with_a_dip,
}
"""Each returns the slow part and the rest."""


def score(make, seed):
    """Return each curve's rms error as a fraction of the input's, and its turning points, at ASAP's times."""
    slow, rest = make(np.random.default_rng(seed))
    times, peer = asap(slow + rest)
    truth, own = (
        np.interp(times, np.arange(len(slow)), values)
        for values in (slow, fsmooth.auto(slow + rest, trend=True).values)
    )
    errors = [np.sqrt(np.mean((curve - truth) ** 2)) / rest.std() for curve in (own, peer)]
    return *errors, *(np.count_nonzero(np.diff(np.diff(curve) > 0)) for curve in (own, peer))


def main():
    rows = []
    for name, make in CASES.items():
        own_error, peer_error, own_turns, peer_turns = np.median([score(make, seed) for seed in SEEDS], axis=0)
        rows.append([name, own_error, peer_error, round(own_turns), round(peer_turns)])
    print_table(["Series", "Error: `--trend`", "ASAP", "Turning points: `--trend`", "ASAP"], rows, ".2f")


if __name__ == "__main__":
    main()
