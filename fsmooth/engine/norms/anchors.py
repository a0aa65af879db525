"""Make a truncated series well determined across gaps. The scheme is our own.

Where samples are farther apart than half the shortest period, some series are almost zero at every sample.
A solver could add a huge multiple of one for a tiny gain, so no optimum could be computed, let alone certified.
Anchors prevent that. They are extra samples of very low weight, on a straight line across each such gap.
"""

from dataclasses import replace

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.samples import Samples

_OVERSAMPLING = 1.3  # The anchors are so much denser than the Nyquist rate, which keeps the series well conditioned.


def with_anchors(samples: Samples, nyquist_spacing: float, relative_weight: float) -> tuple[Samples, Array | slice]:
    """Return the samples together with their anchors, and where the samples are among them."""
    if samples.is_complete:
        return samples, slice(None)
    edges = np.concatenate([[-1], samples.positions, [samples.grid_size]])
    lengths = np.diff(edges)
    counts = np.where(lengths > nyquist_spacing, np.ceil(_OVERSAMPLING * lengths / nyquist_spacing) - 1, 0).astype(int)
    if samples.on_grid:
        counts = np.minimum(counts, lengths - 1)
    if not counts.any():
        return samples, slice(None)
    gaps = np.repeat(np.arange(len(counts)), counts)
    numbers = np.arange(1, len(gaps) + 1) - np.searchsorted(gaps, gaps)
    anchors = edges[gaps] + lengths[gaps] * numbers / (counts[gaps] + 1)
    if samples.on_grid:
        anchors = np.rint(anchors)
    weights = np.ones(len(samples)) if samples.weights is None else samples.weights
    anchored = replace(
        samples,
        y=np.insert(samples.y, gaps, np.interp(anchors, samples.positions, samples.y)),
        explicit_positions=np.insert(samples.positions, gaps, anchors),
        weights=np.insert(weights, gaps, relative_weight * samples.mean_weight),
        ranks=None,
    )
    return anchored, np.arange(len(samples)) + np.cumsum(counts)[:-1]
