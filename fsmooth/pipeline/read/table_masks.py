"""Apply `--valid`, `--weights` and `--uncertainty` to the columns of a table."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fsmooth.arrays import Array
from fsmooth.errors import ParameterError
from fsmooth.formats.table import Column
from fsmooth.interpret import names
from fsmooth.interpret.column_roles import classify_columns
from fsmooth.interpret.parsed import ParsedTable
from fsmooth.interpret.quality import is_named_like_quality
from fsmooth.interpret.result import Interpretation, Weighting
from fsmooth.interpret.selection import find_columns
from fsmooth.pipeline.job import Job
from fsmooth.pipeline.read.masks import (
    Layout,
    Masks,
    checked_weights,
    masks_of,
    refuse_double_weights,
    weights_from_sigmas,
)

_WHOLE_NUMBER_ROLES = ("code", "flag", "constant")


class TableMasks(NamedTuple):
    columns: list[Column]
    masks: Masks
    weightings: list[Weighting | None]
    """For each signal, the column that gives its weights."""

    @classmethod
    def of(cls, parsed: ParsedTable, interpretation: Interpretation, job: Job) -> "TableMasks":
        columns = parsed.table.columns
        selection = job.selection
        own = [
            (column.index, valid)
            for name, valid in selection.valid_ranges.items()
            if name
            for column in find_columns(columns, name, "--valid")
        ]
        is_asked = bool(own or interpretation.weightings)
        may_use = job.method.treats_whole_table and not selection.uncertainty and job.method.noise_options.sigma is None
        may_use &= not job.method.is_causal
        layout = _layout(parsed, interpretation, [place for place, _ in own], looks_for_quality=is_asked or may_use)
        weightings = list(_weightings(layout, interpretation))
        masks = masks_of(layout, selection.valid_ranges.get(""), own, [may_use and not given for given in weightings])
        return cls(columns, masks, weightings)

    def invalid(self, parsed: ParsedTable) -> Array | None:
        return self.masks.invalid(lambda place: parsed[self.columns[place]])

    def quality(self, parsed: ParsedTable) -> Array | None:
        def values_of(place: int) -> Array:
            values = parsed.if_numeric(self.columns[place])
            return np.full(len(parsed.table), np.nan) if values is None else values

        return self.masks.quality_values(values_of, len(parsed.table))

    def weights(self, parsed: ParsedTable) -> Array | None:
        """Return one row of weights if all signals share it, and else one for each."""
        distinct = {weighting: _read_weights(parsed, weighting) for weighting in dict.fromkeys(self.weightings)}
        if not any(distinct):
            return None
        if len(distinct) == 1:
            return next(iter(distinct.values()))
        return np.array([distinct[weighting] for weighting in self.weightings])


def _layout(parsed: ParsedTable, interpretation: Interpretation, named: list[int], looks_for_quality: bool) -> Layout:
    """`named` are the places of the columns that `--valid` names."""
    columns = parsed.table.columns
    taken = {*(interpretation.axis.columns if interpretation.axis else ()), *interpretation.groups}
    for column in (columns[place] for place in named):
        if column in taken or column.kind not in ("number", "empty"):
            raise ParameterError(f"--valid names column {column.name!r}, which holds no measurement or flag; drop it")
    numeric = [
        column
        for column in columns
        if column in interpretation.signals or (column.kind in ("number", "empty") and column not in taken)
    ]
    signals = [column.index for column in interpretation.signals]
    kinds = dict(_quality_kinds(parsed, numeric)) if looks_for_quality else {}
    for weighting in interpretation.weightings:
        kinds[weighting.column.index] = "uncertainty" if weighting.is_sigma else "weights"
    for place in named:
        is_measurement = place in signals or classify_columns(parsed, [columns[place]], None)[0]
        if place not in kinds and (is_named_like_quality(columns[place].name) or not is_measurement):
            kinds[place] = "flag"
    return Layout({column.index: column.name for column in numeric}, signals, kinds)


def _quality_kinds(parsed: ParsedTable, numeric: list[Column]) -> Iterator[tuple[int, str]]:
    """Judge the columns that may describe others, each beside the last measurement before it, or else the first."""
    measurements = [column for column in numeric if not is_named_like_quality(column.name)]
    last_index = len(parsed.table.columns) - 1
    for column in numeric:
        may_be_unnamed_sigma = not column.written and column.index in (2, last_index)
        if column in measurements and not may_be_unnamed_sigma:
            continue
        others = [other for other in measurements if other != column]
        if not others:
            continue
        neighbour = next((other for other in reversed(others) if other.index < column.index), others[0])
        rule = classify_columns(parsed, [neighbour, column], None)[1].get(column)
        if rule and rule.role in ("confidence", "uncertainty"):
            yield column.index, rule.role
        elif rule and rule.role in _WHOLE_NUMBER_ROLES and (kind := _kind_by_name(column.name)):
            yield column.index, kind


def _kind_by_name(name: str) -> str | None:
    """A phone gives its accuracy in whole metres, and such a column passes for a code."""
    patterns = {"flag": names.FLAG, "confidence": names.CONFIDENCE, "uncertainty": names.OWN_UNITS}
    return next((kind for kind, pattern in patterns.items() if pattern.search(name)), None)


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
            raise refuse_double_weights(signal.name)
        yield found[-1] if found else None


def _read_weights(parsed: ParsedTable, weighting: Weighting | None) -> Array:
    if weighting is None:
        return np.ones(len(parsed.table))
    convert = weights_from_sigmas if weighting.is_sigma else checked_weights
    return convert(parsed[weighting.column], parsed.table.locate)
