"""Find the bad pixels of an image, and estimate them by biharmonic inpainting. The tests are our own."""

from typing import Any

import numpy as np

from fsmooth.arrays import Array, mad_sigma
from fsmooth.engine.repair.damage import Kind, Repaired

# Checked on `repair.py`.
_DEFAULT_THRESHOLD = 6.0
_PASSES = 2
_MIN_DENSITY = 1e-4
_MAX_CLUSTERING = 0.15
_SATURATED_SHARE = 0.55
_TENSION = 0.1  # The weight of the gradient beside the Laplacian. It keeps a wide hole from overshooting.
_TOLERANCE = 3e-3
_MAX_ITERATIONS = 300
_SHIFTS = [(row, column) for row in range(3) for column in range(3) if (row, column) != (1, 1)]


def repair_pixels(image: Array, threshold: float | None) -> Repaired:
    """Salt and pepper go first, since they would hide the other spikes. Missing pixels are estimated too."""
    is_missing = ~np.isfinite(image)
    low, high = np.nanmin(image), np.nanmax(image)
    repaired = Repaired.intact(image)
    if min(image.shape) < 3 or low == high:
        return repaired._replace(values=np.where(is_missing, np.nanmedian(image), image))
    found = _stuck_at(image == low) | _stuck_at(image == high)
    values = inpaint(image, found | is_missing)
    for _ in range(_PASSES):  # One spike may hide a smaller one beside it.
        spikes = _spikes(values, threshold or _DEFAULT_THRESHOLD) & ~(found | is_missing)
        if not spikes.any():
            break
        found |= spikes
        values = inpaint(values, found | is_missing, is_guessed=True)
    values = values.clip(low, high)
    return repaired._replace(values=np.where(is_missing, values, image)).replacing(found, values, Kind.SPIKE)


def _box_mean(values: Array, radius: int) -> Array:
    size = 2 * radius + 1
    padded = np.pad(values.astype(np.float32), radius, mode="reflect")
    rows: Any = sum(padded[offset : offset + len(values)] for offset in range(size))
    boxes: Any = sum(rows[:, offset : offset + values.shape[1]] for offset in range(size))
    return boxes / np.float32(size**2)


def _stuck_at(is_extreme: Array) -> Array:
    """Return the pixels at one extreme if they are scattered at random, as lines and text are not.

    Those in a region that is mostly at that extreme are saturated, and stay.
    """
    if is_extreme.sum() < max(_MIN_DENSITY * is_extreme.size, 4):
        return np.zeros_like(is_extreme)
    is_saturated = _box_mean(is_extreme, 2) > _SATURATED_SHARE
    is_open = _box_mean(is_saturated, 3) == 0
    scattered = is_extreme & is_open
    pairs = np.sum(scattered[1:] & scattered[:-1]) + np.sum(scattered[:, 1:] & scattered[:, :-1])
    density = scattered.sum() / max(is_open.sum(), 1)
    if scattered.sum() < _MIN_DENSITY * is_extreme.size or pairs / 2 >= (density + _MAX_CLUSTERING) * scattered.sum():
        return np.zeros_like(is_extreme)
    return is_extreme & ~(is_saturated & (_box_mean(is_saturated, 2) > 0.3))


def _spikes(image: Array, threshold: float) -> Array:
    """A spike lies far beyond all its neighbours but one, which may be another spike. A line has two."""
    padded = np.pad(image - image.mean(), 1, mode="reflect").astype(np.float32)
    height, width = image.shape
    neighbours = np.sort(np.stack([padded[r : r + height, c : c + width] for r, c in _SHIFTS], axis=-1))
    low, high = neighbours[..., 1], neighbours[..., -2]
    centre = padded[1:-1, 1:-1]
    noise = max(mad_sigma(np.diff(centre[:: height // 128 + 1]).ravel()) / 2**0.5, float(np.ptp(centre)) / 255)
    spread = np.maximum((high - low) / 1.7, _box_mean(high - low, 2) / 1.7)  # 1.7 deviations part the 2nd and 7th of 8.
    return np.maximum(centre - high, low - centre) > threshold * np.maximum(spread, noise)


def _minus_laplacian(values: Array) -> Array:
    """The image is mirrored at its edges, as in the cosine basis."""
    result = np.zeros_like(values)
    down = np.diff(values, axis=0)
    result[1:] += down
    result[:-1] -= down
    across = np.diff(values, axis=1)
    result[:, 1:] += across
    result[:, :-1] -= across
    return result


def inpaint(image: Array, unknown: Array, is_guessed: bool = False) -> Array:
    """Minimise |Δu|² + tension |∇u|² over the unknown pixels, by conjugate gradients."""
    if not unknown.any():
        return image
    centre = float(np.median(image[~unknown][::17]))
    scale = float(np.ptp(image[~unknown])) or 1.0
    u = np.where(unknown & (not is_guessed), 0, (image - centre) / scale).astype(np.float32)
    if not is_guessed:
        u += unknown * _box_mean(u, 2) / np.maximum(_box_mean(~unknown, 2), np.float32(1e-3))

    def gradient(values: Array) -> Array:
        first = _minus_laplacian(values)
        return (_minus_laplacian(first) + np.float32(_TENSION) * first) * unknown

    direction = residual = -gradient(u)
    size = float(np.vdot(residual, residual))
    for _ in range(_MAX_ITERATIONS):
        if size <= _TOLERANCE**2 * unknown.sum():
            break
        change = gradient(direction)
        step = np.float32(size / np.vdot(direction, change))
        u += step * direction
        residual = residual - step * change
        size, previous = float(np.vdot(residual, residual)), size
        direction = residual + np.float32(size / previous) * direction
    return np.where(unknown, centre + scale * u.astype(float), image)
