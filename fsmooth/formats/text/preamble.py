"""What the lines above the data declare: a marker of missing values, or that this is no table at all."""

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
    r'\A\s*(?:\[\s*\{\s*"|\{\s*\n\s*"[^"\n]*"\s*:)': "one JSON document, not JSON Lines",
}


def declared_missing(lines: list[str]) -> tuple[str, ...]:
    """The markers on lines that speak of missing values."""
    about = [line for line in lines if len(line) < 400 and _ABOUT_MISSING.search(line)]
    found = (re.findall(rf"(?i)(?<![\w.-])(?:{SENTINEL})(?!\w|\.\d)", line) for line in about)
    return tuple(dict.fromkeys(marker for markers in found for marker in markers))


def refuse_other_formats(text: str) -> None:
    for pattern, name in _NOT_TABLES.items():
        if re.search(pattern, text):
            raise DataError(f"this is {name}; export it as CSV, with one sample in each row")
