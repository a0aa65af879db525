"""Fit one series, and make of the fit what was asked for: values in rows, derivatives, bands, a new axis."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise

import numpy as np

from fsmooth import limits
from fsmooth.arrays import Array
from fsmooth.engine.angles import Wrap, find_wrap
from fsmooth.engine.axis import far_gaps
from fsmooth.engine.noise.audit import Finding
from fsmooth.engine.noise.measure import measure_noise
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.noise.steady import MOST
from fsmooth.engine.samples import Samples
from fsmooth.engine.sound.spectrogram import fall_of_the_quiet
from fsmooth.errors import DataError, ParameterError
from fsmooth.methods.base import Fit, Method, check_count, check_number
from fsmooth.methods.checked import fit_checked
from fsmooth.pipeline.assessment import Assessment
from fsmooth.pipeline.reading.timeline import Timeline
from fsmooth.report.document import Note
from fsmooth.report.noise import describe, is_pressing
from fsmooth.units import parse_turn


@dataclass(frozen=True)
class Request:
    """What is wanted of a fit, besides its values."""

    fill: bool = False
    derivative: int | None = None
    confidence: float | None = None
    resample: int | None = None
    wrap: str | float | None = None
    """The period of angles, or `none`. By default it is found from the jumps."""
    min: float | None = None
    max: float | None = None

    @property
    def bounds(self) -> tuple[float, float] | None:
        if self.min is None and self.max is None:
            return None
        return -np.inf if self.min is None else self.min, np.inf if self.max is None else self.max

    def given_wrap(self, y: Array) -> Wrap | None:
        return None if self.wrap in (None, "none") else Wrap.of(y, parse_turn(self.wrap))

    def wrap_of(self, y: Array, named: bool = False) -> Wrap | None:
        """`named` says that the series is called like an angle."""
        return find_wrap(y, named) if self.wrap is None and not self.bounds else self.given_wrap(y)

    def check(self, method: Method) -> None:
        self.given_wrap(np.zeros(0))
        check_count("--derivative", self.derivative, 1, 10)
        check_count("--resample", self.resample, 2, limits.RESAMPLE)
        check_number("--confidence", self.confidence, above=0, below=1)
        if self.bounds and not (self.bounds[0] <= self.bounds[1] and np.isfinite(np.clip(0, *self.bounds))):
            raise ParameterError("--min and --max must be numbers, and --min the lower")
        if self.bounds and self.wrap not in (None, "none"):
            raise ParameterError("an angle has no least or greatest value; drop --wrap, or --min and --max")
        if self.confidence is None:
            return
        if not method.gives_bands:
            raise ParameterError(
                f"{method.name} cannot give honest bands here; for --confidence use auto, spline or phlst"
            )
        if self.resample:
            raise ParameterError("--confidence gives bands at the rows; drop --resample")

    @property
    def layers(self) -> list[str]:
        """The arrays that each series yields."""
        return ["smooth"] + ["derivative"] * bool(self.derivative) + ["lower", "upper"] * bool(self.confidence)


@dataclass
class Outcome:
    """One smoothed series. `layers` follow `Request.layers`, for each row."""

    layers: list[Array]
    describe: Callable[[], Note] | None = None
    resampled: tuple[Array, Array] | None = None
    warnings: list[str] = field(default_factory=list)
    _note: Note | None = None

    def conclude(self) -> Note | None:
        """Work out the note, and let go of the fit. Put off, that can be done while the rows are written."""
        if self.describe:
            self._note, self.describe = self.describe(), None
        return self._note

    @property
    def note(self) -> Note | None:
        """None if the series had no values."""
        return self.conclude()


def smooth_series(
    method: Method,
    timeline: Timeline,
    y: Array,
    weights: Array | None,
    request: Request,
    audio: bool = False,
    assess: bool = True,
    noise_sample: Array | None = None,
) -> Outcome:
    """Fit one series. Without `assess`, its error is not estimated."""
    method = replace(
        method, derivative=request.derivative, axis_scale="log" if timeline.logarithmic else method.axis_scale
    )
    if timeline.times is not None and timeline.layout.at is not None and (breaks := far_gaps(timeline.times)):
        return _smooth_apart(method, timeline, breaks, y, weights, request, assess, noise_sample)
    limits.check_memory(method.bytes_per_sample * timeline.layout.size)
    samples, held = timeline.samples(y, weights, audio)
    if request.confidence and audio and not method.bands_sound:
        raise ParameterError(f"{method.name} gives no bands for a recording; drop --confidence, or use spline")
    if not len(samples):
        return Outcome([np.full(len(y), np.nan) for _ in request.layers])
    noise = measure_noise(samples, method.beliefs, noise_sample) if method.needs_noise(samples) else None
    if noise is None and noise_sample is not None:
        noise = Noise(float(noise_sample.std()), given=True, sample=noise_sample)
    fit, finding = fit_checked(method, samples, noise)
    fit = fit.within(*request.bounds) if request.bounds else fit
    if request.derivative and request.derivative > fit.smoothness:
        raise ParameterError(
            f"this fit has derivatives only up to {fit.smoothness}; lower --derivative, "
            "or use spline with a higher --order"
        )
    derivative = request.derivative or 0
    unknown = None if request.fill or held is None else ~np.isfinite(y)

    def in_rows(values: Array, elsewhere: Callable[[Array], Array] | None = None) -> Array:
        if held is None:
            return values
        spread = np.full(len(held), np.nan)
        spread[held] = values
        if elsewhere and not held.all() and (request.fill or weights is not None):
            spread[~held] = elsewhere(timeline.positions[~held])
        return timeline.to_rows(spread) if unknown is None else np.where(unknown, np.nan, timeline.to_rows(spread))

    layers = [in_rows(fit.values, lambda at: fit.curve(at, 0))]
    if method.only_repairs:  # Rows that were merged or weighted come back as they were, unless repaired.
        layers[0] = np.where((in_rows((fit.values == samples.y) * 1.0) == 1) & np.isfinite(y), y, layers[0])
        layers[0] = layers[0].clip(*fit.bounds)

    def slope(at: Array) -> Array:
        return timeline.derivative(fit.curve, at, derivative)

    if derivative:
        layers.append(in_rows(slope(samples.positions), slope))
    assessment = Assessment(samples, fit, noise)
    if request.confidence and derivative:
        differentiate = partial(timeline.derivative, at=samples.positions, order=derivative)
        widths = in_rows(assessment.slope_half_widths(request.confidence, derivative, differentiate))
        layers += [layers[1] - widths, layers[1] + widths]
    elif request.confidence:
        widths = in_rows(assessment.half_widths(request.confidence))
        layers += [(layers[0] - widths).clip(*fit.bounds), (layers[0] + widths).clip(*fit.bounds)]
    chose = noise is not None and not method.has_strength and not audio and fit.denoises
    outcome = Outcome(layers, partial(_note, fit, samples, assessment if assess else None, chose))
    if noise and chose:
        outcome.warnings += _cautions(noise, finding, samples, fit.values)
    if request.resample:
        limits.check_memory(400 * request.resample, "lower --resample")
        at, axis = timeline.evenly(request.resample, closed=not audio)
        outcome.resampled = axis, slope(at)
    return outcome


def _note(fit: Fit, samples: Samples, assessment: Assessment | None, chose: bool) -> Note:
    note = Note.of(fit, samples)
    if assessment is None:
        return note
    noise = describe(assessment.noise, chose or (samples.audio and fit.noise is not None))
    if samples.audio:
        sure = fit.noise is not None or not fit.denoises  # A mere filter takes sound out too.
        noise["fall_db"] = fall_of_the_quiet(samples.y, fit.values, 1 / samples.step, assessment.noise.sigma, sure)
    return replace(note, noise=noise, risk=assessment.risk, score=assessment.rough_error)


def _cautions(noise: Noise, finding: Finding | None, samples: Samples, fitted: Array) -> list[str]:
    """Where a choice was made in doubt."""
    cautions = [describe(noise, chose=True)["advice"]] if is_pressing(noise) else []
    if (
        not noise.given
        and not noise.negligible
        and (share := noise.overall().sigma ** 2 / (samples.y.var() or 1)) > MOST
        and np.var(samples.y - fitted) > MOST / 2 * samples.y.var()
    ):
        cautions.append(
            f"most of what varies ({min(share, 1):.0%}) is steady and has no pattern, so it was taken for noise; "
            "if it is signal, set the strength yourself"
        )
    if finding:
        share = samples.positions[finding.worst] / max(samples.size - 1, 1)
        cautions.append(
            f"the first fit removed {finding.ratio:.2g} times the noise, {share:.0%} of the way along, so a gentler "
            "one was used; check it with --plot, or set the strength yourself"
        )
    return cautions


def _smooth_apart(
    method: Method,
    timeline: Timeline,
    breaks: list[int],
    y: Array,
    weights: Array | None,
    request: Request,
    assess: bool,
    noise_sample: Array | None,
) -> Outcome:
    """Fit each side of a vast gap by itself. The longest stretch sets the strength, and is the one reported."""
    assert timeline.times is not None
    times, x = timeline.times, timeline.to_rows(timeline.times)
    place = f"the axis jumps from {times[breaks[0] - 1]:.15g} to {times[breaks[0]]:.15g}"
    if request.resample or len(breaks) > 1000:
        raise DataError(f"{place}, far past its other steps; correct that, part the series with -g, or give -x none")
    spans = sorted(pairwise([0, *breaks, len(times)]), key=lambda span: span[0] - span[1])
    main = Outcome([np.full(len(y), np.nan) for _ in request.layers])
    for start, stop in spans:
        rows = (x >= times[start]) & (x <= times[stop - 1])
        if stop - start < 4:
            main.layers[0][rows] = y[rows].clip(*request.bounds or (-np.inf, np.inf))
            continue
        line = replace(Timeline.of(x[rows], int(rows.sum()), None), logarithmic=timeline.logarithmic)
        own = None if weights is None else weights[rows]
        part = smooth_series(method, line, y[rows], own, request, assess=assess, noise_sample=noise_sample)
        for layer, values in zip(main.layers, part.layers):
            layer[rows] = values
        if part.note and not main.note:
            main.describe = partial(replace, part.note, settled=method)
    main.warnings.append(f"{place}, far past its other steps; the {len(spans)} stretches were smoothed apart")
    return main
