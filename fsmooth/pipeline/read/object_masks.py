"""Apply `missing`, `valid`, `weights` and `uncertainty` to an array, a Series or a DataFrame."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from fsmooth import limits
from fsmooth.arrays import Array, finite_range
from fsmooth.errors import ParameterError
from fsmooth.interpret import names
from fsmooth.interpret.quality import words_of
from fsmooth.methods.base import Method
from fsmooth.options import check_causal, check_count
from fsmooth.pipeline.read.masks import Layout, checked_weights, masks_of, refuse_double_weights, weights_from_sigmas
from fsmooth.pipeline.read.objects import ObjectSignals, aligned, check_length, to_floats
from fsmooth.pipeline.rows import Quality, Rows
from fsmooth.units import Range, parse_range

_MAX_CONFIDENCE = 100


class MaskOptions(NamedTuple):
    """The arguments as the user gave them. A dict has one entry for each column that it concerns."""

    missing: Any = None
    valid: Any = None
    weights: Any = None
    uncertainty: Any = None
    margin: int | None = None

    def check(self, method: Method) -> None:
        check_count("margin", self.margin, 0, limits.RESAMPLE)
        has_sigmas = self.uncertainty is not None and not (
            isinstance(self.uncertainty, str) and self.uncertainty == "none"
        )
        check_causal(
            method.is_causal, None, margin=self.margin, weights=self.weights is not None, uncertainty=has_sigmas
        )


class MaskedObject(NamedTuple):
    signals: ObjectSignals
    """Without the columns that the options name as describing others."""
    rows: Rows
    qualities: list[Quality | None]


def read_masked(table: ObjectSignals, options: MaskOptions, may_use_quality: bool) -> MaskedObject:
    table = table._replace(values=_without_markers(table, options.missing))
    kinds = _quality_kinds(table)
    valid = options.valid if isinstance(options.valid, Mapping) else {}
    ranges = [(place, _as_range(given)) for key, given in valid.items() for place in _places(table, key, "valid")]
    shared = None if options.valid is None or isinstance(options.valid, Mapping) else _as_range(options.valid)
    sigma_places = _sigma_places(table, options.uncertainty)
    kinds |= dict.fromkeys(sigma_places, "uncertainty")
    describing = {*sigma_places, *(place for place, _ in ranges if place in kinds)}
    places = [place for place in range(len(table.values)) if place not in describing]
    if not places:
        raise ParameterError("valid and uncertainty leave no column to smooth; name columns that describe others")
    layout = Layout({place: str(name) for place, name in enumerate(table.names)}, places, kinds)

    weights = _given_weights(table, layout, options)
    may_use = [may_use_quality and options.uncertainty is None and place not in weights for place in places]
    masks = masks_of(layout, shared, ranges, may_use)
    count = table.values.shape[1]
    signals = table
    if describing:
        signals = table._replace(values=table.values[places], labels=[table.names[place] for place in places])
    rows = Rows(
        signals.values,
        weights=np.array([weights.get(place, np.ones(count)) for place in places]) if weights else None,
        invalid=masks.invalid(table.values.__getitem__),
        quality=masks.quality_values(table.values.__getitem__, count),
    )
    return MaskedObject(signals, rows, masks.named_qualities)


def _as_range(given: Any) -> Range:
    if isinstance(given, str):
        return parse_range(given)
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise ParameterError(f"valid must be a pair (low, high), either of which may be None, not {given!r}")
    return parse_range(":".join("" if bound is None else str(bound) for bound in given))


def _places(table: ObjectSignals, key: Any, option: str) -> list[int]:
    """Return the column of this label, or else all that have it as a word of theirs, such as each `likelihood`."""
    if key not in table.names and isinstance(key, str):
        wanted = words_of(key)
        if found := [place for place, name in enumerate(table.names) if wanted and wanted <= words_of(str(name))]:
            return found
    return [table.index_of(key, option)]


def _quality_kinds(table: ObjectSignals) -> dict[int, str]:
    """Return the kind of each column that is named like a confidence, an uncertainty or a flag, and has such values."""
    kinds = {}
    for place, label in enumerate(table.labels or ()):
        name = str(label)
        low, high = finite_range(table.values[place])
        if names.CONFIDENCE.search(name) and 0 <= low <= high <= _MAX_CONFIDENCE:
            kinds[place] = "confidence"
        elif names.UNCERTAINTY.search(name) and low >= 0:
            kinds[place] = "uncertainty"
        elif names.FLAG.search(name) and not np.nansum(table.values[place] % 1):
            kinds[place] = "flag"
    return kinds if len(kinds) < len(table.values) else {}


def _sigma_places(table: ObjectSignals, uncertainty: Any) -> list[int]:
    given = uncertainty.values() if isinstance(uncertainty, Mapping) else [uncertainty]
    labels = [item for item in given if isinstance(item, str) and item != "none"]
    return [place for label in labels for place in _places(table, label, "uncertainty")]


def _given_weights(table: ObjectSignals, layout: Layout, options: MaskOptions) -> dict[int, Array]:
    """Return the weights of each signal that has any, by its place."""

    def by_place(given: Any, option: str) -> dict[int, Any]:
        if isinstance(given, Mapping):
            return {table.index_of(key, option): values for key, values in given.items()}
        if isinstance(given, str) and option == "uncertainty":
            places = _sigma_places(table, given)
            return {signal: table.values[place] for place in places for signal in layout.described_by(place)}
        return {} if given is None else dict.fromkeys(layout.signals, given)

    weights = {place: _read_weights(table, given) for place, given in by_place(options.weights, "weights").items()}
    for place, given in by_place(options.uncertainty, "uncertainty").items():
        if place in weights:
            raise refuse_double_weights(table.names[place] or "y")
        if isinstance(given, str):
            given = table.values[table.index_of(given, "uncertainty")]
        weights[place] = weights_from_sigmas(_read_column(table, given, "uncertainty"), "sample {}".format)
    return weights


def _read_column(table: ObjectSignals, given: Any, name: str) -> Array:
    values = to_floats(aligned(given, table.original, name), name)
    check_length(name, values, table.values.shape[1])
    return values


def _read_weights(table: ObjectSignals, given: Any) -> Array:
    return checked_weights(_read_column(table, given, "weights"), "sample {}".format)


def _without_markers(signals: ObjectSignals, missing: Any) -> Array:
    """Return the values with NaN for the markers, which are for all columns, or in a dict for single ones."""
    if missing is None:
        return signals.values
    if not isinstance(missing, Mapping):
        return np.where(np.isin(signals.values, to_floats(missing, "missing")), np.nan, signals.values)
    values = signals.values.copy()
    for key, markers in missing.items():
        column = values[signals.index_of(key, "missing")]
        column[np.isin(column, to_floats(markers, "missing"))] = np.nan
    return values
