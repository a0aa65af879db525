"""The linear spaces that the lp solvers search: a truncated series on an axis, or a truncated 2-D DCT."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.linear.smoother import Smoother
from fsmooth.engine.linear.solvers import MAX_DENSE_UNKNOWNS, cholesky_solver, conjugate_gradients
from fsmooth.engine.samples import Curve, Samples
from fsmooth.engine.transforms.bases import Basis

_SHORT_SERIES = 2**13
_MAX_CACHED_SAMPLES = 2**19
_MAX_DENSE_PIXELS = 2**18


class Space(ABC):
    """A linear map A from `unknowns` coefficients to samples. Its columns have about unit norm."""

    unknowns: int
    is_regular: bool = True
    """Whether the samples are regular. Otherwise the columns of A may be nearly dependent."""

    @abstractmethod
    def analyse(self, values: Array) -> Array:
        """Return A' values."""

    @abstractmethod
    def synthesise(self, coefficients: Array) -> Array:
        """Return A coefficients."""

    @abstractmethod
    def gram(self, weights: Array) -> Array:
        """Return A' diag(weights) A."""

    @abstractmethod
    def project(self, values: Array) -> Array:
        """Return the least-squares fit to `values`."""

    @property
    def is_dense(self) -> bool:
        """Whether the Gram matrix is small enough to factorise."""
        return self.unknowns <= MAX_DENSE_UNKNOWNS

    def solver(self, weights: Array) -> Callable[[Array], Array]:
        """Return a solver of the weighted normal equations."""
        ridge = 0.0 if self.is_regular else 1e-13 * float(weights.mean())
        if self.is_dense:
            gram = self.gram(weights)
            gram.flat[:: self.unknowns + 1] += ridge
            return cholesky_solver(gram)

        def apply(coefficients: Array) -> Array:
            return self.analyse(weights * self.synthesise(coefficients)) + 1e5 * ridge * coefficients

        return lambda right: conjugate_gradients(apply, right, 100, 1e-7)[0]


class SeriesSpace(Space):
    """A trigonometric basis, followed by the orthonormalised parts of the polynomials that it misses."""

    def __init__(self, smoother: Smoother) -> None:
        self.smoother = smoother
        self._basis = smoother.basis
        self._polynomials = smoother.orthonormaliser.T @ smoother.polynomial_residuals
        self.unknowns = len(self._basis) + len(self._polynomials)
        self.is_regular = smoother.samples.is_regular

    @property
    def is_dense(self) -> bool:
        """A short series is worth an exact answer even when that takes seconds."""
        if len(self.smoother.samples) <= _SHORT_SERIES:
            return self.unknowns <= 2 * MAX_DENSE_UNKNOWNS
        return super().is_dense

    def analyse(self, values: Array) -> Array:
        return np.concatenate([self._basis.analyse(values), self._polynomials @ values])

    def synthesise(self, coefficients: Array) -> Array:
        waves = len(self._basis)
        values = self._basis.synthesise(coefficients[:waves])
        if len(self._polynomials):
            return values + coefficients[waves:] @ self._polynomials
        return values

    def gram(self, weights: Array) -> Array:
        waves = len(self._basis)
        gram = np.empty((self.unknowns, self.unknowns))
        self._basis.gram(weights, gram[:waves, :waves])
        for index, polynomial in enumerate(self._polynomials, waves):
            gram[index] = gram[:, index] = self.analyse(weights * polynomial)
        return gram

    def project(self, values: Array) -> Array:
        if not self.is_regular:
            return self.synthesise(self._unweighted_solver(self.analyse(values)))
        projection = self._basis.project(values)
        if len(self._polynomials):
            polynomials = self._single_precision_polynomials if values.dtype == np.float32 else self._polynomials
            projection += (polynomials @ values) @ polynomials
        return projection

    def curve(self, values: Array, trend: Array, trend_curve: Curve) -> Curve:
        """Return the curve of `trend` plus the member of the space that has these `values`."""
        polynomial = self.smoother.fit_polynomial(values)
        return self.smoother.smooth_with_polynomial(values, polynomial, trend, trend_curve)[1]

    @cached_property
    def _unweighted_solver(self) -> Callable[[Array], Array]:
        return self.solver(np.ones(len(self.smoother.samples)))

    @cached_property
    def _single_precision_polynomials(self) -> Array:
        return self._polynomials.astype(np.float32)


def series_space(samples: Samples, basis: Basis, terms: int, degree: int) -> SeriesSpace:
    """Return the space for these samples. Regular series of one length, such as a recording's blocks, share one."""
    if samples.is_regular and samples.grid_size <= _MAX_CACHED_SAMPLES:
        return _regular_space(samples.grid_size, basis, terms, degree)
    return SeriesSpace(Smoother(samples, basis, terms, None, degree))


@lru_cache(maxsize=1)
def _regular_space(size: int, basis: Basis, terms: int, degree: int) -> SeriesSpace:
    return SeriesSpace(Smoother(Samples.regular(np.zeros(size)), basis, terms, None, degree))


class MatrixSpace(Space):
    """The first `terms` cosines along each axis of a matrix. The samples are the matrix, flattened."""

    def __init__(self, shape: tuple[int, ...], terms: int) -> None:
        self._rows, self._columns = shape
        self._row_terms = min(terms, self._rows)
        self._column_terms = min(terms, self._columns)
        self.unknowns = self._row_terms * self._column_terms

    @property
    def is_dense(self) -> bool:
        return super().is_dense and self._rows * self._columns <= _MAX_DENSE_PIXELS

    def analyse(self, values: Array) -> Array:
        from scipy.fft import dct

        across = dct(values.reshape(self._rows, self._columns), norm="ortho")[:, : self._column_terms]
        return dct(across, axis=0, norm="ortho")[: self._row_terms].reshape(-1)

    def synthesise(self, coefficients: Array) -> Array:
        from scipy.fft import idct

        down = idct(coefficients.reshape(self._row_terms, self._column_terms), n=self._rows, axis=0, norm="ortho")
        return idct(down, n=self._columns, norm="ortho").reshape(-1)

    def gram(self, weights: Array) -> Array:
        from scipy.fft import idct

        down = idct(np.eye(self._row_terms), n=self._rows, norm="ortho")
        across = idct(np.eye(self._column_terms), n=self._columns, norm="ortho")
        over_rows = np.einsum("ai,ci,ij->acj", down, down, weights.reshape(self._rows, self._columns), optimize=True)
        gram = np.einsum("acj,bj,dj->abcd", over_rows, across, across, optimize=True)
        return gram.reshape(self.unknowns, -1).copy()

    def project(self, values: Array) -> Array:
        return self.synthesise(self.analyse(values))
