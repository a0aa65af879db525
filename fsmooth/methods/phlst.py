"""A polynomial plus a trigonometric series (Saito and Wang), on u from 0 to 1 with both ends sampled."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal, Self

import numpy as np
from numpy.polynomial import Polynomial

from fsmooth.arrays import Array
from fsmooth.engine.linear.smoother import Smoother
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Curve, Samples
from fsmooth.engine.stand_in import StandIn
from fsmooth.engine.transforms.bases import Basis, most_terms, period_of
from fsmooth.errors import ParameterError
from fsmooth.methods.base import NOT_CONVERGED, Fit, Linear, Truncated, check_choice, check_count, terms_up_to


@dataclass(frozen=True, kw_only=True)
class Phlst(Truncated, Linear):
    name = "phlst"
    fewest_terms = 0
    degree: int = 3
    fit_: str = "joint"
    basis: Literal["sine", "cosine", "fourier"] = "sine"
    segments: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("--degree", self.degree, 0, 11)
        check_count("--segments", self.segments, 1, 100_000)
        check_choice("--fit", self.fit_, ("joint", "two-step", "endpoints", "hermite"))
        check_choice("--basis", self.basis, ("sine", "cosine", "fourier"))
        if self.fit_ in ("endpoints", "hermite") and self.degree == 0:
            raise ParameterError(f"--fit {self.fit_} passes through both ends, which needs a --degree of at least 1")

    @property
    def gives_bands(self) -> bool:
        return True

    def for_block(self, share: float) -> Self | None:
        return super().for_block(share) if self.segments == 1 else None

    @property
    def waves(self) -> Basis:
        return self.basis

    def response(self, samples: Samples, frequency: Array) -> Array:
        return (frequency <= self.fit(samples, None).parameters["cutoff"] * samples.step * (1 + 1e-9)).astype(float)

    def fit(self, samples: Samples, noise: Noise | None) -> Fit:
        return self._fit_whole(samples, noise) if self.segments == 1 else self._fit_segments(samples, noise)

    def _choose_terms(self, samples: Samples, noise: Noise | None) -> int:
        period = period_of(self.basis, samples.size)
        if (frequency := self.frequency(samples)) is not None:
            return terms_up_to(frequency, period) - 1
        assert noise
        cut = StandIn(samples).spectrum(self.basis, self.degree, noise).best_cut()
        most = most_terms(self.basis, len(samples)) - 1
        # The search counts its sines on an interval one step longer at each end.
        wanted = cut * (2 * samples.size + 2 if self.basis == "sine" else period)
        return int(np.clip(round(wanted) - 1, 0, max(most, 0)))

    def _fit_whole(self, samples: Samples, noise: Noise | None) -> Fit:
        terms = self._choose_terms(samples, noise) if self.terms is None else self.terms
        most = max(most_terms(self.basis, samples.size) - 1, 0)
        warnings = [f"{samples.size} samples carry only {most} terms; nothing is removed"] if terms > most + 1 else []
        terms = min(terms, most)
        smoother = Smoother(samples, self.basis, terms + 1, None, self.degree)
        values, curve = self._smooth(smoother, samples.y)
        parameters = {"terms": terms, "degree": self.degree, "fit": self.fit_, "basis": self.basis, "segments": 1}
        return Fit(
            values,
            curve,
            self.settle(terms=terms),
            parameters | {"cutoff": terms / smoother.waves.period / samples.step},
            smoother.degrees_of_freedom,
            warnings=warnings + ([] if smoother.converged else [NOT_CONVERGED]),
            respond=lambda probe: self._smooth(smoother, probe)[0],
        )

    def _smooth(self, smoother: Smoother, y: Array) -> tuple[Array, Curve]:
        if self.fit_ == "joint" or smoother.degree == 0 == len(smoother.polynomials):
            return smoother.smooth(y)
        trend, trend_curve = smoother.samples.with_values(y).trend(min(smoother.degree, 1))
        rest = y - trend
        if self.fit_ == "two-step":
            root = np.sqrt(smoother.weights)
            columns = (
                smoother.polynomials if self.basis == "sine" else np.vstack([smoother.polynomials, np.ones(len(y))])
            )
            mix = np.linalg.lstsq((columns * root).T, rest * root, rcond=None)[0][: len(smoother.polynomials)]
        else:
            mix = self._match_ends(smoother, rest)
        return smoother.complete(rest, mix, trend, trend_curve)

    def _match_ends(self, smoother: Smoother, y: Array) -> Array:
        """The lowest polynomial that has the data's end values and, for `hermite`, the derivatives that matter."""
        pairs = max((smoother.degree + 1) // 2, 1) if self.fit_ == "hermite" else 1
        # Corollaries 2.12 and 2.13, and theorem 2.11: the derivatives whose jumps the extension would show.
        orders = np.arange(pairs) if self.basis == "fourier" else 2 * np.arange(pairs)
        if self.fit_ == "hermite" and self.basis == "cosine":
            orders = 2 * np.arange(max(smoother.degree // 2, 1)) + 1
        positions, count = smoother.samples.positions, len(smoother.polynomials)
        units = [smoother.polynomial(unit) for unit in np.eye(count)]
        # An end's derivatives come from a fit over about one period of the highest wave kept.
        reach = min(max(int(smoother.waves.period / smoother.waves.terms), 3 * int(orders[-1]) + 3), len(y))
        rows, wanted = [], []
        for end, near in ((0, slice(reach)), (-1, slice(-reach, None))):
            short = Polynomial.fit(positions[near], y[near], min(max(int(orders[-1]), 3), reach - 1))
            for order in orders:
                stretch = (smoother.samples.size / 2) ** float(order)
                rows.append([unit.deriv(order)(positions[end]) * stretch for unit in units])
                wanted.append(short.deriv(order)(positions[end]) * stretch if order else y[end])
        system, right = np.array(rows), np.array(wanted)
        if self.basis != "sine" and orders[0] == 0:  # The series has the constant, so only the rise counts.
            system[0], right[0] = system[len(orders)] - system[0], right[len(orders)] - right[0]
            system, right = np.delete(system, len(orders), 0), np.delete(right, len(orders))
        used = min(len(right), count)
        return np.pad(np.linalg.lstsq(system[:, :used], right, rcond=None)[0], (0, count - used))

    def _fit_segments(self, samples: Samples, noise: Noise | None) -> Fit:
        """Each piece reaches a little into its neighbours, and the fits cross-fade there."""
        if len(samples) < 4 * self.segments:
            raise ParameterError(
                f"{len(samples)} samples are too few for --segments {self.segments}; "
                f"give at most {max(len(samples) // 4, 1)}"
            )
        positions, single = samples.positions, replace(self, segments=1)
        bounds = np.linspace(0, len(samples) - 1, self.segments + 1).round().astype(int)
        overlap = max(len(samples) // self.segments // 10, 1)
        spans = [
            slice(max(start - overlap, 0), min(stop + overlap + 1, len(samples))) for start, stop in pairwise(bounds)
        ]
        origins = [positions[span.start] for span in spans]
        pieces = [samples.part(span) for span in spans]
        fits = [single.fit(piece, noise and noise.within(span).overall(piece.y)) for piece, span in zip(pieces, spans)]

        def shares(index: int, at: Array) -> Array:
            rise, fall = np.ones(len(at)), np.ones(len(at))
            if index > 0:
                rise = _smooth_step(at, origins[index], positions[spans[index - 1].stop - 1])
            if index < len(spans) - 1:
                fall = 1 - _smooth_step(at, origins[index + 1], positions[spans[index].stop - 1])
            return rise * fall

        def join(parts: list[Array]) -> Array:
            total = np.zeros(len(samples))
            for index, (span, part) in enumerate(zip(spans, parts)):
                total[span] += shares(index, positions[span]) * part
            return total

        def curve(at: Array, k: int) -> Array:
            total = np.zeros(len(at))
            for index, fit in enumerate(fits):
                share = shares(index, at)
                if (inside := share > 0).any():
                    total[inside] += share[inside] * fit.curve(at[inside] - origins[index], k)
            return total

        counts = [fit.parameters["terms"] for fit in fits]
        widest = fits[int(np.argmax(counts))]
        return Fit(
            join([fit.values for fit in fits]),
            curve,
            self,
            widest.parameters | {"segments": self.segments},
            sum(fit.degrees_of_freedom or 0 for fit in fits) * len(samples) / sum(map(len, pieces)),
            {"segment_terms": counts},
            sorted({warning for fit in fits for warning in fit.warnings}),
            respond=lambda probe: join([fit.respond(probe[span]) for fit, span in zip(fits, spans) if fit.respond]),
        )


def _smooth_step(at: Array, start: float, stop: float) -> Array:
    u = np.clip((at - start) / (stop - start), 0, 1)
    return u**3 * (10 - 15 * u + 6 * u**2)
