"""What the lines above the data declare: a marker of missing values, a sampling rate, or that this is no table."""

import re

from fsmooth.errors import DataError

SENTINEL = (
    r"-9{2,}0*(?:\.\d+)?|9{3,}(?:\.\d+)?|99\.9+|-?(?:32767|32768|65535)|"
    r"-?(?:9\.9\d*|1(?:\.0*)?)e\+?[23]\d|-8{3,}|-7{3,}|-[67]999"
)
"""Numbers that are commonly written for a missing value."""

_ABOUT_MISSING = re.compile(r"(?i)\b(null|missing|no.?data|nan|absent|undefined|invalid|bad)|fill.?value|void")
_NOT_TABLES = {
    r"(?m)^##(?:XYDATA|DATA TABLE)\s*=.*\(\w\+\+\(": "JCAMP-DX, which packs several samples into a line",
    r"\A\s*<(?:\?xml|!DOCTYPE|html|svg)": "XML or HTML",
    r"\A(?:([^\W\d]\S*) ++\S.*+\n([^\W\d]\S*) ++\S.*+\n(?:[^\W\d]\S* ++\S.*+\n)*+\r?\n)\1 .*+\n\2 ": (
        "Miller's XTAB, which has one value on each line"
    ),
}
_DECLARED_MARKER = re.compile(
    r"(?i)(?:bad|missing|no.?data|null|fill|invalid)[ _]?(?:flag|value|marker|code)s?\W*?[:=\s]\s*"
    r"(-\d[\d.]*(?:e[-+]?\d+)?|\d[\d.]*e[-+]?\d+)\W*$"
)
_DECLARED_RATE = re.compile(
    r"(?i)(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|(?<![\w.])fs)(?:[ _]*[\[(]?\s*(?P<before>[km]?hz)\s*[)\]]?)?"
    r'[\s:=,;"]+(?P<number>\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)\s*(?P<after>[km]?hz|sps|samples/s(?:ec)?)?[\s,;"]*$'
)
_LABVIEW_STEP = re.compile(r"\d+(?:[.,]\d+)?(?:[eE][-+]?\d{1,2})?")
_LABVIEW_OTHER_AXIS = re.compile(r"X_Dimension[\t,](?!Time)\w")
_RATE_FACTORS = {"kHz": 1e3, "KHz": 1e3, "khz": 1e3, "KHZ": 1e3, "MHz": 1e6, "mHz": 1e-3}
_MAX_DECLARATION = 400  # A longer line is prose.
_START_TIME = re.compile(r"1\d{9}(?:\.\d*)?")


def declared_missing(lines: list[str]) -> tuple[str, ...]:
    """The markers on lines that speak of missing values."""
    about = [line for line in lines if len(line) < _MAX_DECLARATION and _ABOUT_MISSING.search(line)]
    found = (re.findall(rf"(?i)(?<![\w.-])(?:{SENTINEL})(?!\w|\.\d)", line) for line in about)
    named = [match[1] for line in about if (match := _DECLARED_MARKER.search(line))]
    return tuple(dict.fromkeys([*(marker for markers in found for marker in markers), *named]))


def declared_rate(lines: list[str], delimiter: str) -> float | None:
    """Return the sampling rate in hertz, if these lines give exactly one."""
    if is_start_and_rate(lines, delimiter):
        return float(lines[1].split(delimiter)[0])
    rates = _labview_rates(lines, delimiter)
    for line in lines:
        if len(line) < _MAX_DECLARATION and (match := _DECLARED_RATE.search(line)):
            factor = _RATE_FACTORS.get(match["after"] or match["before"], 1.0)
            rates.add(factor * float(match["number"].replace(",", ".")))
    rates.discard(0.0)
    return rates.pop() if len(rates) == 1 else None


def _labview_rates(lines: list[str], delimiter: str) -> set[float]:
    """A LabVIEW measurement file gives each channel's step, which is in seconds unless it names another dimension."""
    if any(map(_LABVIEW_OTHER_AXIS.match, lines)):
        return set()
    cells = [cell.strip() for line in lines if line.startswith("Delta_X") for cell in line.split(delimiter)[1:]]
    steps = {float(cell.replace(",", ".")) for cell in cells if _LABVIEW_STEP.fullmatch(cell)}
    return {1 / step for step in steps if step}


def is_start_and_rate(lines: list[str], delimiter: str) -> bool:
    """Test whether the first line is a Unix time and the second a rate, each the same in all columns.

    The lines after them must not be such times too.
    """
    rows = [{cell.strip() for cell in line.split(delimiter)} for line in lines[:3]]
    if len(rows) < 2 or len(rows[0]) != 1 or len(rows[1]) != 1:
        return False
    start, rate = (min(row) for row in rows[:2])
    is_rate = bool(re.fullmatch(r"\d{1,6}(?:\.\d*)?", rate)) and float(rate) > 0 and float(rate) % 1 == 0
    goes_on = any(_START_TIME.fullmatch(cell) for row in rows[2:] for cell in row)
    return bool(_START_TIME.fullmatch(start)) and is_rate and not goes_on


def refuse_other_formats(text: str) -> None:
    for pattern, name in _NOT_TABLES.items():
        if re.search(pattern, text):
            raise DataError(f"this is {name}; export it as CSV, with one sample in each row")
