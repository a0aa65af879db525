"""The six methods with no options on real signals: their gains, and the honesty of their error estimates.

The first argument is the folder of series. Any others name the methods to run.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sys
import warnings
import zlib
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from cases import gain
from real_cases import Case, cases, make, read
from scipy.signal import lfilter
from tables import print_table

import fsmooth
from fsmooth.report.summary import is_uncertain

SIX = ("fejer", "mu", "l1", "spline", "phlst", "harmonics")
SEEDS = range(6)
CORRELATIONS = (0.5, 0.8, 0.95)
FACTOR = 1.5
NOISY_TRUTHS = ("stepped_well_log, 20 dB", "stepped_server_cpu, 20 dB")
"""These truths are as noisy as what is added to them, so a good denoiser loses. They are left out of the worst gain."""


class Outcome(NamedTuple):
    gain: float
    error: float
    estimate: float
    low: float
    high: float
    shows_range: bool

    @property
    def is_close(self):
        return self.error / FACTOR <= self.estimate <= FACTOR * self.error

    @property
    def is_honest(self):
        """Whether what the summary prints holds the true error."""
        return self.is_close or (self.shows_range and self.low <= self.error <= self.high)


def all_cases(folder):
    yield from (case for case in cases(folder) if case.kind in ("white", "instrument"))
    for path in sorted(Path(folder, "signals").glob("*.csv")):
        yield from (Case("AR(1)", path, correlation) for correlation in CORRELATIONS)


def draw(case, seed):
    """The truth and the input. AR(1) noise is 15 dB below the signal, as instrument noise is."""
    if case.kind != "AR(1)":
        return make(case, seed)
    truth = read(case.path)
    generator = np.random.default_rng([zlib.crc32(f"{case.path.stem} {case.setting}".encode()), seed])
    noise = lfilter([1], [1, -case.setting], generator.standard_normal(len(truth) + 500))[500:]
    return truth, truth + truth.std() * 10 ** (-15 / 20) * noise / noise.std()


def measure(name, case):
    warnings.simplefilter("ignore")
    outcomes = []
    for seed in SEEDS[: 2 if case.kind == "AR(1)" else None]:
        truth, noisy = draw(case, seed)
        result = getattr(fsmooth, name)(noisy)
        error = np.sqrt(np.mean((result.values - truth) ** 2))
        own_gain = gain(truth, noisy, result.values)
        shows_range = is_uncertain(vars(result))
        outcomes.append(Outcome(own_gain, error, result.estimated_rmse, *result.estimated_rmse_range, shows_range))
    return outcomes


def row(name, results):
    def share(kind, test):
        judged = [outcome for case, outcomes in results.items() if case.kind == kind for outcome in outcomes]
        return f"{np.mean([getattr(outcome, test) for outcome in judged]):.0%}"

    white = {str(case): outcomes for case, outcomes in results.items() if case.kind == "white"}
    gains = {case: np.mean([outcome.gain for outcome in outcomes]) for case, outcomes in white.items()}
    return [
        f"`{name}`",
        np.mean(list(gains.values())),
        min(value for case, value in gains.items() if case not in NOISY_TRUTHS),
        share("white", "is_close"),
        share("instrument", "is_honest"),
        share("AR(1)", "is_honest"),
        " / ".join(share(kind, "shows_range") for kind in ("white", "instrument", "AR(1)")),
    ]


def main(folder, *names):
    found = list(all_cases(folder))
    with ProcessPoolExecutor() as pool:
        rows = [row(name, dict(zip(found, pool.map(partial(measure, name), found)))) for name in names or SIX]
    header = ["Method", "Mean gain, dB", "Worst", "Estimate holds: white", "instrument", "AR(1)", "Range printed"]
    print_table(header, rows, ".2f")


if __name__ == "__main__":
    main(*sys.argv[1:])
