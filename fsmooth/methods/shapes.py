"""The splines of a given shape: one that never turns back, and the baseline under peaks."""

from dataclasses import replace

import numpy as np

from fsmooth.arrays import energy
from fsmooth.engine.linear.baseline import find_baseline
from fsmooth.engine.linear.curves import interpolant
from fsmooth.engine.linear.monotone import rising_spline
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples
from fsmooth.engine.stand_in import StandIn
from fsmooth.errors import DataError
from fsmooth.methods.base import Fit, Method

_MOST_BINS = 2048
_FEWEST = 16


def held_monotone(fit: Fit, samples: Samples, order: int, lambda_: float, direction: str) -> Fit:
    """The fit under the constraint, in place of the free one."""
    sign, y = (1 if direction == "increasing" else -1), samples.y if fit.inliers is None else fit.inliers
    parameters = fit.parameters | {"monotone": direction}
    if len(samples) < 2 or (np.diff(sign * fit.curve(np.arange(samples.size), 0)) > 0).all():
        return replace(fit, parameters=parameters)
    rising, converged = rising_spline(samples.with_values(sign * y.astype(float)), order, lambda_)
    values, root = sign * rising(samples.positions, 0), np.sqrt(samples.relative_weights)
    warnings = [*fit.warnings] + ["the monotone fit stopped before it converged"] * (not converged)
    if energy(root * (y - values)) > 2 * energy(root * (y - fit.values)) + 0.01 * energy(root * (y - y.mean())):
        warnings.append(
            f"the data turn back by far more than their noise; if they are not {direction}, drop --monotone"
        )
    return replace(
        fit,
        values=values,
        curve=lambda at, k: sign * rising(at, k),
        parameters=parameters,
        warnings=warnings,
        smoothness=2,
    )


def fit_baseline(method: Method, samples: Samples, noise: Noise, given: tuple[int, float] | None) -> Fit:
    """`given` is an order, and a period in steps. A long series is fitted on the means of its stretches."""
    if len(samples) < _FEWEST:
        raise DataError(f"a baseline needs at least {_FEWEST} samples, and there are {len(samples)}; drop --baseline")
    y, hop = StandIn(samples).values.astype(float), -(-samples.size // _MOST_BINS)
    starts = np.arange(0, len(y), hop)
    sizes = np.diff(starts, append=len(y))
    sigma = (noise.overall().slow_variance / hop) ** 0.5
    found = find_baseline(np.add.reduceat(y, starts) / sizes, sigma, given and (given[0], given[1] / hop))
    curve = interpolant(starts + (hop - 1) / 2, found.values, 3)
    return Fit(
        curve(samples.positions, 0),
        curve,
        method,
        {"baseline": True, "cutoff": 1 / (found.period * hop * samples.step)},
        None,
        {"peak_width": found.width and found.width * hop * samples.step},
        ["its dips outweigh its peaks, yet a baseline lies under the data; if they point down, negate them first"]
        * found.inverted,
        smoothness=3,
        denoises=False,
    )
