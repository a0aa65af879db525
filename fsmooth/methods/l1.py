"""A truncated series fitted in the l1 or any lp norm (Roonizi): minimise sum |y - z|^p."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fsmooth.arrays import Array, median
from fsmooth.engine.linear.curves import interpolant
from fsmooth.engine.linear.smoother import Edges, free_degree
from fsmooth.engine.noise.measure import Beliefs
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.noise.spikes import lone_values
from fsmooth.engine.norms.interior_point import Solution
from fsmooth.engine.norms.series_spaces import GridSpace, Space, series_space
from fsmooth.engine.norms.solvers import minimise
from fsmooth.engine.samples import Samples
from fsmooth.engine.sound.clicks import all_clicks
from fsmooth.engine.sound.clipping import declip
from fsmooth.engine.stand_in import StandIn
from fsmooth.engine.transforms.bases import most_terms, period_of
from fsmooth.engine.transforms.fourier import dct
from fsmooth.errors import ParameterError
from fsmooth.methods.base import (
    EDGES,
    Fit,
    FitsGrids,
    HasEdges,
    Truncated,
    check_choice,
    check_count,
    check_number,
    terms_up_to,
)

_CLIP_SECONDS, _CLIP_SAMPLES = 0.09, 2048  # The frame of one model, in a recording and in a table.


@dataclass(frozen=True, kw_only=True)
class L1(HasEdges, FitsGrids, Truncated):
    name = "l1"
    bytes_per_sample = 350
    norm: float = 1.0
    solver: str = "auto"
    iterations: int | None = None
    tolerance: float | None = None
    repair: bool = False
    declip: bool = False
    edges: Edges = "free"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.norm >= 1:
            raise ParameterError(f"--norm must be at least 1, or inf, not {self.norm}")
        check_choice("--solver", self.solver, ("auto", "mm"))
        check_choice("--edges", self.edges, EDGES)
        check_count("--iterations", self.iterations, 1, 1_000_000)
        check_number("--tolerance", self.tolerance, above=0, below=1)
        if self.solver == "mm" and self.norm > 2:
            raise ParameterError("--solver mm works for a --norm up to 2; above that, leave the solver at auto")
        if self.norm == 2 and self.solver == "auto" and self.iterations:
            raise ParameterError("--norm 2 is solved in one step; drop --iterations")
        fit_options = (self.norm, self.solver, self.iterations, self.tolerance, self.edges)
        if self.declip and self.has_strength:
            raise ParameterError("--declip fits no series; drop -n, --cutoff and --period")
        if self.only_repairs and not self.has_strength and fit_options != (1, "auto", None, None, "free"):
            raise ParameterError(
                f"--{'declip' if self.declip else 'repair'} alone fits no series; drop the fit's options"
            )

    @property
    def only_repairs(self) -> bool:
        return self.repair or self.declip

    @property
    def needs_headroom(self) -> bool:
        return self.declip

    def needs_noise(self, samples: Samples) -> bool:
        return not self.only_repairs and super().needs_noise(samples)

    @property
    def beliefs(self) -> Beliefs:
        return replace(super().beliefs, spikes="remove")

    def sweep(self, length: int) -> tuple[str, Sequence[float]]:
        option, counts = super().sweep(length)
        return option, [count for count in counts if count <= max(length // 4, 1)]

    def fit(self, samples: Samples, noise: Noise | None) -> Fit:
        if self.only_repairs:
            return self._repair(samples, noise)
        basis, degree = self.waves, free_degree(self.edges)
        period, inliers = period_of(basis, samples.size), None
        if self.terms is not None:
            terms = self.terms
        elif (frequency := self.frequency(samples)) is not None:
            terms = terms_up_to(frequency, period)
        else:
            assert noise
            inliers, noise = noise.spikes and noise.spikes.repaired, replace(noise, spikes=None)
            stand_in = StandIn(samples if inliers is None else samples.with_values(inliers))
            terms = int(np.ceil(stand_in.spectrum(basis, degree, noise).best_cut(caution=2.0) * period - 1e-6))
            most = most_terms(basis, len(samples))
            # With few samples to spare, nothing tells a spike from the signal, and the solver crawls.
            terms = terms if terms <= 0.6 * most else most_terms(basis, samples.size) if samples.at is None else most
        warnings = []
        if terms > most_terms(basis, samples.size):
            warnings.append(
                f"{samples.size} samples carry only {most_terms(basis, samples.size)} terms; nothing is removed"
            )
        terms = min(terms, most_terms(basis, samples.size))

        unweighted = replace(samples, weights=None)
        space = series_space(unweighted, basis, terms, degree)
        trend, trend_curve = unweighted.trend(min(degree, 1))
        rest = (samples.y - trend).astype(samples.y.dtype)
        scale = np.ones(len(samples)) if samples.weights is None else np.sqrt(samples.weights)
        solution, details, unfinished = self._solve(space, rest, scale)
        return Fit(
            trend + solution.values,
            lambda at, k: space.curve(solution.values.astype(float), trend, trend_curve)(at, k),
            self.settle(terms=terms),
            {"terms": terms, **self._form, "cutoff": (terms - 1) / period / samples.step, "edges": self.edges},
            space.smoother.degrees_of_freedom,
            details,
            warnings + unfinished,
            variance_share=_inefficiency(self.norm),
            inliers=inliers,
        )

    def fit_grid(self, matrix: Array) -> Fit:
        """The same fit in the 2-D DCT, with n terms along each axis. Missing cells have no weight."""
        if self.only_repairs or self.joins_ends:
            raise ParameterError(
                "an image or --grid is fitted in cosines; drop --repair, --declip and --edges periodic"
            )
        if (self.noise_model, self.axis_scale) != ("auto", "auto"):
            raise ParameterError("--noise-model and --axis-scale do not apply to an image or --grid; drop them")
        known = np.isfinite(matrix)
        if self.norm != 1 and not known.all():
            raise ParameterError("a grid with missing cells can be fitted only with --norm 1")
        centre = median(matrix[known])
        rest = np.where(known, matrix - centre, 0)
        frequency = self.frequency(Samples.even(matrix[0]))
        terms = self.terms or (terms_up_to(frequency, 2 * max(matrix.shape)) if frequency else _grid_terms(rest))
        terms = min(terms, max(matrix.shape))
        space = GridSpace(matrix.shape, terms)
        solution, details, warnings = self._solve(space, rest.ravel(), np.where(known, 1, 1e-9).ravel())
        values = centre + solution.values
        parameters = {"terms": terms, **self._form, "cutoff": (terms - 1) / (2 * max(matrix.shape)), "edges": "reflect"}
        return Fit(
            values,
            interpolant(None, values, 1),
            self.settle(terms=terms),
            parameters,
            space.unknowns,
            details,
            warnings,
        )

    def for_block(self, share: float) -> Self | None:
        return None if self.solver == "mm" else super().for_block(share)

    @property
    def _form(self) -> dict[str, Any]:
        return {"norm": self.norm if self.norm < math.inf else "inf", "solver": self.solver}

    def _solve(self, space: Space, y: Array, scale: Array) -> tuple[Solution, dict[str, Any], list[str]]:
        solution, algorithm = minimise(space, y, scale, self.norm, self.solver, self.iterations, self.tolerance)
        with np.errstate(over="ignore"):
            history = (np.array(solution.costs) ** (self.norm if self.norm < math.inf else 1)).tolist()
        details = {"iterations": len(history), "objective": history[-1], "converged": solution.converged}
        details |= {"algorithm": algorithm, "cost_history": history}
        asked_to_stop = self.solver == "mm" and self.iterations is not None
        warning = f"the solver had not converged after {len(history)} iterations; raise --iterations or --tolerance"
        return solution, details, [] if solution.converged or asked_to_stop else [warning]

    def _repair(self, samples: Samples, noise: Noise | None) -> Fit:
        series = replace(self, repair=False).fit(samples, noise) if self.has_strength else None
        baseline = series.values if series else None
        found, values = np.zeros(len(samples), bool), samples.y
        if self.declip:
            found, values = declip(values, round(_CLIP_SECONDS / samples.step) if samples.audio else _CLIP_SAMPLES)
        if self.repair:
            whole = samples.with_values(values)
            struck, values = all_clicks(whole, baseline) if samples.audio else lone_values(whole, baseline).spikes
            found = found | struck
        return Fit(
            values,
            interpolant(samples.at, values, 3),
            self,
            (series.parameters if series else {})
            | {name: True for name in ("repair", "declip") if getattr(self, name)},
            None,
            (series.details if series else {}) | {"repaired": int(found.sum())},
            series.warnings if series else (),
            inliers=values,
            smoothness=3,
        )


def _inefficiency(norm: float) -> float:
    """The variance of an lp fit in Gaussian noise, relative to least squares."""
    p = min(norm, 20)
    return math.sqrt(math.pi) * math.gamma(p - 0.5) / (2 * math.gamma((p + 1) / 2) ** 2)


def _grid_terms(matrix: Array) -> int:
    """The n of least estimated error, judged on the matrix less its impulses."""
    from scipy.ndimage import median_filter

    middle = median_filter(matrix, 3)
    deviation = np.abs(matrix - middle)
    impulses = deviation > max(6 * median(deviation), 0.2 * float(np.ptp(middle)))
    power = dct(dct(np.where(impulses, middle, matrix)).T).T ** 2
    shells = np.maximum.outer(np.arange(power.shape[0]), np.arange(power.shape[1])).ravel()
    floor = median(power.ravel()[shells >= 0.75 * shells.max()]) / 0.455
    kept, unknowns = np.cumsum(np.bincount(shells, power.ravel())), np.cumsum(np.bincount(shells))
    # The fit tells impulses from detail only while it has many more samples than unknowns.
    share = float(impulses.mean())
    allowed = unknowns <= max(matrix.size * (1 if share < 0.002 else 0.25 * (1 - share) ** 6), 1)
    return int(np.argmin((4 * floor * unknowns - kept)[allowed])) + 1
