"""`auto --joint` on real tables of many series, beside plain `auto` and tuned peers. The argument is their folder."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat

import numpy as np
from multichannel_cases import cases, column_gains, make
from multichannel_peers import best_gains
from tables import print_table

import fsmooth

SEEDS = (0, 1, 3)  # The constants were tuned on the draws of seed 2.
EVENT_SIGMAS = 10
EVENT_WIDTHS = (0.4, 2.0)
"""The standard deviations of a Gaussian event, in rows. The first is one sample wide."""
GAP_FRACTIONS = (0.04, 0.08, 0.12)


def timed(noisy, **options):
    start = time.process_time()
    return fsmooth.auto(noisy, **options), time.process_time() - start


def accuracy(case, seed):
    """Return the gains of the joint fit, of plain `auto` and of the best peer, and how the two are calibrated."""
    warnings.simplefilter("ignore")
    truth, noisy = make(case, seed)
    fsmooth.auto(noisy[:, 0])  # The imports are not timed.
    (joint, joint_time), (plain, plain_time) = timed(noisy, joint=True), timed(noisy)
    gains = [column_gains(truth, noisy, each.values).mean() for each in (joint, plain)]
    errors = [
        np.median(list(each.estimated_rmse.values()) / np.sqrt(np.mean((each.values - truth) ** 2, axis=0)))
        for each in (joint, plain)
    ]
    is_suggested = any(details.get("joint_would_gain") for details in plain.details.values())
    return [*gains, max(best_gains(truth, noisy).values()), joint_time / plain_time, *errors, is_suggested]


def events(case, seed):
    """Return the fraction of an event's height that is kept, and the largest fraction that shows in another column."""
    warnings.simplefilter("ignore")
    truth, noisy = make(case, seed)
    generator = np.random.default_rng(len(truth))
    sigmas = (noisy - truth).std(axis=0)
    without = fsmooth.auto(noisy, joint=True).values
    changed = noisy.copy()
    rows = np.linspace(0, len(truth), len(EVENT_WIDTHS) + 2).astype(int)[1:-1]
    columns = generator.choice(truth.shape[1], len(rows), replace=False)
    for row, column, width in zip(rows, columns, EVENT_WIDTHS):
        changed[:, column] += (
            EVENT_SIGMAS * sigmas[column] * np.exp(-(((np.arange(len(truth)) - row) / width) ** 2) / 2)
        )
    response = (fsmooth.auto(changed, joint=True).values - without) / sigmas / EVENT_SIGMAS
    return [[response[row, own], np.abs(np.delete(response[row], own)).max()] for row, own in zip(rows, columns)]


def gaps(case):
    """Return the gain over plain `--fill` in long gaps, and for the last length the coverage of the 95% bands."""
    warnings.simplefilter("ignore")
    truth, noisy = make(case, SEEDS[0])
    generator = np.random.default_rng(len(truth))
    leads = []
    for fraction in GAP_FRACTIONS:
        hidden = np.zeros(truth.shape, bool)
        columns = generator.choice(truth.shape[1], min(truth.shape[1], 4), replace=False)
        for column, start in zip(columns, np.linspace(0.15, 0.75, len(columns)) * len(truth)):
            hidden[int(start) : int(start + fraction * len(truth)), column] = True
        options = {"fill": True, "confidence": 0.95 if fraction == GAP_FRACTIONS[-1] else None}
        joint, plain = (fsmooth.auto(np.where(hidden, np.nan, noisy), joint=each, **options) for each in (True, False))
        errors = [(hidden * (each.values - truth) ** 2).sum(axis=0)[columns] for each in (joint, plain)]
        leads.append(10 * np.log10(errors[1] / errors[0]))
    covered = [(each.lower <= truth) & (truth <= each.upper) for each in (joint, plain)]
    return [np.mean(leads), *(each[cells].mean() for cells in (~hidden, hidden) for each in covered)]


def on_all_seeds(pool, measure, chosen):
    return np.array([list(pool.map(measure, chosen, repeat(seed))) for seed in SEEDS])


def main(folder, *parts):
    if not (found := list(cases(folder))):
        sys.exit(f"{folder} holds no tables")
    at_20_db = [case for case in found if case.decibels == 20]
    with ProcessPoolExecutor() as pool:
        if not parts or "accuracy" in parts:
            print_accuracy(found, on_all_seeds(pool, accuracy, found).mean(axis=0))
        if not parts or "events" in parts:
            kept, leaked = on_all_seeds(pool, events, at_20_db).reshape(-1, 2).T
            header = ["Events", "Height kept: mean", "least", "Largest leak: mean", "worst"]
            print_table(header, [[len(kept), kept.mean(), kept.min(), leaked.mean(), leaked.max()]], ".3f")
        if not parts or "gaps" in parts:
            results = np.array(list(pool.map(gaps, at_20_db)))
            header = ["Case", "Lead in gaps, dB", "Coverage at samples", "plain", "Coverage in gaps", "plain"]
            rows = [*zip(at_20_db, *results.T), ["mean", *results.mean(axis=0)]]
            print_table(header, rows, ".2f")


def print_accuracy(found, results):
    joint, plain, peer, time_ratio, joint_error, plain_error, is_suggested = results.T
    header = ["Case", "`--joint`", "`auto`", "Best peer", "Time ratio", "Suggested"]
    print_table(header, zip(found, joint, plain, peer, time_ratio, np.where(is_suggested, "yes", "")), ".1f")
    leads = [[name, lead.mean(), lead.min()] for name, lead in (("best peer", joint - peer), ("`auto`", joint - plain))]
    spectra = (joint - plain)[[case.path.stem == "nir_peach" for case in found]]
    if len(spectra):
        leads.append(["`auto`, on `nir_peach`", spectra.mean(), spectra.min()])
    print_table(["Lead over", "Mean", "Worst"], leads, "+.2f")
    rows = [
        [name, *np.percentile(values, [0, 50, 100])]
        for name, values in (
            ("Time over that of `auto`", time_ratio),
            ("Estimated over true error", joint_error),
            ("The same for `auto`", plain_error),
        )
    ]
    print_table(["Ratio", "Least", "Median", "Greatest"], rows, ".2f")


if __name__ == "__main__":
    main(*sys.argv[1:])
