"""Butterworth filters (Butterworth, 1930), made digital by the bilinear transform with prewarped edges."""

from typing import NamedTuple

import numpy as np

from fsmooth.arrays import TINY, Array

_MAX_LOG_RATIO = 300  # Keeps the power of a frequency ratio finite.


class Section(NamedTuple):
    """One filter. Its edges are in cycles per step. A missing edge makes it a low-pass or a high-pass."""

    low: float | None
    high: float | None
    order: int
    is_stop: bool = False
    """Whether the band between the edges is stopped, and not passed."""

    def power_gain(self, frequency: Array) -> Array:
        """Return |H|² = 1 / (1 + W^(2 order)), which is also the gain of one pass forwards and one backwards.

        W is the frequency of the low-pass prototype. With w = tan(pi f), it is w / w_high for a low-pass,
        w_low / w for a high-pass, (w² - w_low w_high) / (w (w_high - w_low)) for a band-pass, and the inverse of
        that for a band-stop.
        """
        warped = np.tan(np.pi * np.minimum(np.abs(frequency), 0.5))
        low, high = self._warped_edges
        if low and high:
            log_ratio = np.log(np.abs(warped**2 - low * high) + TINY) - np.log(warped * (high - low) + TINY)
        else:
            log_ratio = np.log(warped + TINY) - np.log(low or high)
        if self.is_stop or not high:
            log_ratio = -log_ratio
        return 1 / (1 + np.exp(np.clip(2 * self.order * log_ratio, -_MAX_LOG_RATIO, _MAX_LOG_RATIO)))

    def partial_fractions(self) -> tuple[float, Array, Array]:
        """Return d, r and p of the analogue filter H(s) = d + sum r / (s - p). Time counts in half steps."""
        prototype = np.exp(1j * np.pi * (2 * np.arange(self.order) + self.order + 1) / (2 * self.order))
        others = prototype[:, None] - prototype + np.eye(self.order)
        residues = 1 / others.prod(axis=1)
        low, high = self._warped_edges
        if not low:
            return 0.0, high * residues, high * prototype
        if not high:
            return 1.0, -low * residues / prototype**2, low / prototype

        # Each pole of the prototype becomes the two roots of s² - b s + w_low w_high.
        width = high - low
        middle = width / prototype if self.is_stop else width * prototype
        scale = -width * residues / prototype**2 if self.is_stop else width * residues
        root = np.sqrt(middle**2 - 4 * low * high)
        poles = np.concatenate([middle + root, middle - root]) / 2
        return float(self.is_stop), np.tile(scale, 2) * poles / np.concatenate([root, -root]), poles

    @property
    def _warped_edges(self) -> tuple[float, float]:
        """A missing edge is 0."""
        return float(np.tan(np.pi * (self.low or 0))), float(np.tan(np.pi * (self.high or 0)))
