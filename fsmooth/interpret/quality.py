"""Find the signals that a column of confidences, uncertainties or flags describes. Only names and places count."""

import re
from collections.abc import Sequence

from fsmooth.interpret import names

_QUALITY_WORDS = (names.CONFIDENCE, names.UNCERTAINTY, names.FLAG)


def is_named_like_quality(name: str) -> bool:
    return any(pattern.search(name) for pattern in _QUALITY_WORDS)


def words_of(name: str) -> set[str]:
    """Split a name into its words, without any unit in brackets.

    >>> sorted(words_of("frontPaw_x (px)"))
    ['front', 'paw', 'x']
    """
    bare = re.sub(r"[(\[].*?[)\]]", " ", name)
    return {word.casefold() for word in re.findall(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\d_A-Z]*|\d+", bare)}


def described_signals(signals: dict[int, str], qualities: dict[int, str]) -> dict[int, list[int]]:
    """For each quality column, return the signals that it describes. Both are given as names by their place.

    A name such as `nose likelihood` or `x_err` says which. Otherwise a lone column describes all signals, and one of
    several describes those that stand before it.

    >>> described_signals({1: "x", 2: "y", 4: "x_2", 5: "y_2"}, {3: "likelihood", 6: "likelihood_2"})
    {3: [1, 2], 6: [4, 5]}
    """
    stems = {place: _stem(name) for place, name in qualities.items()}
    described: dict[int, list[int]] = {place: [] for place in qualities}
    unclaimed = []
    for signal, name in signals.items():
        words = words_of(name)
        matching = [place for place, stem in stems.items() if stem and stem <= words]
        longest = max((len(stems[place]) for place in matching), default=0)
        for place in matching:
            if len(stems[place]) == longest:
                described[place].append(signal)
        if not matching:
            unclaimed.append(signal)
    unnamed = [place for place in qualities if not described[place]]
    if len(unnamed) == 1:
        return described | {unnamed[0]: unclaimed or list(signals)}
    return described | _by_place(unclaimed or list(signals), unnamed)


def _stem(name: str) -> set[str]:
    """Return the words of a quality column's name that say what it is about."""
    if re.fullmatch("[sd][xyz]", name):
        return {name[1]}
    for pattern in _QUALITY_WORDS:
        name = pattern.sub(" ", name)
    return words_of(name)


def _by_place(signals: Sequence[int], qualities: Sequence[int]) -> dict[int, list[int]]:
    """Give each run of quality columns the signals before it. Runs of equal length are matched one to one."""
    runs: dict[tuple[int, ...], list[int]] = {}
    before: tuple[int, ...] = ()
    previous = -1
    for place in sorted(qualities):
        before = tuple(signal for signal in signals if previous < signal < place) or before
        runs.setdefault(before or tuple(signals), []).append(place)
        previous = place
    described = {}
    for own_signals, places in runs.items():
        for number, place in enumerate(places):
            described[place] = [own_signals[number]] if len(places) == len(own_signals) else list(own_signals)
    return described
