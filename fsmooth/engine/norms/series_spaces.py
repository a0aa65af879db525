"""The sets of series that the norm solvers search: a truncated series on an axis, or a 2-D DCT on a grid."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.linear.smoother import Smoother
from fsmooth.engine.samples import Curve, Samples
from fsmooth.engine.transforms.bases import DENSE_UNKNOWNS, Basis, conjugate_gradients, factor


class Space(ABC):
    """A linear map A from `unknowns` coefficients to samples, with columns of about unit length."""

    unknowns: int
    complete: bool = True

    @abstractmethod
    def analyse(self, values: Array) -> Array:
        """A' values."""

    @abstractmethod
    def synthesise(self, coefficients: Array) -> Array:
        """A coefficients."""

    @abstractmethod
    def gram(self, weights: Array) -> Array:
        """A' diag(weights) A."""

    @abstractmethod
    def project(self, values: Array) -> Array:
        """The nearest member of the space."""

    @property
    def dense(self) -> bool:
        return self.unknowns <= DENSE_UNKNOWNS

    def solver(self, weights: Array) -> Callable[[Array], Array]:
        """A solver for the weighted normal equations."""
        ridge = 0.0 if self.complete else 1e-13 * float(weights.mean())
        if self.dense:
            gram = self.gram(weights)
            gram.flat[:: self.unknowns + 1] += ridge
            return factor(gram)

        def apply(coefficients: Array) -> Array:
            return self.analyse(weights * self.synthesise(coefficients)) + 1e5 * ridge * coefficients

        return lambda right: conjugate_gradients(apply, right, 1.0, 100, 1e-7)[0]


class SeriesSpace(Space):
    """Waves, and beside them what they miss of the polynomials, made orthonormal."""

    def __init__(self, smoother: Smoother) -> None:
        self.smoother, self._waves = smoother, smoother.waves
        self._tails = smoother.tail_mixer.T @ smoother.tails
        self.unknowns = len(self._waves) + len(self._tails)
        self.complete = smoother.samples.plain

    @property
    def dense(self) -> bool:
        """A short series is worth an exact answer even when that takes seconds."""
        return self.unknowns <= DENSE_UNKNOWNS * (2 if len(self.smoother.samples) <= 2**13 else 1)

    def analyse(self, values: Array) -> Array:
        return np.concatenate([self._waves.analyse(values), self._tails @ values])

    def synthesise(self, coefficients: Array) -> Array:
        values = self._waves.synthesise(coefficients[: len(self._waves)])
        return values + coefficients[len(self._waves) :] @ self._tails if len(self._tails) else values

    def gram(self, weights: Array) -> Array:
        gram = np.empty((self.unknowns, self.unknowns))
        self._waves.gram(weights, gram[: len(self._waves), : len(self._waves)])
        for row, tail in enumerate(self._tails, len(self._waves)):
            gram[row] = gram[:, row] = self.analyse(weights * tail)
        return gram

    def project(self, values: Array) -> Array:
        if not self.complete:
            return self.synthesise(self._unweighted(self.analyse(values)))
        kept = self._waves.project(values)
        if len(self._tails):
            tails = self._single_tails if values.dtype == np.float32 else self._tails
            kept += (tails @ values) @ tails
        return kept

    def curve(self, values: Array, trend: Array, trend_curve: Curve) -> Curve:
        """The curve of `trend` plus the member of the space that has these `values`."""
        smoother = self.smoother
        mix = smoother.best_mix(values)
        return smoother.complete(values, mix, trend, trend_curve)[1]

    @cached_property
    def _unweighted(self) -> Callable[[Array], Array]:
        return self.solver(np.ones(len(self.smoother.samples)))

    @cached_property
    def _single_tails(self) -> Array:
        return self._tails.astype(np.float32)


def series_space(samples: Samples, basis: Basis, terms: int, degree: int) -> SeriesSpace:
    """The blocks of a recording are all alike, so they share one."""
    if samples.plain and samples.audio and samples.size <= 2**19:
        return _shared_space(samples.size, basis, terms, degree)
    return SeriesSpace(Smoother(samples, basis, terms, None, degree))


@lru_cache(maxsize=1)
def _shared_space(size: int, basis: Basis, terms: int, degree: int) -> SeriesSpace:
    return SeriesSpace(Smoother(Samples.even(np.zeros(size)), basis, terms, None, degree))


class GridSpace(Space):
    """The first `terms` cosines along each axis of a matrix. Samples are the matrix, flattened."""

    def __init__(self, shape: tuple[int, ...], terms: int) -> None:
        self._shape, self._kept = shape, (min(terms, shape[0]), min(terms, shape[1]))
        self.unknowns = self._kept[0] * self._kept[1]

    @property
    def dense(self) -> bool:
        return super().dense and self._shape[0] * self._shape[1] <= 2**18

    def analyse(self, values: Array) -> Array:
        from scipy.fft import dct

        across = dct(values.reshape(self._shape), norm="ortho")[:, : self._kept[1]]
        return dct(across, axis=0, norm="ortho")[: self._kept[0]].reshape(-1)

    def synthesise(self, coefficients: Array) -> Array:
        from scipy.fft import idct

        down = idct(coefficients.reshape(self._kept), n=self._shape[0], axis=0, norm="ortho")
        return idct(down, n=self._shape[1], norm="ortho").reshape(-1)

    def gram(self, weights: Array) -> Array:
        from scipy.fft import idct

        down, across = (idct(np.eye(kept), n=size, norm="ortho") for size, kept in zip(self._shape, self._kept))
        partial = np.einsum("ai,ci,ij->acj", down, down, weights.reshape(self._shape), optimize=True)
        return np.einsum("acj,bj,dj->abcd", partial, across, across, optimize=True).reshape(self.unknowns, -1).copy()

    def project(self, values: Array) -> Array:
        return self.synthesise(self.analyse(values))
