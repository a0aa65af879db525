"""A fit as a formula that can be stored: a polynomial, plus sinusoids, plus a B-spline. docs/models.md defines it."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from math import factorial
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Legendre, Polynomial, legendre

from fsmooth.arrays import Array
from fsmooth.engine.linear.smoother import Smoother
from fsmooth.engine.samples import Curve, Samples
from fsmooth.engine.tones.sums import evaluate
from fsmooth.engine.transforms.bases import Basis
from fsmooth.engine.transforms.nufft import FourierSums

_SPLINE_DEGREE = 5
_MAX_TERMS_PER_DEGREE_OF_FREEDOM = 8  # A series with more is mostly gaps or rejected waves, and a B-spline is shorter.


def _empty() -> Array:
    return np.zeros(0)


class Shape(NamedTuple):
    """What a method knows of the form of its curve. What that leaves unexplained becomes a B-spline."""

    basis: Basis | None = None
    """The curve is a series of so many `terms` in this basis, beside a polynomial of this `degree`."""
    terms: int = 0
    degree: int = 0
    poles: Array = _empty()
    """The curve holds the real part of sum amplitude exp(pole t), with t in steps."""
    amplitudes: Array = _empty()
    polynomial: Array = _empty()
    """It also holds the polynomial of these Legendre coefficients."""
    has_steps: bool = False
    """Whether the rest is constant from sample to sample."""
    continuation: int | None = None
    """Past its ends, the rest goes on as its Taylor polynomial of this degree. None if it has no values there."""


@dataclass(frozen=True, eq=False)
class Piece:
    """A function from `start` to `end`. Its parts count the time t from `start`."""

    start: float
    end: float
    polynomial: Array = field(default_factory=_empty)
    """The coefficients of Legendre's polynomials, whose -1 to 1 is the piece."""
    frequencies: Array | float = field(default_factory=_empty)
    """One for each wave. A single number f stands for 0, f, 2f and so on."""
    cosines: Array = field(default_factory=_empty)
    sines: Array = field(default_factory=_empty)
    decays: Array = field(default_factory=_empty)
    knots: Array = field(default_factory=_empty)
    coefficients: Array = field(default_factory=_empty)
    before: Array = field(default_factory=_empty)
    after: Array = field(default_factory=_empty)
    """These are power series in the distance past an end. The polynomial and the B-spline stop there."""

    @property
    def size(self) -> int:
        """How many numbers it takes."""
        return sum(np.size(getattr(self, each.name)) for each in fields(self))

    @property
    def continues(self) -> bool:
        return len(self.after) > 0

    def __call__(self, x: Array, k: int = 0) -> Array:
        """Return the k-th derivative."""
        t = x - self.start
        length = self.end - self.start
        inside = t.clip(0, length)
        values = np.zeros(len(t))
        if len(self.polynomial):
            values += Legendre(self.polynomial, [0, length or 1]).deriv(k)(inside)
        if len(self.coefficients):
            from scipy.interpolate import BSpline

            values += BSpline(self.knots, self.coefficients, len(self.knots) - len(self.coefficients) - 1)(inside, k)
        if self.continues:
            for series, is_past in ((self.before, t < 0), (self.after, t > length)):
                values[is_past] *= k == 0
                values[is_past] += Polynomial(series).deriv(k)((t - inside)[is_past])
        return values + self._waves(t, k)

    def _waves(self, t: Array, k: int) -> Array:
        count = max(len(self.cosines), len(self.sines))
        if not count or not len(t):
            return np.zeros(len(t))
        cosines, sines, decays = (
            np.pad(part, (0, count - len(part))) for part in (self.cosines, self.sines, self.decays)
        )
        if np.ndim(self.frequencies):
            poles = 2j * np.pi * self.frequencies - decays
            return evaluate(poles, (cosines - 1j * sines) * poles**k, t)
        amplitudes = (cosines - 1j * sines) * (2j * np.pi * self.frequencies * np.arange(count)) ** k
        return FourierSums(t * self.frequencies, 1, count).synthesise(amplitudes)

    def on_axis(self, origin: float, step: float) -> "Piece":
        """Convert a piece that counts grid steps."""
        return replace(
            self,
            start=origin + self.start * step,
            end=origin + self.end * step,
            frequencies=self.frequencies / step,
            decays=self.decays / step,
            knots=self.knots * step,
            before=self.before / step ** np.arange(len(self.before)),
            after=self.after / step ** np.arange(len(self.after)),
        )


