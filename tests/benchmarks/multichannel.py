"""`auto` on real tables of many series, against its input and against a tuned peer. The argument is their folder."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from multichannel_cases import cases, column_gains, make
from peers import savitzky_golay
from tables import print_table

import fsmooth

SEEDS = (0, 1)
MAX_LOSS = 1.5
"""A case is harmed if it ends so many dB worse than its input."""


def measure(case):
    """Return the mean gain of `auto`, that of its worst column, and that of Savitzky-Golay tuned for each column."""
    warnings.simplefilter("ignore")
    gains = []
    for seed in SEEDS:
        truth, noisy = make(case, seed)
        own = column_gains(truth, noisy, fsmooth.auto(noisy).values)
        peer = [
            max(column_gains(clean, y, estimate) for estimate in savitzky_golay(y))
            for clean, y in zip(truth.T, noisy.T)
        ]
        gains.append([own.mean(), own.min(), np.mean(peer)])
    return np.mean(gains, axis=0)


def main(folder):
    if not (found := list(cases(folder))):
        sys.exit(f"{folder} holds no tables")
    with ProcessPoolExecutor() as pool:
        own, worst_column, peer = np.array(list(pool.map(measure, found))).T
    print_table(["Case", "`auto`", "Its worst column", "Savitzky-Golay"], zip(found, own, worst_column, peer), "+.1f")
    summary = [len(found), own.mean(), own.min(), int((own < -MAX_LOSS).sum()), (own - peer).mean()]
    print_table(["Cases", "Mean gain", "Least gain", "Harmed", "Mean lead"], [summary], "+.1f")


if __name__ == "__main__":
    main(*sys.argv[1:])
