"""What `--valid` and `--uncertainty` say about each signal, and which other columns describe it.

It works on names and arrays, so that a table and a DataFrame follow the same rules.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.errors import DataError, ParameterError
from fsmooth.interpret.quality import described_signals
from fsmooth.pipeline.rows import Quality
from fsmooth.units import Range

ColumnValues = Callable[[int], Array]
"""Returns the values of the column in this place."""


class Layout(NamedTuple):
    """The columns of numbers, as names by their place in the table."""

    names: dict[int, str]
    signals: list[int]
    """The columns that are smoothed."""
    qualities: dict[int, str]
    """The columns that describe others, each with its kind: `confidence`, `uncertainty` or `flag`."""

    def described_by(self, place: int) -> list[int]:
        """Return the columns that this one describes. It does not depend on which of them are smoothed."""
        kind = self.qualities.get(place)
        peers = {other: self.names[other] for other, own in self.qualities.items() if own == kind}
        measured = {other: name for other, name in self.names.items() if other not in self.qualities and other != place}
        return described_signals(measured, peers or {place: self.names[place]})[place]


class Masks(NamedTuple):
    """Each list has one entry for each signal."""

    conditions: list[list[tuple[int, Range]]]
    """The columns that must lie within a range, for the signal's cell to be valid."""
    qualities: list[tuple[int, Quality] | None]
    """The column that `auto` may use unasked."""

    def invalid(self, values_of: ColumnValues) -> Array | None:
        """A missing value in a describing column masks nothing."""
        if not any(self.conditions):
            return None
        count = len(values_of(next(conditions for conditions in self.conditions if conditions)[0][0]))
        invalid = np.zeros((len(self.conditions), count), bool)
        for signal, conditions in enumerate(self.conditions):
            for place, valid in conditions:
                invalid[signal] |= valid.excludes(values_of(place))
        return invalid

    def quality_values(self, values_of: ColumnValues, count: int) -> Array | None:
        if not any(self.qualities):
            return None
        return np.array([values_of(entry[0]) if entry else np.full(count, np.nan) for entry in self.qualities])

    @property
    def named_qualities(self) -> list[Quality | None]:
        return [entry and entry[1] for entry in self.qualities]


def masks_of(
    layout: Layout, shared: Range | None, own: Iterable[tuple[int, Range]], may_use_quality: Sequence[bool]
) -> Masks:
    """`shared` is the range of all signals that have none in `own`, which gives ranges to columns by their place."""
    conditions: dict[int, list[tuple[int, Range]]] = {signal: [] for signal in layout.signals}
    for place, valid in own:
        is_own = place in conditions and place not in layout.qualities
        masked = [place] if is_own else [other for other in [place, *layout.described_by(place)] if other in conditions]
        for signal in masked:
            conditions[signal].append((place, valid))
    for signal, of_signal in conditions.items():
        if shared and all(place != signal for place, _ in of_signal):
            of_signal.append((signal, shared))

    qualities: dict[int, tuple[int, Quality]] = {}
    for place, kind in layout.qualities.items():
        if kind != "flag" and any(may_use_quality):
            for signal in layout.described_by(place):
                qualities.setdefault(signal, (place, Quality(layout.names[place], kind == "confidence")))
    used = [qualities.get(signal) if may_use else None for signal, may_use in zip(layout.signals, may_use_quality)]
    return Masks(list(conditions.values()), used)


def checked_weights(weights: Array, locate: Callable[[int], str]) -> Array:
    """A missing weight counts as 0."""
    weights = np.nan_to_num(weights, nan=0, posinf=-1)
    if (weights < 0).any():
        location = locate(int(np.argmax(weights < 0)))
        raise DataError(f"{location}: the weight is negative or infinite; weights are inverse variances, so correct it")
    return weights


def weights_from_sigmas(sigmas: Array, locate: Callable[[int], str]) -> Array:
    """Return 1 / sigma². A missing sigma gives no weight, and 0 counts as the least other one."""
    if (sigmas < 0).any():
        raise DataError(f"{locate(int(np.argmax(sigmas < 0)))}: the uncertainty is negative; give it to --missing")
    least = np.min(sigmas[sigmas > 0], initial=np.inf)
    if not np.isfinite(least):
        return np.where(sigmas == 0, 1.0, 0.0)
    return np.nan_to_num(np.maximum(sigmas, least) ** -2.0)


def refuse_double_weights(name: object) -> ParameterError:
    return ParameterError(f"{name!r} is given both weights and an uncertainty, or one of them twice; give only one")
