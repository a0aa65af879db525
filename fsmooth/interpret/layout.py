"""Find the columns of confidences, uncertainties and flags in a table, and the signals that each describes."""

from collections.abc import Iterator
from typing import NamedTuple

from fsmooth.errors import ParameterError
from fsmooth.formats.table import Column
from fsmooth.interpret import names
from fsmooth.interpret.column_roles import classify_columns
from fsmooth.interpret.parsed import ParsedTable
from fsmooth.interpret.quality import described_signals, is_named_like_quality
from fsmooth.interpret.result import Interpretation

_WHOLE_NUMBER_ROLES = ("code", "flag", "constant")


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


def find_layout(
    parsed: ParsedTable, interpretation: Interpretation, named: list[int], looks_for_quality: bool
) -> Layout:
    """`named` are the places of the columns that `--valid` names."""
    columns = parsed.table.columns
    taken = {
        *(interpretation.axis.columns if interpretation.axis else ()),
        *interpretation.groups,
        interpretation.offsets,
    }
    for column in (columns[place] for place in named):
        if column in taken or column.kind not in ("number", "empty"):
            raise ParameterError(f"--valid names column {column.name!r}, which holds no measurement or flag; drop it")
    signals = [column.index for column in interpretation.signals]
    is_signal = set(signals).__contains__
    numeric = [
        column
        for column in columns
        if is_signal(column.index) or (column.kind in ("number", "empty") and column not in taken)
    ]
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
        if not is_named_like_quality(column.name) and not may_be_unnamed_sigma:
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
