"""Tests of whether a first line of numbers is a header, such as the wavelengths above a table of spectra."""

import numpy as np

from fsmooth.arrays import Array, is_monotonic
from fsmooth.formats.text.lines import RowPattern

_MIN_COLUMNS = 4
_COMPARED_ROWS = 12
_MAX_STEP_RATIO = 1.5  # The steps of a regular axis differ by less than this factor.
# A header is this many times further from the rows than they are from each other.
_AXIS_DISTANCE = 5
_OUTLIER_DISTANCE = 10
_OUTLYING_COLUMNS = 0.75


def has_blank_corner(line: str, below: list[str], pattern: RowPattern) -> bool:
    """Test whether the line alone has nothing in a first column that is sorted."""
    if len(pattern.values) < 2 or 0 not in pattern.values or pattern.cells(line)[0]:
        return False
    try:
        axis = [float(pattern.cells(row)[0].replace(",", ".")) for row in below]
    except (ValueError, IndexError):
        return pattern.values[0] != "number"
    return len(axis) > 2 and axis in (sorted(axis), sorted(axis, reverse=True))


def is_axis_header(line: str, below: list[str], pattern: RowPattern) -> bool:
    """Test whether the line is monotonic, and either far from the rows below or regular where they are not."""
    numbers = _as_numbers([line, *below[:_COMPARED_ROWS]], pattern)
    if numbers is None or numbers.shape[1] < _MIN_COLUMNS or not is_monotonic(numbers[0]):
        return False
    header = numbers[0]
    rows = numbers[1:]
    min_distance = _AXIS_DISTANCE * np.ptp(rows, axis=0).mean()
    if len(rows) < 3:  # So few rows do not show their spread.
        min_distance += np.ptp(rows)
    if np.abs(header - np.median(rows, axis=0)).mean() > min_distance:
        return True
    steps = np.abs(np.diff(header))
    is_regular = bool(steps.max() < _MAX_STEP_RATIO * steps.min())
    return is_regular and len(header) >= 2 * _MIN_COLUMNS and not any(map(is_monotonic, rows))


def stands_apart(line: str, below: list[str], pattern: RowPattern) -> bool:
    """Test whether, in most columns, the line is far outside the range of the rows below."""
    numbers = _as_numbers([line, *below], pattern)
    if numbers is None or len(numbers) < _COMPARED_ROWS or numbers.shape[1] < _MIN_COLUMNS:
        return False
    is_outlying = np.abs(numbers[0] - numbers[1]) > _OUTLIER_DISTANCE * np.ptp(numbers[1:], axis=0)
    return bool(is_outlying.mean() > _OUTLYING_COLUMNS)


def _as_numbers(lines: list[str], pattern: RowPattern) -> Array | None:
    try:
        return np.array(
            [[float(cells[index].replace(",", ".")) for index in pattern.values] for cells in map(pattern.cells, lines)]
        )
    except (ValueError, IndexError):
        return None
