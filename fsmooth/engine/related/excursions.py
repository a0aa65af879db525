"""Decide together which isolated outliers are spikes. An excursion that related series share is an event.

Coincidences are judged against chance by the Chernoff bound on a Poisson count: with m expected and k > m seen,

    log P <= k - m - k log(k / m).
"""

from typing import NamedTuple

import numpy as np

from fsmooth.arrays import TINY, Array, mad_sigma, moving_median
from fsmooth.engine.noise.measure import Inspection
from fsmooth.engine.noise.outliers import IsolatedOutliers
from fsmooth.engine.noise.spikes import are_patterned, are_spikes, may_be_spikes
from fsmooth.engine.related.panel import NOT_IN_PANEL, Panel

# Tuned: an excursion is so many standard deviations from the median of the samples within this radius.
_EXCURSION_Z = 4.0
_MEDIAN_RADIUS = 5

# Tuned: how unlikely coincidences must be by chance. The first limit makes two series related. Among related series,
# the second is for all the outliers of a pair, and the third for one outlier.
_MAX_CHANCE_OF_LINK = 1e-7
_MAX_CHANCE_OF_PAIR = 0.01
_MAX_CHANCE_OF_OUTLIER = 0.1


class Coincidences(NamedTuple):
    """Where the outliers of each series in a panel meet the excursions of all others."""

    hits: list[Array]
    """For each series, a matrix of [other series, own run of outliers]."""
    rates: Array
    """For each series, the chance that it has an excursion at a given time."""

    @classmethod
    def of(cls, panel: Panel, inspections: list[Inspection]) -> "Coincidences":
        count = len(panel.series)
        if all(inspection.outliers is None for inspection in inspections):
            return cls([np.zeros((count, 0), bool)] * count, np.zeros(count))
        masks = [_excursions(samples.y, inspection) for samples, inspection in zip(panel.series, inspections)]
        is_excursion = panel.matrix(masks, fill=False)
        hits = []
        for index, inspection in enumerate(inspections):
            starts = inspection.outliers.starts if inspection.outliers else np.zeros(0, int)
            places = panel.places[index][starts]
            own_hits = is_excursion[:, places] & (places != NOT_IN_PANEL)
            own_hits[index] = False
            hits.append(own_hits)
        return cls(hits, np.array([mask.mean() for mask in masks]))

    def links(self) -> Array:
        """Return the matrix of the pairs whose excursions coincide so often that they must be related."""
        chances = np.array([_chance(hits.sum(axis=1), hits.shape[1] * self.rates) for hits in self.hits])
        return np.minimum(chances, chances.T) < _MAX_CHANCE_OF_LINK

    def shared_runs(self, index: int, related: Array) -> Array:
        """Return a mask of the runs of one series that the `related` series share."""
        others = related[related != index]
        hits = self.hits[index][others]
        rates = self.rates[others]
        run_count = hits.shape[1]
        is_partner = len(others) * _chance(hits.sum(axis=1), run_count * rates) < _MAX_CHANCE_OF_PAIR
        is_crowded = run_count * _chance(hits.sum(axis=0), rates.sum()) < _MAX_CHANCE_OF_OUTLIER
        return hits[is_partner].any(axis=0) | is_crowded


def decide_spikes(inspections: list[Inspection], coincidences: Coincidences, related: Array) -> dict[int, Array]:
    """For each of the `related` series that has outliers, return the mask of its runs that are spikes.

    Shared runs are events. On the others each series votes, with as many votes as it has runs.
    Two kinds of evidence are too strong to be outvoted: a pattern among events, and a spike far out of range.
    """
    outliers = {index: found for index in related.tolist() if (found := inspections[index].outliers)}
    candidates = {}
    verdicts = {}
    for index, found in outliers.items():
        candidates[index] = may_be_spikes(found) & ~coincidences.shared_runs(index, related)
        verdicts[index] = are_spikes(found.select(candidates[index]))
    votes_for_spikes = sum(candidates[index].sum() for index in outliers if verdicts[index])
    votes_for_events = sum(candidates[index].sum() for index in outliers if not verdicts[index])

    decisions = {}
    for index, found in outliers.items():
        is_spike = candidates[index]
        if votes_for_spikes <= votes_for_events:
            is_spike = is_spike & verdicts[index] & _are_far_out_of_range(found)
        elif not verdicts[index] and is_spike.any() and are_patterned(found.select(is_spike)):
            is_spike = np.zeros_like(is_spike)
        decisions[index] = is_spike
    return decisions


def _are_far_out_of_range(outliers: IsolatedOutliers) -> Array:
    """Return a mask of the runs that are higher than the whole range of the other samples."""
    return np.abs(outliers.heights) > np.ptp(outliers.y[~outliers.spikes.found])


def _excursions(y: Array, inspection: Inspection) -> Array:
    """Return a mask of the samples that stand out, and of their neighbours, since one series may lag another."""
    mask = np.zeros(len(y), bool)
    if len(y) > 2 * _MEDIAN_RADIUS:
        sigma = max(mad_sigma(np.diff(y)) / 2**0.5, inspection.quantisation_step)
        mask = np.abs(y - moving_median(y, _MEDIAN_RADIUS)) > _EXCURSION_Z * sigma
    if inspection.outliers:
        mask = mask | inspection.outliers.spikes.found
    padded = np.pad(mask, 1)
    return padded[:-2] | mask | padded[2:]


def _chance(seen: Array, expected: Array | float) -> Array:
    """Return an upper bound on the chance of seeing at least so many."""
    expected = expected + TINY
    seen = np.maximum(seen, expected)
    return np.exp(seen - expected - seen * np.log(seen / expected))
