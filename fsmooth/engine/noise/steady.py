"""Noise at one level: white, unless there is evidence that it went through a filter."""

from dataclasses import replace

from fsmooth.arrays import Array
from fsmooth.engine.noise.bands import steady_bands
from fsmooth.engine.noise.colour import Claim, White, first_order_claim, plateau_claims, white_floor
from fsmooth.engine.noise.contrasts import STRETCH, bears_out, is_plain, white_ceiling
from fsmooth.engine.noise.first_order import first_order_noise
from fsmooth.engine.noise.model import Noise
from fsmooth.engine.samples import Samples

MOST = 0.5
"""What holds more of the variance than this is signal until shown otherwise."""
_SLIGHT = 0.1  # To take more than this for coloured noise, it must also be steady and Gaussian all along.
_MILD, _DEEP = 4, 1000  # Falls from a plateau: that of a gentle tilt, and that into a filter's stop band.
_FAINT, _FAIR, _STRONG = 0.0, 3.0, 6.5
"""Log odds of a plateau. At some knee, a random walk passes the second one time in ten, and the third hardly ever."""


def steady_noise(samples: Samples, model: str) -> Noise:
    """`model` is `white` or `correlated` to take it for that, or else `auto`."""
    unit, some = float(samples.y.std()) or 1.0, samples.excerpt()
    return _as_share(some.with_values(some.y / unit), model).times(unit)


def _as_share(samples: Samples, model: str) -> Noise:
    """Of a series whose variance is 1."""
    y, ceiling = samples.y, white_ceiling(samples)
    if len(y) < STRETCH or not (bands := steady_bands(y)).power.max() > 0:
        return Noise(ceiling.value)
    white = white_floor(bands)
    plain = Noise(ceiling.cap(white.sigma), doubt="rough" if white.rough else None)
    if model == "white":
        return plain
    leaky = first_order_claim(bands)
    claims = sorted([*plateau_claims(bands), leaky], key=lambda claim: -claim.odds)
    likeliest = claims[0]
    if model == "correlated":
        return (likeliest.odds < _FAIR and first_order_noise(y)) or likeliest.noise
    for noise in [claim.noise for claim in claims if _has_evidence(claim, white, y)] + _leaky_walks(leaky, y):
        if noise.sigma**2 < MOST and bears_out(y, noise):
            return noise
    if not white.bare and likeliest.odds > _FAINT and bears_out(y, likeliest.noise):
        doubt = "correlated" if likeliest.odds > _FAIR else plain.doubt
        plain = replace(plain, doubt=doubt, at_most=likeliest.noise.sigma)
    return replace(plain, negligible=white.buried)


def _leaky_walks(seen: Claim, y: Array) -> list[Noise]:
    """Where the bands see some of the plateau of first-order noise, they place it better than its own test does."""
    if not (noise := first_order_noise(y)):
        return []
    return [seen.noise, noise] if seen.odds > _FAINT else [noise]


def _has_evidence(claim: Claim, white: White, y: Array) -> bool:
    """A steep fall is a filter's mark, and needs little more. A gentle one is also a rough signal's, and needs much."""
    slight = claim.noise.sigma**2 < _SLIGHT
    stop_band = claim.steep and white.sigma**2 < _SLIGHT * claim.noise.sigma**2
    if white.bare and claim.fall > 1 and not (slight and (stop_band or claim.fall < _MILD)):
        return False  # Over a floor in plain view a hump is signal, unless it is mild, or that floor is a stop band.
    if not claim.steep:
        return claim.odds > _STRONG and (slight or is_plain(y, 2, 1))
    if claim.odds < (_FAIR if white.bare and claim.fall < _DEEP else _FAINT):
        return False
    return (slight and claim.odds > _FAIR / 2) or is_plain(y, 4, max(int(0.25 / claim.knee), 1))
