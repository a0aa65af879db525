"""`auto --causal` for one series: prepare its rows for the mixture of `mixture.py`, and gather each row's result.

The mixture needs evenly spaced samples. So a short gap gets samples on a straight line, once its far side has come.
Every sample has the number of the row with which it became known. A result uses only those known within its lag.
"""

from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.engine.causal.base import CausalFilter, carried_forward
from fsmooth.engine.causal.iir import Iir
from fsmooth.engine.causal.mixture import Mixture

_MAX_TAPS = 64  # Tuned: samples that are further ahead add next to nothing.
_MAX_MOVE = 4.0  # Tuned: in standard deviations of the noise.
_MAX_GAP_SAMPLES = 8  # Tuned: a longer gap is shortened to this.
_INTERVAL_MEMORY = 16  # Tuned: in rows. The usual interval is a geometric mean over so many.
_GAP_RATIO = 1.75  # Tuned: an interval of so many usual ones is a gap.
_ROWS_AT_ONCE = 2**12  # Tuned for speed: the experts' arrays then stay in the cache.

# Tuned: a glitch jumps by so many mean steps, and the next sample comes back to within so many.
_GLITCH_STEPS = 6
_GLITCH_RETURN = 3
_EVENT_WEIGHT = 8  # One jump that is neither a glitch nor a step outweighs so many glitches.
_STEP_MEMORY = 32
_MIN_STEPS_SEEN = 8
_NO_ROW = -1


class _Samples(NamedTuple):
    x: Array
    y: Array
    rows: Array
    """The number of each sample's own row, or `_NO_ROW` if it fills a gap."""
    arrivals: Array
    """The number of the row with which each became known."""

    @classmethod
    def empty(cls) -> "_Samples":
        return cls(np.zeros(0), np.zeros(0), np.zeros(0, np.intp), np.zeros(0, np.intp))

    def select(self, indices: slice | Array) -> "_Samples":
        return _Samples(*(values[indices] for values in self))

    def followed_by(self, later: "_Samples") -> "_Samples":
        return _Samples(*map(np.concatenate, zip(self, later)))


class _RunningMean:
    """An exponentially weighted mean of the values before each. It is NaN before the first."""

    def __init__(self, memory: float) -> None:
        self._leaky_sums = Iir([0, 1], [1, 1 / memory - 1], rows=2)

    def __call__(self, values: Array, counts: Array) -> tuple[Array, Array]:
        """Values whose count is 0 are left out. Also return the weight that each mean rests on."""
        sums, weights = self._leaky_sums(np.array([values * counts, counts]))
        return sums / np.where(weights > 0, weights, np.nan), weights


class _GlitchFilter:
    """Holds back a sample that jumps, until the next shows whether it stays. If not, it takes its neighbours' mean.

    A jump that neither stays nor comes straight back is an event, such as a shower or a spectral line. In a series
    that has such events, a brief jump is taken for signal too. With `drops_all`, it is not.
    """

    def __init__(self, drops_all: bool) -> None:
        self._drops_all = drops_all
        self.dropped = 0
        self._balance = 0
        """The number of brief jumps so far, less the weighted number of events."""
        self._mean_step = _RunningMean(_STEP_MEMORY)
        self._last_value = np.nan
        self._value_before_held = np.nan
        self._tolerance_of_held = np.nan
        self._follows_jump = False
        self.held = _Samples.empty()

    def push(self, new: _Samples) -> _Samples:
        before = np.append(self._last_value, new.y[:-1])
        self._last_value = new.y[-1]
        steps = np.abs(new.y - before)
        mean_steps, weights = self._mean_step(np.nan_to_num(steps), 1.0 * np.isfinite(steps))
        jumps = (steps > _GLITCH_STEPS * mean_steps) & (weights >= _MIN_STEPS_SEEN) & (mean_steps > 0)
        # The way back from a glitch is no suspect itself.
        is_suspect = jumps & ~np.append(self._follows_jump, jumps[:-1])
        self._follows_jump = bool(jumps[-1])

        samples = self.held.followed_by(new)
        before = np.append(np.full(len(self.held.y), self._value_before_held), before)
        is_suspect = np.append(np.ones(len(self.held.y), bool), is_suspect)
        judged = np.flatnonzero(is_suspect[:-1])
        after = samples.y[judged + 1]
        tolerances = np.append(np.full(len(self.held.y), self._tolerance_of_held), _GLITCH_RETURN * mean_steps)
        self._tolerance_of_held = tolerances[-1]
        is_brief = np.abs(after - before[judged]) < tolerances[judged]
        is_step = np.abs(after - samples.y[judged]) < tolerances[judged]
        balances = self._balance + np.cumsum(np.select([is_brief, is_step], [1, 0], -_EVENT_WEIGHT))
        self._balance = int(balances[-1]) if len(judged) else self._balance
        is_glitch = is_brief & ((balances >= 0) | self._drops_all)
        samples.y[judged[is_glitch]] = ((before[judged] + after) / 2)[is_glitch]
        self.dropped += int(is_glitch.sum())
        samples.arrivals[judged] = samples.arrivals[judged + 1]
        released = len(samples.y) - int(is_suspect[-1])
        self.held = samples.select(slice(released, None))
        self._value_before_held = before[-1]
        return samples.select(slice(released))


