"""What equal neighbours say: readings that were held, rounded, or pinned to a rail or to zero."""

from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array, median

_FEWEST_RUNS = 12  # Fewer steps than this are features, whatever they look like.
_FEWEST_LEVELS = 12  # A staircase through fewer levels may be meant; through more, each step is small.
_MOST = 0.8


class Runs(NamedTuple):
    """Stretches of equal values."""

    starts: Array
    lengths: Array
    values: Array

    @classmethod
    def of(cls, y: Array) -> "Runs":
        starts = np.flatnonzero(np.append(True, y[1:] != y[:-1]))
        return cls(starts, np.diff(starts, append=len(y)), y[starts])


def rounding_step(runs: Runs) -> float:
    """The step of the readings, if they dwell on its levels and nearly always move to a neighbouring one; else 0.

    They must also flicker, or pass through many levels: a signal that switches does neither.
    """
    if len(runs.starts) <= _FEWEST_RUNS or runs.lengths.mean() < 1.25:
        return 0.0
    moves = np.diff(runs.values)
    least = float(np.abs(moves).min())
    single = np.abs(moves) < 1.25 * least
    flickers = single[1:] & single[:-1] & (moves[1:] * moves[:-1] < 0) & (runs.lengths[1:-1] == 1)
    flickering = flickers.sum() >= max(0.1 * len(moves), 3)
    climbing = single.mean() > 0.5 and np.ptp(runs.values) >= (_FEWEST_LEVELS - 1) * least
    return float(np.abs(moves[single]).mean()) if flickering or climbing else 0.0


def dwell(runs: Runs) -> float:
    """For how many samples a rounded reading stays on a level that it passes through, or 1 if noise dithers it."""
    moves = np.diff(runs.values)
    passing = moves[1:] * moves[:-1] > 0
    return median(runs.lengths[1:-1][passing]) if passing.mean() > 2 / 3 else 1.0


def repeats(runs: Runs) -> float:
    """How many times each reading was logged: nearly all runs have one length, or one sample more. Else 1."""
    inner = runs.lengths[1:-1]
    if (
        len(inner) < 2 * _FEWEST_RUNS
        or np.mean(inner > 1) < _MOST
        or len(set(runs.values[:4096].tolist())) < _FEWEST_LEVELS
    ):
        return 1.0
    usual = np.abs(inner - median(inner)) <= 1
    return float(inner[usual].mean()) if usual.mean() > _MOST else 1.0


def exact_samples(runs: Runs) -> Array | None:
    """The runs at zero or at an extreme that are far longer than the noise lets a run be elsewhere."""
    if runs.lengths.max() < 3:
        return None
    special = np.isin(runs.values, [0, runs.values.min(), runs.values.max()])
    longest = int(runs.lengths[~special].max(initial=1))
    exact = special & (runs.lengths > 2 * longest)
    return np.repeat(exact, runs.lengths) if exact.any() else None
