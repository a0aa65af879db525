"""Filling and downsampling on real series: `python gaps.py DATA [MORE.csv ...]`.

DATA is the folder of real series. Each further file is a table with a header, whose last column is a series.
"""

import os
import sys
import warnings
import zlib
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from scipy import signal
from tables import print_table

import fsmooth

GAP_LENGTHS = (6, 24, 72)
DRAWS = 4
HIDDEN_FRACTION = 0.1
CALENDAR_PERIODS = (7, 12, 24, 48, 52, 96, 144, 168, 288, 336, 365)
RATIOS = (2, 5, 12)
MAX_SAMPLES = 8000


def read(path):
    y = np.genfromtxt(path, delimiter=",", skip_header=1, usecols=-1)[:MAX_SAMPLES]
    return y[np.isfinite(y)]


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def hidden_stretches(count, length, generator):
    """Return a mask of separate stretches, away from the ends."""
    slots = np.arange(length, count - 3 * length, 3 * length)
    chosen = generator.choice(slots, max(round(HIDDEN_FRACTION * count / length), 1), replace=False)
    hidden = np.zeros(count, bool)
    for start in chosen + generator.integers(length, size=len(chosen)):
        hidden[start : start + length] = True
    return hidden


def line(y, hidden):
    return np.interp(np.arange(len(y)), np.flatnonzero(~hidden), y[~hidden])


def profile_plus_line(y, hidden, period):
    """The mean at each phase of what a moving mean leaves, plus a straight line through the rest."""
    phases = np.arange(len(y)) % period
    window = np.ones(period)
    level = np.convolve(line(y, hidden), window, "same") / np.convolve(np.ones(len(y)), window, "same")
    counts = np.bincount(phases[~hidden], minlength=period)
    profile = (np.bincount(phases[~hidden], (y - level)[~hidden], period) / np.maximum(counts, 1))[phases]
    return profile + line(y - profile, hidden)


def candidate_periods(y):
    """The usual periods of a calendar, and the highest peaks of the autocorrelation. The truth picks among them."""
    centred = signal.detrend(y)
    correlation = signal.correlate(centred, centred)[len(y) - 1 : len(y) - 1 + len(y) // 3]
    peaks = signal.find_peaks(correlation)[0]
    highest = peaks[np.argsort(-correlation[peaks])][:3]
    return sorted({period for period in (*CALENDAR_PERIODS, *highest.tolist()) if 2 <= period <= len(y) // 3})


def score_filling(path):
    """Return the ratio of our error to the better peer's at each gap length, and the coverage of the 95% bands."""
    warnings.simplefilter("ignore")
    y = read(path)
    generator = np.random.default_rng(zlib.crc32(path.name.encode()))
    ratios = []
    covered = []
    for length in GAP_LENGTHS:
        if 8 * length > len(y):
            ratios.append(np.nan)
            continue
        errors = []
        for _ in range(DRAWS):
            hidden = hidden_stretches(len(y), length, generator)
            ours = fsmooth.auto(np.where(hidden, np.nan, y), fill=True, confidence=0.95)
            peers = [line(y, hidden), *(profile_plus_line(y, hidden, period) for period in candidate_periods(y))]
            errors.append([np.mean((values - y)[hidden] ** 2) for values in (ours.values, *peers)])
            covered.append(((ours.lower <= y) & (y <= ours.upper))[hidden].mean())
        own, *others = np.sqrt(np.mean(errors, axis=0))
        ratios.append(own / min(others))
    return ratios, np.mean(covered)


def downsampling_errors(y, ratio):
    """Return our error and that of `resample_poly`, on the middle half of a series.

    The truth is an ideal low-pass of the whole series, so it knows what lies beyond the ends of that half.
    """
    spectrum = np.fft.rfft(np.concatenate([y, y[::-1]]))
    spectrum[np.fft.rfftfreq(2 * len(y)) > 0.5 / ratio] = 0
    middle = slice(len(y) // 4, 3 * len(y) // 4)
    truth = np.fft.irfft(spectrum)[middle][::ratio]
    ours = fsmooth.spline(y[middle], lambda_=0, step=ratio).values
    peers = [signal.resample_poly(y[middle], 1, ratio, padtype=padding) for padding in ("mean", "line", "edge")]
    return rms(ours - truth), min(rms(values - truth) for values in peers)


def alias_level(old_rate, new_rate):
    """Return the highest level, in dB, that a tone above the new Nyquist frequency leaves."""
    t = np.arange(old_rate) / old_rate
    levels = []
    for frequency in np.linspace(1.002 * new_rate / 2, 0.99 * old_rate / 2, 12):
        tone = np.sin(2 * np.pi * frequency * t)
        result = fsmooth.local(tone, rate=old_rate, sound="music", strength=0, step=f"{new_rate}Hz")
        levels.append(20 * np.log10(rms(result.values) / rms(tone)))
    return max(levels)


def main(folder, *more):
    warnings.simplefilter("ignore")
    paths = [*sorted(Path(folder, "signals").glob("*.csv")), *map(Path, more)]
    with ProcessPoolExecutor() as pool:
        scores = list(pool.map(score_filling, paths))
    means = [np.nanmean(ratios) for ratios, _ in scores]
    coverages = [coverage for _, coverage in scores]
    rows = [
        [path.stem, *(f"{ratio:.2f}" for ratio in (*ratios, mean)), f"{coverage:.0%}"]
        for path, (ratios, coverage), mean in zip(paths, scores, means)
    ]
    print_table(["filled series", *(f"gaps of {length}" for length in GAP_LENGTHS), "mean", "covered"], rows)
    print(f"Error ratio: mean {np.mean(means):.2f}, worst series {max(means):.2f}.")
    print(f"Covered: mean {np.mean(coverages):.0%}, least {min(coverages):.0%}.\n")

    rows = []
    for ratio in RATIOS:
        ours, peer = np.array([downsampling_errors(read(path), ratio) for path in paths]).T
        rows.append([str(ratio), *(f"{summary(ours / peer):.2f}" for summary in (np.mean, np.median, np.max))])
    print_table(["downsampled by", "mean error ratio", "median", "worst"], rows)
    rates = [(48000, 16000), (48000, 44100), (44100, 8000)]
    print_table(
        ["from", "to", "highest alias, dB"],
        [[str(old), str(new), f"{alias_level(old, new):.0f}"] for old, new in rates],
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