class _GapFilter:
    """Puts samples on a straight line into each interval that is far longer than the usual one."""

    def __init__(self) -> None:
        self._mean_log_interval = _RunningMean(_INTERVAL_MEMORY)
        self._last_time = np.nan
        self._last_value = np.nan

    def push(self, new: _Samples) -> _Samples:
        intervals = np.diff(new.x, prepend=self._last_time)
        before = np.append(self._last_value, new.y[:-1])
        self._last_time = new.x[-1]
        self._last_value = new.y[-1]
        has_length = intervals > 0
        usual = np.exp(self._mean_log_interval(np.log(np.where(has_length, intervals, 1)), 1.0 * has_length)[0])
        ratios = intervals / usual
        if not (ratios >= _GAP_RATIO).any():
            return new
        steps = np.where(ratios >= _GAP_RATIO, np.minimum(np.rint(ratios), _MAX_GAP_SAMPLES + 1), 1).astype(np.intp)
        source = np.repeat(np.arange(len(steps)), steps)
        remaining = np.cumsum(steps)[source] - 1 - np.arange(len(source))
        filled = new.select(source)
        on_line = filled.y + remaining / steps[source] * (before[source] - filled.y)
        return filled._replace(y=np.where(remaining, on_line, filled.y), rows=np.where(remaining, _NO_ROW, filled.rows))


class AdaptiveFilter(CausalFilter):
    def __init__(self, lag: int, sigma: float | None, strength: float, spikes: str) -> None:
        self._lag = lag
        self._taps = min(lag + 1, _MAX_TAPS)
        self._mixture = Mixture(self._taps, sigma, strength)
        self._glitches = _GlitchFilter(drops_all=spikes == "remove") if spikes != "keep" and lag and strength else None
        self._gaps = _GapFilter()
        self._rows_seen = 0
        self._rows_done = 0
        self._last_result = np.nan
        self._last_sigma = 0.0
        self._inputs = np.zeros(0)
        """The values of the rows that are not done."""
        # The samples from the first of those rows on, with their evidence.
        self._samples = _Samples.empty()
        self._sigmas = np.zeros(0)
        self._terms = np.zeros((self._taps, 0))

    @property
    def noise_sigma(self) -> float | None:
        return self._last_sigma

    @property
    def spike_count(self) -> int:
        return self._glitches.dropped if self._glitches else 0

    def push(self, x: Array, y: Array) -> Array:
        chunks = (slice(start, start + _ROWS_AT_ONCE) for start in range(0, len(y), _ROWS_AT_ONCE))
        return np.concatenate([self._push(x[chunk], y[chunk]) for chunk in chunks])

    def pending(self) -> Array:
        return self._results(len(self._inputs))

    def _push(self, x: Array, y: Array) -> Array:
        known = np.flatnonzero(np.isfinite(y))
        samples = _Samples(x[known], y[known], self._rows_seen + known, self._rows_seen + known)
        self._rows_seen += len(y)
        self._inputs = np.append(self._inputs, y)
        if self._glitches and len(known):
            samples = self._glitches.push(samples)
        if len(samples.y):
            samples = self._gaps.push(samples)
            sigmas, terms = self._mixture.push(samples.y)
            self._samples = self._samples.followed_by(samples)
            self._sigmas = np.append(self._sigmas, sigmas)
            self._terms = np.hstack([self._terms, terms])
            self._last_sigma = float(sigmas[-1])
        results = self._results(max(len(self._inputs) - self._lag, 0))
        self._forget(results)
        return results

    def _results(self, count: int) -> Array:
        """Return those of the next so many rows. A row whose sample was held back for too long stays as it is."""
        samples = self._samples
        is_due = (samples.rows >= self._rows_done) & (samples.rows < self._rows_done + count)
        due = np.flatnonzero(is_due & (samples.arrivals <= samples.rows + self._lag))
        usable = np.searchsorted(samples.arrivals, samples.rows[due] + self._lag, side="right") - due
        gradients = np.zeros(len(due))
        for ahead, terms in enumerate(self._terms):
            gradients += np.where(ahead < usable, terms.take(due + ahead, mode="clip"), 0) if len(due) else 0
        sigmas = self._sigmas[due]
        values = self._inputs[:count].copy()
        moves = sigmas * (sigmas * gradients).clip(-_MAX_MOVE, _MAX_MOVE)
        values[samples.rows[due] - self._rows_done] = samples.y[due] - moves
        is_known = np.isfinite(values)
        return carried_forward(values[is_known], is_known, self._last_result)

    def _forget(self, results: Array) -> None:
        if not len(results):
            return
        self._last_result = results[-1]
        self._rows_done += len(results)
        self._inputs = self._inputs[len(results) :]
        is_open = self._samples.rows >= self._rows_done
        kept = slice(int(np.argmax(is_open)) if is_open.any() else len(is_open), None)
        self._samples = self._samples.select(kept)
        self._sigmas = self._sigmas[kept]
        self._terms = self._terms[:, kept]
