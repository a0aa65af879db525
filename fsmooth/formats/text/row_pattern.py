"""Detect the delimiter and the pattern of a row: the commonest arrangement of values that best explains the text."""

from collections import Counter
from dataclasses import replace

from fsmooth import limits
from fsmooth.errors import DataError
from fsmooth.formats.text.lines import COMMENT, VALUE_KINDS, WHITESPACE, RowPattern
from fsmooth.formats.text.tokens import Kind, unit_of
from fsmooth.options.reading import TableOptions

_DELIMITER_PENALTIES = {"\t": 0, ";": 0.03, "|": 0.06, ",": 0.09, WHITESPACE: 0.42}
"""Each delimiter is penalised by how common it is inside words and sentences."""
_PENALTY_SCALE_WITHOUT_WORDS = 0.02
_SINGLE_COLUMN_PENALTY = 0.2
_SAMPLED_LINES = 60
_SAMPLED_LONG_LINES = 8
_LONG_SAMPLE_BYTES = 2**16

_Arrangement = tuple[tuple[int, Kind], ...]


def detect_row_pattern(lines: list[str], options: TableOptions) -> RowPattern | None:
    """Return None if the lines hold no values."""
    lines = [line for line in lines[options.skip or 0 :] if line.strip()]
    if lines and _has_too_many_cells(lines[-1]):
        raise DataError(
            f"a line has more than {limits.COLUMNS:,} columns; put each series in a column, one sample a row"
        )
    uncommented = [line for line in lines if not COMMENT.match(line)]
    # If a header is the only line without a comment mark, the others are rows, such as `#12,3.5`.
    only_header = len(uncommented) == 1 and uncommented == lines[:1] and not any(map(str.isdigit, lines[0]))
    sample = _sample(lines if only_header else uncommented)

    text = "".join(sample)
    delimiters = options.delimiter or [mark for mark in _DELIMITER_PENALTIES if mark == "," or mark in text]
    blanks = [RowPattern(delimiter, options.missing, has_comments=not only_header) for delimiter in delimiters]
    patterns = [pattern for blank in blanks if (pattern := _commonest_pattern(blank, sample))]
    if not patterns:
        return None
    best, _ = max(patterns, key=lambda found: (_score(found[0], found[1], sample), len(found[0].values)))
    if best.width == 1 and not options.delimiter:
        return replace(best, delimiter=",")
    return best


def _has_too_many_cells(line: str) -> bool:
    if any(line.rstrip(mark + " \r\n").count(mark) >= limits.COLUMNS for mark in "\t;|,"):
        return True
    return not any(mark in line for mark in "\t;|,") and len(line.split()) > limits.COLUMNS


def _sample(lines: list[str]) -> list[str]:
    if len("".join(lines[:_SAMPLED_LONG_LINES])) >= _LONG_SAMPLE_BYTES:
        return lines[:_SAMPLED_LONG_LINES]
    return lines[:: max(len(lines) // _SAMPLED_LINES, 1) | 1]  # An odd stride sees both of two alternating forms.


def _commonest_pattern(blank: RowPattern, sample: list[str]) -> tuple[RowPattern, bool] | None:
    """Fill in a pattern that has only its delimiter. Also say whether any of its rows has a word."""
    arrangements: dict[_Arrangement, list[list[Kind]]] = {}
    for line in sample:
        kinds = blank.kinds(line)
        if arrangement := tuple((index, kind) for index, kind in enumerate(kinds) if kind in VALUE_KINDS):
            arrangements.setdefault(arrangement, []).append(kinds)
    if not arrangements:
        return None
    commonest = max(arrangements, key=lambda values: len(values) * sum(map(_line_weight, arrangements[values])))
    rows = arrangements[commonest]
    words = Counter(index for kinds in rows for index, kind in enumerate(kinds) if kind == "text")
    text_columns = frozenset(index for index, count in words.items() if count > len(rows) / 2)
    units = Counter(unit_of(cell) for line in sample for cell in blank.cells(line)[:1] if 0 in text_columns)
    pattern = replace(
        blank,
        values=dict(commonest),
        text_columns=text_columns,
        width=Counter(map(len, rows)).most_common(1)[0][0],
        starts_with_quantity=any(unit and count > len(sample) / 2 for unit, count in units.items()),
    )
    return pattern, bool(words)


def _line_weight(kinds: list[Kind]) -> int:
    """A line with words counts for less, and least if it starts with one, as `name, value` metadata does."""
    if kinds[0] == "text":
        return 1
    return 4 if "text" in kinds else 8


def _score(pattern: RowPattern, has_words: bool, sample: list[str]) -> float:
    """Return the fraction of the text that is values and delimiters, minus the penalties."""
    explained = sum(_explained_characters(line, pattern) for line in sample)
    score = explained / sum(len(line.strip()) + 1 for line in sample)
    score -= _DELIMITER_PENALTIES.get(pattern.delimiter, 0) * (1 if has_words else _PENALTY_SCALE_WITHOUT_WORDS)
    if pattern.width == 1:
        score -= _SINGLE_COLUMN_PENALTY
    return score


def _explained_characters(line: str, pattern: RowPattern) -> float:
    cells = pattern.cells(line)
    kinds = pattern.kinds(line)
    if not any(kind in VALUE_KINDS for kind in kinds):
        return 0
    # Between bare commas, `5 200` is not a number with grouped thousands, but the halves of two decimal numbers.
    has_bare_commas = pattern.delimiter == "," and '"' not in line
    values = [
        cell
        for cell, kind in zip(cells, kinds)
        if kind != "text" and not (has_bare_commas and kind == "number" and " " in cell)
    ]
    return sum(map(len, values)) + len(cells) * (0.9 if pattern.delimiter == WHITESPACE else 1)
