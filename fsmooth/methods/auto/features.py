"""`auto`'s candidates that are made of local features: edges, steps and peaks."""

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.adaptive.peaks import fit_peaks
from fsmooth.engine.adaptive.piecewise import fit_piecewise_polynomial
from fsmooth.engine.adaptive.risk import Estimate, search_penalty
from fsmooth.engine.adaptive.steps import fit_steps
from fsmooth.engine.transforms.fourier import fast_length, fast_length_below
from fsmooth.methods.auto.contest import LONG_SERIES, Candidate, Contest, Kind

_MAX_PIECEWISE_SNR = 1e5  # Derived: above this ratio of amplitudes, running sums lose the noise to rounding.
# Tuned: steps are tried at up to so many edges, each at least this high in standard deviations of the noise.
_MAX_EDGES = 48
_MIN_EDGE_HEIGHT = 0.05
# Tuned: refinement has not been seen to bring a peak model back from more margins behind the leader.
_UNREFINED_MARGINS = 4
# Tuned: the grid for peaks has so many points for each cycle of the signal's bandwidth, and at least so many in all.
_POINTS_PER_CYCLE = 8
_MIN_PEAK_GRID = 512
_MAX_UNROUNDED_GRID = 256


def piecewise(contest: Contest) -> list[Candidate]:
    return fit_piecewise(contest.y, contest)


def fit_piecewise(y: Array, contest: Contest) -> list[Candidate]:
    """Fit `y` with a piecewise polynomial, and then with steps on a smooth curve at that polynomial's edges."""
    noise = contest.noise
    candidates = []
    edges = np.zeros(0, int)
    if y.std() < _MAX_PIECEWISE_SNR * noise.sigma:
        values, dof = fit_piecewise_polynomial(y, noise.peak_psd**0.5, contest.leader_dof)
        estimate = Estimate(values, dof * noise.peak_psd, search_penalty(noise))
        candidates.append(Candidate(Kind.PIECEWISE, "piecewise polynomial", estimate))
        edges = _steepest_edges(values, noise.sigma)
    if len(y) <= LONG_SERIES and (steps := fit_steps(y, noise, edges)):
        candidates.append(Candidate(Kind.PIECEWISE, "steps on a smooth curve", steps))
    return candidates


def peaks(contest: Contest) -> list[Candidate]:
    return _fit_peak_model(contest, "peaks", integrated=False)


def rounded_steps(contest: Contest) -> list[Candidate]:
    return _fit_peak_model(contest, "rounded steps", integrated=True)


def peak_grid_size(contest: Contest) -> int:
    """Return the size of a grid that is only as fine as the signal's bandwidth needs."""
    count = len(contest.y)
    needed = fast_length(max(int(_POINTS_PER_CYCLE * contest.bandwidth * count), _MIN_PEAK_GRID))
    available = fast_length_below(count) if count > _MAX_UNROUNDED_GRID else count
    return min(needed, available)


def _fit_peak_model(contest: Contest, name: str, integrated: bool) -> list[Candidate]:
    max_risk = contest.max_useful_risk(_UNREFINED_MARGINS)
    estimate = fit_peaks(contest.y, contest.noise, peak_grid_size(contest), integrated, max_risk)
    return [Candidate(Kind.PEAKS, name, estimate)] if estimate else []


def _steepest_edges(values: Array, sigma: float) -> Array:
    """Return the indices at which a fit changes faster than on either side, the steepest first."""
    changes = np.pad(np.abs(np.diff(values)), 1)
    inner = changes[1:-1]
    edges = np.flatnonzero((inner > changes[:-2]) & (inner >= changes[2:]) & (inner > _MIN_EDGE_HEIGHT * sigma)) + 1
    return edges[np.argsort(-changes[edges])[:_MAX_EDGES]]
