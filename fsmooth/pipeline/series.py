"""Fit one series, and make of the fit what was asked for: values in rows, derivatives, bands, a new axis."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import pairwise

import numpy as np

from fsmooth import limits
from fsmooth.arrays import Array
from fsmooth.engine.axis import far_gaps
from fsmooth.engine.noise.error_estimate import Risk, estimate_risk, half_widths
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.engine.stand_in import StandIn
from fsmooth.errors import DataError, ParameterError
from fsmooth.methods.base import Fit, Method, check_count, check_number
from fsmooth.pipeline.reading.timeline import Timeline
from fsmooth.report.document import Note


@dataclass(frozen=True)
class Request:
    """What is wanted of a fit, besides its values."""

    fill: bool = False
    derivative: int | None = None
    confidence: float | None = None
    resample: int | None = None

    def check(self, method: Method) -> None:
        check_count("--derivative", self.derivative, 1, 10)
        check_count("--resample", self.resample, 2, limits.RESAMPLE)
        check_number("--confidence", self.confidence, above=0, below=1)
        if self.confidence is None:
            return
        if not method.gives_bands:
            raise ParameterError(
                f"{method.name} cannot give honest bands here; for --confidence use spline, phlst or harmonics"
            )
        if self.derivative or self.resample:
            raise ParameterError(
                "--confidence gives bands for the smooth values at the rows; drop --derivative or --resample"
            )

    @property
    def layers(self) -> list[str]:
        """The arrays that each series yields."""
        return ["smooth"] + ["derivative"] * bool(self.derivative) + ["lower", "upper"] * bool(self.confidence)


@dataclass
class Outcome:
    """One smoothed series. `layers` follow `Request.layers`, for each row."""

    layers: list[Array]
    describe: Callable[[], Note | None] = lambda: None
    resampled: tuple[Array, Array] | None = None
    warnings: list[str] = field(default_factory=list)

    def conclude(self) -> Note | None:
        """Work out the note, and let go of the fit. Put off, that can be done while the rows are written."""
        note = self.describe()
        self.describe = lambda: note
        return note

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
) -> Outcome:
    """Fit one series. Without `assess`, its noise and error are not estimated."""
    if timeline.times is not None and timeline.layout.at is not None and (breaks := far_gaps(timeline.times)):
        return _smooth_apart(method, timeline, breaks, y, weights, request, assess)
    limits.check_memory(method.bytes_per_sample * timeline.layout.size)
    samples, held = timeline.samples(y, weights, audio)
    if not len(samples):
        return Outcome([np.full(len(y), np.nan) for _ in request.layers])
    fit = method.fit(samples)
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

    def slope(at: Array) -> Array:
        return fit.curve(at, derivative) / samples.step**derivative

    if derivative:
        layers.append(in_rows(slope(samples.positions), slope))
    assessment = cache(partial(_assess, samples, fit))
    if request.confidence:
        widths = in_rows(_band(samples, fit, *assessment(), request.confidence))
        layers += [layers[0] - widths, layers[0] + widths]
    outcome = Outcome(layers, lambda: Note.of(fit, samples, *(assessment() if assess else (None, None))))
    if request.resample:
        limits.check_memory(400 * request.resample, "lower --resample")
        at = np.linspace(0, samples.size - (not audio), request.resample, endpoint=not audio)
        times = timeline.times
        axis = at * samples.step if times is None else np.linspace(times[0], times[-1], request.resample)
        outcome.resampled = axis, slope(at)
    return outcome


def _assess(samples: Samples, fit: Fit) -> tuple[Noise, Risk | None]:
    inliers = samples if fit.inliers is None else samples.with_values(fit.inliers)
    noise = fit.noise or StandIn.of(inliers).total_noise
    if fit.degrees_of_freedom is None:
        return noise, None
    residual = (inliers.y - fit.values).astype(float, copy=False)
    if samples.weights is not None:
        residual = residual * np.sqrt(samples.relative_weights)
    risk = estimate_risk(residual, noise, fit.degrees_of_freedom, fit.variance_share, fit.settled.doubt)
    return noise, risk._replace(reliable=False) if samples.audio else risk


def _band(samples: Samples, fit: Fit, noise: Noise, risk: Risk | None, level: float) -> Array:
    assert risk and fit.respond
    generator, spread = np.random.default_rng(0), 1 / np.sqrt(samples.relative_weights)

    def draw() -> Array:
        if not noise.correlation:
            return spread * noise.draw(len(samples), generator)
        return spread * noise.draw(2 * samples.size, generator)[np.rint(samples.positions).astype(int)]

    return half_widths(fit.respond, draw, len(samples), fit.degrees_of_freedom or 1, risk.bias, level)


def _smooth_apart(
    method: Method,
    timeline: Timeline,
    breaks: list[int],
    y: Array,
    weights: Array | None,
    request: Request,
    assess: bool,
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
            main.layers[0][rows] = y[rows]
            continue
        line = Timeline.of(x[rows], int(rows.sum()), None)
        part = smooth_series(method, line, y[rows], None if weights is None else weights[rows], request, assess=assess)
        for layer, values in zip(main.layers, part.layers):
            layer[rows] = values
        if part.note and not main.note:
            main.describe = partial(replace, part.note, settled=method)
    main.warnings.append(f"{place}, far past its other steps; the {len(spans)} stretches were smoothed apart")
    return main
