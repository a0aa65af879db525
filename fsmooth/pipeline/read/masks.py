"""Read the signals of a table, with what `--valid`, `--weights` and `--uncertainty` say about each."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.errors import DataError, ParameterError
from fsmooth.formats.table import Column
from fsmooth.interpret.layout import Layout, find_layout
from fsmooth.interpret.parsed import ParsedTable
from fsmooth.interpret.result import Interpretation, Weighting
from fsmooth.interpret.selection import find_columns
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.rows import Quality, Rows
from fsmooth.units import Range

_Condition = tuple[int, Range]
"""The place of a column, and the range in which it must lie."""


class TableMasks(NamedTuple):
    """Each list has one entry for each signal."""

    signals: list[Column]
    conditions: list[list[_Condition]]
    """What must hold for the signal's cell to be valid."""
    qualities: list[tuple[int, Quality] | None]
    """The column that `auto` may use unasked."""
    weightings: list[Weighting | None]
    """The column that gives its weights."""
    offsets: Column | None

    @classmethod
    def of(cls, parsed: ParsedTable, interpretation: Interpretation, job: Job) -> "TableMasks":
        method = job.method
        ranges = job.selection.valid_ranges
        own = [
            (column.index, valid)
            for name, valid in ranges.items()
            if name
            for column in find_columns(parsed.table.columns, name, "--valid")
        ]
        is_asked = bool(own or interpretation.weightings)
        may_use = method.treats_whole_table and not (job.selection.uncertainty or method.is_causal)
        may_use &= method.noise is None
        layout = find_layout(parsed, interpretation, [place for place, _ in own], looks_for_quality=is_asked or may_use)
        weightings = list(_weightings(layout, interpretation))
        described = _qualities(layout) if may_use else {}
        qualities = [None if given else described.get(place) for place, given in zip(layout.signals, weightings)]
        return cls(
            list(interpretation.signals),
            _conditions(layout, ranges.get(""), own),
            qualities,
            weightings,
            interpretation.offsets,
        )

    @property
    def named_qualities(self) -> list[Quality | None]:
        return [entry and entry[1] for entry in self.qualities]

    def rows(self, parsed: ParsedTable) -> Rows:
        columns = [parsed[column] for column in self.signals]
        signals = columns[0][None] if len(columns) == 1 else np.array(columns)
        return Rows(
            signals,
            weights=self._weights(parsed),
            invalid=self._invalid(parsed),
            quality=self._quality(parsed),
            levels=parsed.codes(self.offsets) if self.offsets else None,
        )

    def _invalid(self, parsed: ParsedTable) -> Array | None:
        """A missing value in a describing column masks nothing."""
        if not any(self.conditions):
            return None
        invalid = np.zeros((len(self.signals), len(parsed.table)), bool)
        for signal, conditions in enumerate(self.conditions):
            for place, valid in conditions:
                invalid[signal] |= valid.excludes(parsed[parsed.table.columns[place]])
        return invalid

    def _quality(self, parsed: ParsedTable) -> Array | None:
        if not any(self.qualities):
            return None
        columns = [entry and parsed.if_numeric(parsed.table.columns[entry[0]]) for entry in self.qualities]
        return np.array([np.full(len(parsed.table), np.nan) if values is None else values for values in columns])

    def _weights(self, parsed: ParsedTable) -> Array | None:
        """Return one row of weights if all signals share it, and else one for each."""
        if not any(self.weightings):
            return None
        distinct = {weighting: _read_weights(parsed, weighting) for weighting in dict.fromkeys(self.weightings)}
        if len(distinct) == 1:
            return next(iter(distinct.values()))
        return np.array([distinct[weighting] for weighting in self.weightings])


def _conditions(layout: Layout, shared: Range | None, own: Iterable[_Condition]) -> list[list[_Condition]]:
    """`shared` is the range of all signals that have none in `own`."""
    conditions: dict[int, list[_Condition]] = {signal: [] for signal in layout.signals}
    for place, valid in own:
        is_own = place in conditions and place not in layout.qualities
        masked = [place] if is_own else [other for other in [place, *layout.described_by(place)] if other in conditions]
        for signal in masked:
            conditions[signal].append((place, valid))
    for signal, of_signal in conditions.items():
        if shared and all(place != signal for place, _ in of_signal):
            of_signal.append((signal, shared))

    return list(conditions.values())


def _qualities(layout: Layout) -> dict[int, tuple[int, Quality]]:
    """Return, by the place of each signal, the first column of confidences or uncertainties that describes it."""
    qualities: dict[int, tuple[int, Quality]] = {}
    for place, kind in layout.qualities.items():
        if kind != "flag":
            for signal in layout.described_by(place):
                qualities.setdefault(signal, (place, Quality(layout.names[place], kind == "confidence")))
    return qualities


def _weightings(layout: Layout, interpretation: Interpretation) -> Iterator[Weighting | None]:
    """A column that is named for one signal goes before one that is for all that it describes."""
    described = {
        weighting: layout.signals if weighting.is_for_all else layout.described_by(weighting.column.index)
        for weighting in interpretation.weightings
        if weighting.signal is None
    }
    for signal in interpretation.signals:
        found = [weighting for weighting in interpretation.weightings if weighting.signal == signal]
        found = found or [weighting for weighting, places in described.items() if signal.index in places]
        if len({weighting.is_sigma for weighting in found}) > 1:
            raise ParameterError(
                f"{signal.name!r} is given both weights and an uncertainty, or one of them twice; give only one"
            )
        yield found[-1] if found else None


def _read_weights(parsed: ParsedTable, weighting: Weighting | None) -> Array:
    if weighting is None:
        return np.ones(len(parsed.table))
    convert = _weights_from_sigmas if weighting.is_sigma else _checked_weights
    return convert(parsed[weighting.column], parsed.table.locate)


def _checked_weights(weights: Array, locate: Callable[[int], str]) -> Array:
    """A missing weight counts as 0."""
    weights = np.nan_to_num(weights, nan=0, posinf=-1)
    if (weights < 0).any():
        location = locate(int(np.argmax(weights < 0)))
        raise DataError(f"{location}: the weight is negative or infinite; weights are inverse variances, so correct it")
    return weights


def _weights_from_sigmas(sigmas: Array, locate: Callable[[int], str]) -> Array:
    """Return 1 / sigma². A missing sigma gives no weight, and 0 counts as the least other one."""
    if (sigmas < 0).any():
        raise DataError(f"{locate(int(np.argmax(sigmas < 0)))}: the uncertainty is negative; give it to --missing")
    least = np.min(sigmas[sigmas > 0], initial=np.inf)
    if not np.isfinite(least):
        return np.where(sigmas == 0, 1.0, 0.0)
    return np.nan_to_num(np.maximum(sigmas, least) ** -2.0)
