"""Notice which option the data needs. The tests are our own, and their limits were checked on `tones.py`."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fsmooth.arrays import Array, energy, mad_sigma, rms, upper_median
from fsmooth.engine.samples import Samples
from fsmooth.engine.tones import tides
from fsmooth.units import format_count

_OUTLIER_SIGMAS = 8
_MAX_OUTLIER_RUN = 3
_DECAY_RATIO = 3  # The first quarter of a ringdown is so many times louder than its last.
_MIN_RINGDOWN_CROSSINGS = 4
_MIN_RINGDOWN_SAMPLES = 32
_RUN_GAP = 20  # In median spacings. A longer gap parts two runs of observations.
_MIN_RUNS = 4
_MIN_SAMPLES_PER_RUN = 5
_RUN_F_RATIO = 4
_CLUSTER_TONES = 5
_CLUSTER_SPACING = 2  # In cycles per record.
_TIDES_EXAMINED = 3


def outlier_warnings(residual: Array) -> Iterator[str]:
    """Warn if a few isolated samples hold most of what is left, since they then hide tones and bend the rest."""
    centred = residual - upper_median(residual)
    scale = mad_sigma(centred)
    is_outlier = np.abs(centred) > _OUTLIER_SIGMAS * scale
    runs = np.count_nonzero(np.diff(is_outlier, prepend=False) & is_outlier)
    if scale and is_outlier.sum() <= _MAX_OUTLIER_RUN * runs and 2 * energy(centred[is_outlier]) > energy(centred):
        outliers = format_count(int(is_outlier.sum()), "outlier")
        yield f"most of the residual is in {outliers}, which may hide tones; add --robust"


def cluster_warnings(cycles: Array, duration: float) -> Iterator[str]:
    """Warn of a run of tones that are hardly resolved. That is the spectrum of one tone that swells or glides."""
    ordered = np.sort(cycles)
    cluster = max(np.split(ordered, np.flatnonzero(np.diff(ordered) > _CLUSTER_SPACING) + 1), key=len)
    if len(cluster) >= _CLUSTER_TONES:
        yield (
            f"{len(cluster)} tones near the frequency {cluster.mean() / duration:.4g} stand for one "
            "that is not steady; to keep only steady ones, give -n, --band or --frequency"
        )


def rings_down(y: Array) -> bool:
    """Test whether the series oscillates about its final level, and fades from quarter to quarter."""
    if len(y) < _MIN_RINGDOWN_SAMPLES:
        return False
    first, *others = np.array_split(y - upper_median(y[len(y) // 2 :]), 4)
    second, _, last = map(rms, others)
    large = np.sign(first[np.abs(first) > 2 * last])
    oscillates = np.count_nonzero(np.diff(large)) >= _MIN_RINGDOWN_CROSSINGS
    return bool(oscillates and rms(first) > max(_DECAY_RATIO * last, second) and second > 0.8 * last)


def late_start_warnings(y: Array) -> Iterator[str]:
    """The modes decay from the first sample, so they cannot follow a record that begins before the stroke."""
    swing = np.abs(y - upper_median(y))
    onset = int(np.argmax(swing > swing.max() / 2))
    if onset >= _MIN_RINGDOWN_SAMPLES // 2 and _DECAY_RATIO**2 * rms(swing[: onset // 2]) < swing.max() / 2:
        yield f"the ringing starts at sample {onset + 1:,}, but --damped decays from the first; cut the earlier rows"


def offset_warnings(samples: Samples, without_fast_tones: Array, fastest_period: float) -> Iterator[str]:
    """Warn if runs of observations, each longer than a tone's period, have means that differ by more than chance."""
    spacings = np.diff(samples.positions)
    if len(spacings) < _MIN_RUNS * _MIN_SAMPLES_PER_RUN:
        return
    runs = np.append(0, np.cumsum(spacings > _RUN_GAP * upper_median(spacings)))
    counts = np.bincount(runs)
    if len(counts) < _MIN_RUNS or upper_median(counts) < _MIN_SAMPLES_PER_RUN or run_length(samples) < fastest_period:
        return
    means = np.bincount(runs, without_fast_tones) / counts
    between = counts @ (means - without_fast_tones.mean()) ** 2 / (len(counts) - 1)
    within = energy(without_fast_tones - means[runs]) / (len(runs) - len(counts))
    if between > _RUN_F_RATIO * within and between * len(counts) > within * len(runs):
        yield (
            f"the {len(counts)} runs of observations lie at different levels, which can pass for slow tones; "
            "if each has its own zero point, give --offsets a column that names them"
        )


def run_length(samples: Samples) -> float:
    """Return the usual length of a run of observations, in steps."""
    spacings = np.diff(samples.positions)
    if not len(spacings):
        return 0.0
    is_gap = spacings > _RUN_GAP * upper_median(spacings)
    return upper_median(np.bincount(np.cumsum(is_gap), spacings * ~is_gap))


def looks_like_tide(components: Sequence[dict[str, Any]], samples: Samples) -> bool:
    """Only the Moon gives M2 and O1. A day and its half, which lie beside K1 and S2, are in many other records."""
    seconds = samples.duration * samples.unit_seconds
    for tone in components[:_TIDES_EXAMINED]:
        hertz = tone["frequency"] / samples.unit_seconds
        name = tides.main_constituent_near(hertz, seconds)
        if name in ("M2", "O1") and abs(hertz - tides.HERTZ[name]) < max(
            3 * tone["frequency_se"] / samples.unit_seconds, 0.01 * hertz
        ):
            return True
    return False
