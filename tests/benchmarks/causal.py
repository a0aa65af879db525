"""`auto --causal` beside tuned causal filters, on real series: `python causal.py DATA`."""

import os
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import causal_peers
import numpy as np
import peers
from cases import gain
from real_cases import cases, make
from tables import print_table

import fsmooth

LAGS = (0, 5, 20)
SCORED = slice(100, -20)
SEED = 1  # The filter's constants were tuned on the draws of seed 0.


def measure(case):
    """Return our gain and the best peer's at each lag, or None if the offline benchmark gives this case no lead."""
    warnings.simplefilter("ignore")
    truth, noisy = make(case, SEED)
    untuned = list(peers.PEERS.values())[:2]
    if max(gain(truth, noisy, estimate) for peer in untuned for estimate in peer(noisy)) < -0.5:
        return None

    def score(estimate):
        return gain(truth[SCORED], noisy[SCORED], estimate[SCORED])

    ours = [score(fsmooth.auto(noisy, causal=True, lag=lag).values) for lag in LAGS]
    best = [max(score(each) for peer in causal_peers.PEERS.values() for each in peer(noisy, lag)) for lag in LAGS]
    return ours, best


def main(folder):
    chosen = [case for case in cases(folder) if case.kind != "repeats"]
    with ProcessPoolExecutor() as pool:
        results = [(case.kind, result) for case, result in zip(chosen, pool.map(measure, chosen)) if result]
    rows = []
    for kind in ("white", "instrument", "counts", "all"):
        ours, best = np.array([result for own, result in results if kind in (own, "all")]).swapaxes(0, 1)
        harmed = int((ours.min(axis=1) < -1).sum())
        rows.append([kind, len(ours), *ours.mean(axis=0).tolist(), *(ours - best).mean(axis=0).tolist(), harmed])
    header = ["Noise", "Cases", *(f"{name}, lag {lag}" for name in ("Gain", "Lead") for lag in LAGS), "Lose over 1 dB"]
    print_table(header, rows, ".2f")


if __name__ == "__main__":
    main(*sys.argv[1:])
