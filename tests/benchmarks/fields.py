"""Derivatives and baselines, beside each field's own tool. The argument is a folder of real series, if any."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import spectra
from pybaselines import Baseline
from pynumdiff import kalman_smooth, polynomial_fit, smooth_finite_difference
from pynumdiff.utils import simulate
from tables import print_table

import fsmooth

warnings.simplefilter("ignore")
SIMULATIONS = ("sine", "triangle", "pop_dyn", "linear_autonomous", "pi_cruise_control", "lorenz_x")
NOISES, STEP = (0.1, 0.5), 0.01
T = np.linspace(0, 2, 201)
MOTIONS = {
    "two sines": lambda t: np.sin(2 * np.pi * t) + 0.3 * np.sin(5 * t + 1),
    "a reach": lambda t: np.polyval([6, -15, 10, 0, 0, 0], t / 2),
    "a damped swing": lambda t: np.exp(-t) * np.cos(9 * t) + 0.2 * t * t,
    "a bell": lambda t: np.exp(-(((t - 1) / 0.25) ** 2)),
}


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def peer_velocities(y):
    for order, cutoff in product((2, 3, 5), np.geomspace(0.01, 0.5, 24)):
        yield smooth_finite_difference.butterdiff(y, STEP, order, cutoff)[1]
    for order, window in product((2, 3, 4, 6), (9, 15, 21, 31, 45, 65, 91, 131)):
        for smoothing in (3, window // 2 | 1, window):
            yield polynomial_fit.savgoldiff(y, STEP, order, window, smoothing)[1]
    for order in (1, 2, 3):
        yield from (kalman_smooth.rtsdiff(y, STEP, order, ratio)[1] for ratio in range(4 + 3 * order))


def velocity_errors(case):
    name, noise, seed = case
    y, _, velocity = getattr(simulate, name)(noise_parameters=(0, noise), random_seed=seed, dt=STEP)
    result = fsmooth.auto(y, rate=1 / STEP, derivative=1, confidence=0.95)
    covered = np.mean((result.lower < velocity) & (velocity < result.upper))
    return rms(result.values - velocity), min(rms(own - velocity) for own in peer_velocities(y)), covered


def acceleration_error(case):
    method, motion, seed = case
    y = MOTIONS[motion](T) + np.random.default_rng(seed).normal(0, 0.01, len(T))
    truth = np.array([1, -2, 1]) @ [MOTIONS[motion](T + offset) for offset in (-1e-4, 0, 1e-4)] / 1e-8
    return rms(getattr(fsmooth, method)(y, T, derivative=2).values - truth)


def baseline_errors(case):
    truth, y = spectra.spectrum(*case)
    tuned = min(rms(Baseline().arpls(y, lam=10**power)[0] - truth) for power in np.arange(2, 12, 0.5))
    return rms(fsmooth.spline(y, baseline=True).values - truth), tuned


def real_rows(folder):
    ball = pd.read_csv(folder / "ball_in_flight.csv")
    for method in ("auto", "spline"):
        error = rms(getattr(fsmooth, method)(ball.y, ball.t, derivative=2).values + 9.8)
        yield [f"A ball's acceleration, rms error in m/s²: `{method}`", f"{error:.2f}", ""]


def main(folders):
    with ProcessPoolExecutor() as pool:

        def measured(function, *axes):
            results = np.array(list(pool.map(function, product(*axes))))
            return results.reshape(*map(len, axes), *results.shape[1:])

        ours, peers, covered = np.moveaxis(measured(velocity_errors, SIMULATIONS, NOISES, range(11, 15)).mean(2), 2, 0)
        rows = [[f"Noise of {n}", *ratios, ratios.mean()] for n, ratios in zip(NOISES, (ours / peers).T)]
        print_table(["Error over the best peer's", *SIMULATIONS, "Mean"], rows, ".2f")
        print(f"The bands of 0.95 cover {covered.mean():.0%}, and at least {covered.min():.0%}.\n")
        errors = measured(acceleration_error, ("auto", "spline"), MOTIONS, range(100, 150))
        rows = [
            [name, *(f"{np.median(e):.2f}; {e.max():.2f}" for e in own)]
            for name, own in zip(("`auto`", "`spline`"), errors)
        ]
        print_table(["Error: median; worst", *MOTIONS], rows)
        errors = measured(baseline_errors, spectra.BASELINES, spectra.PEAKS, range(10, 15))
        ratios = errors[..., 0] / errors[..., 1]
        rows = [
            ["The mean error, over arPLS's", *np.divide(*errors.mean(axis=(0, 2)).T)],
            ["The worst ratio", *ratios.max(axis=(0, 2))],
        ]
        print_table(["Peaks", *spectra.PEAKS], rows, ".2f")
    for folder in folders:
        print_table(["Real data", "fsmooth", "The field's tool"], real_rows(Path(folder) / "field"))


if __name__ == "__main__":
    main(sys.argv[1:])
