"""The linear spaces that the lp solvers search: a truncated series on an axis, or a truncated 2-D DCT."""

from abc import ABC, abstractmethod
from functools import cached_property, lru_cache

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.linear import solvers
from fsmooth.engine.linear.normal_equations import Gram
from fsmooth.engine.linear.smoother import Smoother
from fsmooth.engine.linear.solvers import ConjugateGradients, Solver, cholesky_solver
from fsmooth.engine.samples import Curve, Samples
from fsmooth.engine.transforms.bases import Basis

_MAX_CACHED_SAMPLES = 2**19
_MAX_DENSE_PIXELS = 2**18


class Space(ABC):
    """A linear map A from `unknowns` coefficients to samples. Its columns have about unit norm."""

    unknowns: int

    @abstractmethod
    def analyse(self, values: Array) -> Array:
        """Return A' values."""

    @abstractmethod
    def synthesise(self, coefficients: Array) -> Array:
        """Return A coefficients."""

    @abstractmethod
    def project(self, values: Array) -> Array:
        """Return the least-squares fit to `values`."""

    @abstractmethod
    def solver(self, weights: Array) -> Solver:
        """Return a solver for A' diag(weights) A."""

    @property
    def has_direct_solver(self) -> bool:
        """Whether `solver` factorises the matrix, and so copes with weights of any size."""
        return True

    @property
    def projections_converged(self) -> bool:
        return True


class WeightedSpace(Space):
    """Another space, with each sample multiplied by its weight. So a weighted fit becomes a plain one."""

    def __init__(self, space: Space, weights: Array) -> None:
        self._space = space
        self._weights = weights
        self.unknowns = space.unknowns
        self._projector = space.solver(weights**2)

    def analyse(self, values: Array) -> Array:
        return self._space.analyse(self._weights * values)

    def synthesise(self, coefficients: Array) -> Array:
        return self._weights * self._space.synthesise(coefficients)

    def project(self, values: Array) -> Array:
        return self.synthesise(self._projector(self.analyse(values)))

    def solver(self, weights: Array) -> Solver:
        return self._space.solver(self._weights**2 * weights)

    @property
    def has_direct_solver(self) -> bool:
        return self._space.has_direct_solver

    @property
    def projections_converged(self) -> bool:
        return self._projector.converged


class SeriesSpace(Space):
    """A trigonometric basis, followed by the orthonormalised parts of the polynomials that it misses."""

    def __init__(self, smoother: Smoother) -> None:
        self.smoother = smoother
        self._basis = smoother.basis
        self._polynomials = smoother.orthonormaliser.T @ smoother.polynomial_residuals
        self.unknowns = len(self._basis) + len(self._polynomials)

    def analyse(self, values: Array) -> Array:
        return np.concatenate([self._basis.analyse(values), self._polynomials @ values])

    def synthesise(self, coefficients: Array) -> Array:
        waves = len(self._basis)
        values = self._basis.synthesise(coefficients[:waves])
        if len(self._polynomials):
            return values + coefficients[waves:] @ self._polynomials
        return values

    def solver(self, weights: Array) -> Solver:
        return self._with_polynomials(Gram(self._basis, weights).solver(), weights)

    def _with_polynomials(self, solver: Solver, weights: Array | float) -> Solver:
        """Extend a solver for the waves to the whole space, by the Schur complement of their block."""
        if not len(self._polynomials):
            return solver
        waves = len(self._basis)
        weighted = weights * self._polynomials
        border = np.array([self._basis.analyse(row) for row in weighted])
        solved_border = np.array([solver(row) for row in border])
        inverse_complement = np.linalg.pinv(weighted @ self._polynomials.T - border @ solved_border.T)

        def solve(right: Array) -> Array:
            of_waves = solver(right[:waves])
            of_polynomials = inverse_complement @ (right[waves:] - border @ of_waves)
            return np.concatenate([of_waves - of_polynomials @ solved_border, of_polynomials])

        return Solver(solve, solver)

    def project(self, values: Array) -> Array:
        if not self._basis.is_regular:
            return self.synthesise(self._unweighted_solver(self.analyse(values)))
        projection = self._basis.project(values)
        if len(self._polynomials):
            polynomials = self._single_precision_polynomials if values.dtype == np.float32 else self._polynomials
            projection += (polynomials @ values) @ polynomials
        return projection

    def curve(self, values: Array) -> Curve:
        """Return the curve of the member of the space that has these `values`."""
        return self.smoother.smooth(values)[1]

    @cached_property
    def _unweighted_solver(self) -> Solver:
        assert self.smoother.solver
        return self._with_polynomials(self.smoother.solver, 1.0)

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
    def has_direct_solver(self) -> bool:
        return self.unknowns <= solvers.MAX_DENSE_UNKNOWNS and self._rows * self._columns <= _MAX_DENSE_PIXELS

    def analyse(self, values: Array) -> Array:
        from scipy.fft import dct

        across = dct(values.reshape(self._rows, self._columns), norm="ortho")[:, : self._column_terms]
        return dct(across, axis=0, norm="ortho")[: self._row_terms].reshape(-1)

    def synthesise(self, coefficients: Array) -> Array:
        from scipy.fft import idct

        down = idct(coefficients.reshape(self._row_terms, self._column_terms), n=self._rows, axis=0, norm="ortho")
        return idct(down, n=self._columns, norm="ortho").reshape(-1)

    def solver(self, weights: Array) -> Solver:
        if self.has_direct_solver:
            return cholesky_solver(self._gram(weights))
        return ConjugateGradients(lambda coefficients: self.analyse(weights * self.synthesise(coefficients)), 300, 1e-7)

    def _gram(self, weights: Array) -> Array:
        from scipy.fft import idct

        down = idct(np.eye(self._row_terms), n=self._rows, norm="ortho")
        across = idct(np.eye(self._column_terms), n=self._columns, norm="ortho")
        over_rows = np.einsum("ai,ci,ij->acj", down, down, weights.reshape(self._rows, self._columns), optimize=True)
        gram = np.einsum("acj,bj,dj->abcd", over_rows, across, across, optimize=True)
        return gram.reshape(self.unknowns, -1).copy()

    def project(self, values: Array) -> Array:
        return self.synthesise(self.analyse(values))
