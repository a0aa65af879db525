"""Choose the number of terms of an l1 fit: that of least estimated error on the data without its spikes."""

import numpy as np

from fsmooth.arrays import MEDIAN_CHI_SQUARE, Array, upper_median
from fsmooth.engine.gridding import GriddedSeries
from fsmooth.engine.linear.smoother import Smoother
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.engine.transforms.bases import Basis, fundamental_period, max_terms
from fsmooth.engine.transforms.fourier import dct

# Checked by `constants.py`: the factor on SURE's penalty. An l1 fit has more variance than least squares.
_PENALTY_INFLATION = 2.0
# Checked by `constants.py`: with more terms than this fraction of the samples, nothing tells a spike from the signal.
_MAX_TERM_FRACTION = 0.6

# Checked by `constants.py`: an impulse departs from its 3 x 3 median by this many median deviations, and this
# fraction of the range.
_IMPULSE_DEVIATIONS = 6
_IMPULSE_FRACTION_OF_RANGE = 0.2
_NOISE_BAND = 0.75  # Checked by `constants.py`: the noise is measured above this fraction of the highest wave number.
_NEGLIGIBLE_IMPULSES = 0.002  # Checked by `constants.py`: a fraction of the cells.


def choose_series_terms(samples: Samples, noise: Noise, basis: Basis, degree: int) -> int:
    """Choose the number of terms for samples whose spikes have been replaced."""
    all_terms = max_terms(basis, samples.grid_size)
    if not noise.is_removable(samples.y):
        return all_terms
    cutoff = GriddedSeries(samples).strength_search(basis, degree, noise).best_cutoff(_PENALTY_INFLATION)
    terms = int(np.ceil(cutoff * fundamental_period(basis, samples.grid_size) - 1e-6))
    # Beside a gap a sample has more than its share of the terms, so the grid alone does not tell.
    followed = Smoother(samples, basis, terms).degrees_of_freedom / len(samples)
    return all_terms if max(terms / all_terms, followed) > _MAX_TERM_FRACTION else terms


def choose_matrix_terms(matrix: Array) -> int:
    """Minimise 2 c sigma² n² minus the power in the first n x n cosines, where c is the penalty's inflation."""
    from scipy.ndimage import median_filter

    medians = median_filter(matrix, 3)
    deviation = np.abs(matrix - medians)
    threshold = max(_IMPULSE_DEVIATIONS * upper_median(deviation), _IMPULSE_FRACTION_OF_RANGE * float(np.ptp(medians)))
    impulses = deviation > threshold
    power = (dct(dct(np.where(impulses, medians, matrix)).T).T ** 2).ravel()
    wave_number = np.maximum.outer(np.arange(matrix.shape[0]), np.arange(matrix.shape[1])).ravel()
    noise_variance = upper_median(power[wave_number >= _NOISE_BAND * wave_number.max()]) / MEDIAN_CHI_SQUARE

    kept_power = np.cumsum(np.bincount(wave_number, power))
    unknowns = np.cumsum(np.bincount(wave_number))
    risks = 2 * _PENALTY_INFLATION * noise_variance * unknowns - kept_power
    allowed = unknowns <= max(matrix.size * _max_unknowns_per_cell(float(impulses.mean())), 1)
    return int(np.argmin(risks[allowed])) + 1


def _max_unknowns_per_cell(impulse_fraction: float) -> float:
    """The fit tells impulses from detail only while it has many more cells than unknowns. The formula is tuned."""
    if impulse_fraction < _NEGLIGIBLE_IMPULSES:
        return 1
    return 0.25 * (1 - impulse_fraction) ** 6
