"""Times on their way out: in their own zone, and as exact as they came."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from fsmooth.arrays import Array
from fsmooth.formats import arrow
from fsmooth.formats.arrow import Strings
from fsmooth.formats.text.dates import zone_seconds
from fsmooth.formats.text.tokens import CLOCK

_LAST_NANOSECOND_STAMP = 9e9  # In seconds, each way from 1970.


def zones(cells: Strings) -> list[str]:
    """The offsets from UTC that these times give, as Arrow spells them."""
    pattern = rf"(?:^|[ t_]){CLOCK}$"
    for some in (cells.slice(0, 16), cells):
        matched, fields = arrow.extract(arrow.call("ascii_lower", some), pattern)
        zoned = matched & arrow.matches(arrow.join([fields["zone"], fields["offset"]]), ".")
        if not zoned.any():
            return []
    minutes = sorted({int(seconds) // 60 for seconds in zone_seconds(fields)[zoned].tolist()})
    return [f"{'-' if own < 0 else '+'}{abs(own) // 60:02}:{abs(own) % 60:02}" if own else "UTC" for own in minutes]


def timestamps(seconds: Array, origin: int, zone: str | None) -> Any:
    """To the microsecond; or to the nanosecond, where the times count from an `origin` and have such digits."""
    known, seconds = ~np.isnan(seconds), np.nan_to_num(seconds)
    if origin and abs(origin) + np.abs(seconds).max(initial=0) < _LAST_NANOSECOND_STAMP:
        nano = np.rint(seconds * 1e9).astype(np.int64)
        if (nano % 1000).any() and np.spacing(np.abs(seconds).max()) < 1e-9:
            return arrow.from_numpy(nano + origin * 10**9, known).view(pa.timestamp("ns", zone))
    micro = np.rint(seconds * 1e6).astype(np.int64) + origin * 10**6
    return arrow.from_numpy(micro, known).view(pa.timestamp("us", zone))


def to_text(stamps: Any) -> Strings:
    """ISO 8601, with a fraction only where the times need it."""
    zone, ending = stamps.type.tz or "", (r"([-+]\d\d)(\d\d)$", r"\1:\2")
    if re.fullmatch(r"[-+]\d\d:\d\d", zone):  # Arrow 16 knows zones only by name.
        shift = int(zone[0] + "60") * (60 * int(zone[1:3]) + int(zone[4:]))
        shifts = arrow.from_numpy(np.full(len(stamps), shift, np.int64)).view(pa.duration("s"))
        stamps, ending = (
            arrow.call("add", arrow.cast(stamps, pa.timestamp(stamps.type.unit)), shifts),
            ("(.)$", rf"\1{zone}"),
        )
    with suppress(pa.ArrowInvalid):
        stamps = arrow.cast(stamps, pa.timestamp("s", stamps.type.tz))
    return arrow.substitute(arrow.cast(stamps, pa.string()), *ending)
