"""Locate the values inside JSON text, so that single numbers can be replaced and all else kept."""

import json
import re
from collections.abc import Iterator

import numpy as np

from fsmooth import limits
from fsmooth.errors import DataError

Span = tuple[int, int]
Fields = dict[str, Span]
"""Where in its text each named value stands."""

_MEMBER = re.compile(r'\s*[{,]\s*("(?:[^"\\]|\\.)*+")\s*:\s*')
_CLOSE = re.compile(r"\s*(?:\{\s*)?\}")
_ELEMENT = re.compile(r"\s*[\[,]\s*+(?!\])")
_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"')
_NUMBER = r"\s*+(?:-?\d[\d.eE+-]*+|null|NaN)\s*+"
_MAX_VECTOR = 256  # A longer array in a record is kept as one value.
_VECTOR = re.compile(rf"\[{_NUMBER}(?:,{_NUMBER}){{0,{_MAX_VECTOR - 1}}}+\]")
_DECODER = json.JSONDecoder()
_MAX_NAMED_DEPTH = 20


def check_nesting(text: str) -> None:
    """Refuse text whose arrays and objects are nested past the limit."""
    brackets = np.frombuffer(re.sub(r"[^\[\]{}]+", "", _STRING.sub("", text)).encode(), np.uint8)
    opens = (brackets == ord("[")) | (brackets == ord("{"))
    if np.cumsum(np.where(opens, 1, -1)).max(initial=0) > limits.JSON_DEPTH:
        raise DataError(f"the JSON is nested over {limits.JSON_DEPTH} levels deep; extract its table, as with jq")


def members(text: str, at: int) -> Iterator[tuple[str, Span]]:
    """Yield the name and the span of each member of the object that starts at `at`."""
    while match := _MEMBER.match(text, at):
        _, at = _DECODER.raw_decode(text, match.end())
        yield _name(match[1]), (match.end(), at)


def elements(text: str, at: int) -> Iterator[Span]:
    """Yield the span of each element of the array that starts at `at`."""
    while match := _ELEMENT.match(text, at):
        _, at = _DECODER.raw_decode(text, match.end())
        yield match.end(), at


def element_name(name: str, index: int) -> str:
    return f"{name}[{index}]"


def object_fields(text: str) -> Fields:
    """Locate the values of an object. Any other text has none.

    Nested members are named `outer.inner`. An array of numbers is a field, and so is each `name[0]` in it.
    """
    fields: Fields = {}

    def read_object(at: int, prefix: str, depth: int) -> int:
        while match := _MEMBER.match(text, at):
            name = prefix + _name(match[1])
            start = match.end()
            if text.startswith("{", start) and depth < _MAX_NAMED_DEPTH:
                at = read_object(start, name + ".", depth + 1)
                continue
            _, at = _DECODER.raw_decode(text, start)
            fields[name] = (start, at)
            if _VECTOR.match(text, start):
                fields.update({element_name(name, index): span for index, span in enumerate(elements(text, start))})
        if not (close := _CLOSE.match(text, at)):
            raise ValueError("the object is not closed")
        return close.end()

    if text.lstrip().startswith("{"):
        read_object(0, "", 0)
    return fields


def _name(quoted: str) -> str:
    return json.loads(quoted) if "\\" in quoted else quoted[1:-1]
