"""Say how an input was read: its format, its axis, and what was decided about its columns."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from fsmooth.report.words import aligned, length_in_words, short_list
from fsmooth.units import format_count

_SKIPPED_ROLES = (
    *("code", "flag", "counter", "constant", "date part", "clock"),
    *("index", "uncertainty", "confidence", "label", "setting"),
)
_MAX_SKIPPED = 4
_TYPES = {"jsonl": "JSON Lines", "json": "a JSON document", "pairs": "lines of name:value pairs"}
_DELIMITERS = {
    ",": "CSV",
    ";": "CSV with semicolons",
    "\t": "tab-separated text",
    "|": "text separated by |",
    "whitespace": "space-separated text",
}
_OTHER_LINES = {"preamble_lines": "preamble line", "units_rows": "units row", "footer_lines": "footer line"}


def describe_input(report: dict[str, Any], verbose: bool) -> Iterator[str]:
    """With `verbose`, each guess comes with the option that overrules it."""
    yield _heading(report)
    for decision, remedy in _column_decisions(report["columns"]):
        yield f"  {decision}; {remedy}" if verbose else f"  {decision}"


def describe_inspection(report: dict[str, Any]) -> Iterator[str]:
    """Yield the lines that `inspect` prints."""
    yield _heading(report)
    sizes = []
    for series in report["series"]:
        size = format_count(series["samples"] or 0, "sample")
        sizes.append(f"{series['group']}: {size}" if series["group"] else size)
    yield f"{len(sizes):,} series for each signal: {short_list(sizes, '; ')}"
    yield ""
    rows = [(str(column["number"]), column["name"], column["role"], column["reason"]) for column in report["columns"]]
    yield from aligned([("column", "name", "role", "why"), *rows])


def input_name(report: dict[str, Any]) -> str:
    return "standard input" if report["input"] == "-" else report["input"]


def _heading(report: dict[str, Any]) -> str:
    parts = [", ".join(_describe_format(report["format"])), _describe_axis(report["axis"])]
    return f"{input_name(report)}: {'; '.join(filter(None, parts))}"


def _describe_format(detected: dict[str, Any]) -> Iterator[str]:
    if "rate" in detected:
        yield detected["type"]
        yield detected["sample_format"]
        yield f"{format_count(detected['channels'], 'channel')} at {detected['rate']} Hz"
    elif "delimiter" in detected:
        yield from _describe_text(detected)
    else:
        yield _TYPES.get(detected["type"], detected["type"])
    if "series" in detected:
        yield "one series in each row"


def _describe_text(detected: dict[str, Any]) -> Iterator[str]:
    if "sheet" in detected:
        yield f"sheet {detected['sheet']!r}"
    elif detected["columns"] == 1:
        yield "one column"
    else:
        yield _DELIMITERS.get(detected["delimiter"], f"text separated by {detected['delimiter']!r}")
    if detected["decimal"] == ",":
        yield "decimal commas"
    if detected["encoding"] not in ("ascii", "utf-8"):
        yield detected["encoding"]
    if not detected["header"]:
        yield "no header"
    yield from (format_count(detected[key], noun) for key, noun in _OTHER_LINES.items() if detected[key])
    yield from (f"{marker} means missing" for marker in detected["declared_missing"])
    if "blocks" in detected:
        yield format_count(detected["blocks"], "block")


def _describe_axis(axis: dict[str, Any]) -> str:
    if axis["column"] is None and "unit" in axis:
        return f"no axis column, but {axis['unit_reason']}; lengths without a unit count in samples"
    if axis["column"] is None:
        return "no axis column, so lengths count in samples" if axis["step"] == 1 else ""
    text = f"axis {axis['column']!r}"
    if axis.get("scale") == "log":
        text += ", smoothed on a log scale"
    elif axis["dates"]:
        text += f" ({axis['dates']})"
    elif axis.get("unit_reason", "").startswith("its values"):
        text += f" ({axis['unit_reason']})"
    if not axis["step"]:
        return text
    step = length_in_words(axis["step"], axis)
    return f"{text}, step {step}" if axis["uniform"] else f"{text}, uneven steps of about {step}"


def _column_decisions(columns: list[dict[str, Any]]) -> Iterator[tuple[str, str]]:
    """Yield what was decided about the columns without being asked, and how to overrule it."""

    def with_role(*roles: str) -> list[dict[str, Any]]:
        return [column for column in columns if column["role"] in roles]

    if groups := [repr(column["name"]) for column in with_role("group") if "reading" in column]:
        yield f"grouped: by {short_list(groups)}", "-g none makes one series"
    if (axis := with_role("axis")) and "reading" in axis[0]:
        yield f"axis: {axis[0]['reason']}", "-g none sorts the rows"
    if angles := [column["name"] for column in with_role("angle")]:
        yield f"angles: {short_list(angles)}", "--wrap none takes them as plain numbers"
    skipped = defaultdict(list)
    for column in with_role(*_SKIPPED_ROLES):
        skipped[column["role"]].append(column["name"])
    if skipped:
        by_role = [f"{short_list(names, most=_MAX_SKIPPED)} ({role})" for role, names in skipped.items()]
        yield f"not smoothed: {'; '.join(by_role)}", "-c chooses any column"
