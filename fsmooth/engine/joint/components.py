"""Find the components that series share, by principal component analysis (PCA) of their separate fits.

All series are centred, and divided by the standard deviation of their noise.
"""

from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array

# Tuned for speed: each component costs as much as a series. There may be so many, or one for so many series.
_MIN_COMPONENT_LIMIT = 16
_SERIES_PER_COMPONENT = 10


class SharedAxes(NamedTuple):
    axes: Array
    """[series, component]. The columns are orthonormal, so independent noise stays white and of unit variance."""
    gains: Array
    """For each component, the fraction of its loadings that is not noise."""

    @property
    def loadings(self) -> Array:
        """The matrix that takes denoised components back to the series."""
        return self.axes * self.gains

    @property
    def loading_dof(self) -> Array:
        """The degrees of freedom that each series spends on its loadings."""
        return len(self.gains) * (1 - (self.axes**2).sum(axis=1))


def find_shared_axes(fits: Array, degrees_of_freedom: Array) -> SharedAxes:
    """Keep the principal axes that stand out from the noise which the fits have let through.

    With d degrees of freedom in each of p fits, that noise is like a random matrix of d by p.
    Its largest singular value is about sqrt(d) + sqrt(p) (Marchenko and Pastur, 1967).
    The axes are then rotated to those of the first differences. That gathers the fine detail in few components, and
    lets the others be smoothed harder.
    """
    directions, singular_values, _ = np.linalg.svd(fits, full_matrices=False)
    rank = _count_components(singular_values, degrees_of_freedom)
    axes = directions[:, :rank]
    steps = np.diff(axes.T @ fits)
    axes = axes @ np.linalg.eigh(steps @ steps.T)[1]
    energies = ((axes.T @ fits) ** 2).sum(axis=1)
    return SharedAxes(axes, gains=(1 - len(fits) / energies).clip(0))


def expected_gain_db(fits: Array, degrees_of_freedom: Array) -> float:
    """Predict roughly how far a joint fit lowers the error, from the degrees of freedom that it saves.

    A series needs its loadings and its mean, and its part of each component. A component is less noisy than a series,
    so it is taken to need twice the degrees of freedom.
    """
    rank = _count_components(np.linalg.svd(fits, compute_uv=False), degrees_of_freedom)
    separate_dof = degrees_of_freedom.mean()
    joint_dof = 1 + rank + 2 * rank * separate_dof / len(fits)
    return float(10 * np.log10(separate_dof / joint_dof)) if rank else 0.0


def _count_components(singular_values: Array, degrees_of_freedom: Array) -> int:
    series_count = len(degrees_of_freedom)
    noise_edge = np.sqrt(degrees_of_freedom.mean()) + np.sqrt(series_count)
    limit = max(_MIN_COMPONENT_LIMIT, series_count // _SERIES_PER_COMPONENT)
    return min(int((singular_values > noise_edge).sum()), limit)
