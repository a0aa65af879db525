"""The cases of the benchmark on real tables of many series. Each table is the truth, and gets white noise."""

import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

ONE_UNIT = ("eeg", "mocap_walk", "growth", "nir_peach", "kinetics", "sweeps", "load_cell", "sway_pair")
"""The tables whose columns all have the same unit."""


class Case(NamedTuple):
    """The noise is `decibels` below each column's variance, or with `same_level` below the median column's."""

    path: Path
    decibels: int
    same_level: bool = False

    def __str__(self):
        return f"{self.path.stem}, {self.decibels} dB"


def cases(folder):
    for path in sorted(Path(folder).glob("*.csv")):
        yield Case(path, 10)
        yield Case(path, 20)
        if path.stem in ONE_UNIT:
            yield Case(path, 15, same_level=True)


def make(case, seed):
    """Return the truth and the input, with a series in each column."""
    truth = np.loadtxt(case.path, delimiter=",", skiprows=1)
    generator = np.random.default_rng([zlib.crc32(str(case).encode()), seed])
    deviations = truth.std(axis=0)
    if case.same_level:
        deviations = np.median(deviations)
    return truth, truth + deviations * 10 ** (-case.decibels / 20) * generator.standard_normal(truth.shape)


def column_gains(truth, noisy, estimate):
    """Return the fall in each column's squared error, in dB."""
    return 10 * np.log10(np.sum((noisy - truth) ** 2, axis=0) / np.sum((estimate - truth) ** 2, axis=0))