def piece_of(
    curve: Curve,
    samples: Samples,
    shape: Shape,
    degrees_of_freedom: float,
    smoothness: float,
    bounds: tuple[float, float],
    tolerance: float,
) -> Piece:
    """Return a piece that is within `tolerance` of the curve, once it is clipped to the `bounds`. It counts grid steps.

    `smoothness` is the highest derivative that the curve has.
    """
    points = _checked_points(samples)
    target = curve(points, 0)
    points = points.astype(float)
    piece = Piece(0.0, samples.grid_size - 1.0)
    if shape.basis and shape.terms <= _MAX_TERMS_PER_DEGREE_OF_FREEDOM * degrees_of_freedom:
        series = _series(piece, curve(np.arange(samples.grid_size), 0), shape)
        if np.abs(series(points).clip(*bounds) - target).max() <= tolerance:
            return series
    if len(shape.poles):
        decays = -shape.poles.real
        piece = replace(
            piece,
            frequencies=shape.poles.imag / (2 * np.pi),
            cosines=shape.amplitudes.real,
            sines=-shape.amplitudes.imag,
            decays=decays if decays.any() else _empty(),
        )
    waves = piece
    piece = replace(piece, polynomial=shape.polynomial)
    if np.abs(piece(points).clip(*bounds) - target).max() > tolerance * 1e-3 or not len(shape.polynomial):
        piece = _with_remainder(piece, points, target - piece(points), 0 if shape.has_steps else smoothness, tolerance)
    if shape.continuation is None:
        return piece
    ends = np.array([piece.start, piece.end])
    taylor = [(curve(ends, k) - waves(ends, k)) * (k > 0) / factorial(k) for k in range(shape.continuation + 1)]
    before, after = np.transpose(taylor)
    return replace(piece, before=before, after=after)


def _checked_points(samples: Samples) -> Array:
    """Return the samples, and the grid points that lie in gaps or at an end."""
    grid = np.arange(samples.grid_size)
    if samples.on_grid:
        return grid
    is_empty = np.bincount(np.rint(samples.positions).astype(np.intp), minlength=len(grid)) == 0
    is_empty[0] |= samples.positions[0] > 1e-6
    is_empty[-1] |= samples.positions[-1] < grid[-1] - 1e-6
    return np.union1d(samples.positions, grid[is_empty])


def _series(piece: Piece, on_grid: Array, shape: Shape) -> Piece:
    """Read the coefficients off the curve, by projecting it on the space that it lies in."""
    assert shape.basis
    smoother = Smoother(Samples.regular(on_grid.astype(float)), shape.basis, shape.terms, None, shape.degree)
    polynomial, amplitudes = smoother.expansion(smoother.samples.y)
    piece = replace(piece, polynomial=polynomial, frequencies=1 / smoother.basis.period)
    if shape.basis != "sine":
        piece = replace(piece, cosines=amplitudes.real)
    if shape.basis != "cosine":
        piece = replace(piece, sines=-amplitudes.imag)
    return piece


def _with_remainder(piece: Piece, points: Array, target: Array, smoothness: float, tolerance: float) -> Piece:
    """Add a low polynomial if that is enough, and else a spline through as few of the points as will do."""
    for degree in range(min(_SPLINE_DEGREE, len(points))):
        polynomial = Legendre.fit(points, target, degree, domain=[0, piece.end or 1])
        if np.abs(polynomial(points) - target).max() <= tolerance * 1e-3:
            return replace(piece, polynomial=legendre.legadd(polynomial.coef, np.append(piece.polynomial, 0)))
    from scipy.interpolate import make_interp_spline

    degree = int(min(_SPLINE_DEGREE, smoothness, len(points) - 1))
    spline = _refined(
        lambda sites: make_interp_spline(points[sites], target[sites], degree), points, target, degree + 1, tolerance
    )
    knots = spline.t.copy()
    if not degree:  # A step lies half way to the point before, where the rounding of a time cannot move it.
        knots[1:-1] = (knots[1:-1] + points[np.searchsorted(points, knots[1:-1]) - 1]) / 2
    return replace(piece, knots=knots, coefficients=spline.c)


def _refined(through: Callable[[Array], Any], points: Array, target: Array, least: int, tolerance: float) -> Any:
    """Interpolate at `least` sites, and halve every interval that is too far off, until none is."""
    sites = np.unique(np.linspace(0, len(points) - 1, max(least, 2)).round().astype(np.intp))
    while True:
        spline = through(sites)
        errors = np.maximum.reduceat(np.abs(spline(points) - target), sites[:-1])
        is_split = (errors > tolerance) & (np.diff(sites) > 1)
        if not is_split.any():
            return spline
        sites = np.union1d(sites, (sites[:-1] + sites[1:])[is_split] // 2)
