"""Give a warning that many series share only once."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from fsmooth.report.words import short_list

_MAX_SIMILAR = 2


def merged_warnings(report: dict[str, Any]) -> Iterator[str]:
    """A warning may start with a series' title. Warnings are similar if they differ only in that, or in numbers."""
    by_template = defaultdict(list)
    for warning in report["warnings"]:
        title, _, text = warning.partition(": ")
        by_template[re.sub(r"[-+]?\d[\d.,e+-]*|s\b", "", text) or title].append(warning)
    for similar in by_template.values():
        if len(similar) <= _MAX_SIMILAR:
            yield from similar
        else:
            first, *others = similar
            yield f"{first} (likewise {short_list([other.partition(': ')[0] for other in others])})"
