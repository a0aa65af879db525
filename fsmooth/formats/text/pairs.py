"""Lines of `name:value` or `name=value` pairs, as a microcontroller prints them."""

import re

from fsmooth.formats.text.json_scan import Fields
from fsmooth.formats.text.tokens import kind_of

# A name's length is bounded, so that a long word is not searched again from each of its letters.
_NAME = r"[^\W\d][\w.]{0,127}+(?: [^\W\d]\w{0,127}+)?"
_DECIMAL_COMMA = r"[-+]?\d+,\d+(?![\w.:=]|,\d)"
_VALUE = rf"{_DECIMAL_COMMA}|[-+]?\.?\d[\d.:/T+-]*(?:[eE][-+]?\d+)?|[^\s,;|]+"
_PAIR = re.compile(rf"({_NAME})\s*+[:=]\s*+({_VALUE})")
_STAMP = re.compile(r"\W*(\d[\d/.-]*[ T]?\d\d?:\d\d[\d:.]*Z?|\d\d?:\d\d[\d:.]*)")
_JUDGED_LINES = 50


def pair_fields(line: str) -> Fields:
    """A time before the first pair is the field `time`. A line with no number in it has none."""
    stamp = _STAMP.match(line)
    fields = {match[1]: match.span(2) for match in _PAIR.finditer(line, stamp.end() if stamp else 0)}
    if not any(kind_of(line[start:end]) == "number" for start, end in fields.values()):
        return {}
    return ({"time": stamp.span(1)} if stamp else {}) | fields


def is_pairs(lines: list[str]) -> bool:
    """Whether most lines have a pair, under names that recur."""
    some = [pair_fields(line) for line in lines[-_JUDGED_LINES:] if line.strip()]
    names = [name for fields in some for name in fields]
    return 2 * sum(map(bool, some)) > len(some) and 2 * len(set(names)) <= len(names)


def has_only_pairs(lines: list[str]) -> bool:
    """Test whether most lines have no digit outside their pairs. With decimal commas they look like a table too."""
    some = [line for line in lines[-_JUDGED_LINES:] if line.strip()]
    rests = [_PAIR.sub("", _STAMP.sub("", line, count=1) if _STAMP.match(line) else line) for line in some]
    is_table = all(len(_PAIR.findall(line)) < 2 and "=" not in line for line in some)
    return not is_table and 2 * sum(not re.search(r"\d", rest) for rest in rests) > len(some)


def one_more_pair(line: str, name: str, value: str) -> str:
    """Format a pair to append, in the style of this line."""
    between = re.search(r"[,;|\t] ?(?!\d)", line)
    mark = re.search(r"[^\W\d]\w{0,127}+( ?[:=] ?)", line)
    return f"{between[0] if between else ' '}{name}{mark[1] if mark else ':'}{value}"
