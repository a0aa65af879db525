"""Write times in their own zone, and as precisely as they were read."""

import re
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fsmooth.arrays import Array
from fsmooth.formats import arrow
from fsmooth.formats.arrow import Strings
from fsmooth.formats.text.clocks import utc_offset_seconds
from fsmooth.formats.text.tokens import CLOCK

_NANOSECOND_RANGE = 9e9  # The seconds that 64 bits of nanoseconds reach, each way from 1970.


def utc_offsets(cells: Strings) -> list[str]:
    """Return the distinct offsets from UTC that these times state, as Arrow names them."""
    for sample in (cells.slice(0, 16), cells):  # Most columns state none, which the first rows show.
        matched, fields = arrow.extract(pc.ascii_lower(sample), rf"(?:^|[ t_]){CLOCK}$")
        has_zone = matched & arrow.matches(arrow.join([fields["zone"], fields["offset"]]), ".")
        if not has_zone.any():
            return []
    minutes = {int(seconds) // 60 for seconds in utc_offset_seconds(fields)[has_zone].tolist()}
    return [_zone_name(offset) for offset in sorted(minutes)]


def row_offsets(cells: Strings) -> Array:
    """Return the offset from UTC that each time states, in seconds, or 0 if it states none."""
    return utc_offset_seconds(arrow.extract(pc.ascii_lower(cells), rf"(?:^|[ t_]){CLOCK}$")[1])


def _zone_name(offset_minutes: int) -> str:
    if not offset_minutes:
        return "UTC"
    sign = "-" if offset_minutes < 0 else "+"
    hours, minutes = divmod(abs(offset_minutes), 60)
    return f"{sign}{hours:02}:{minutes:02}"


def from_seconds(seconds: Array, origin: int, zone: str | None) -> Any:
    """Return Arrow timestamps in microseconds, or in nanoseconds if the times have such digits."""
    known = ~np.isnan(seconds)
    seconds = np.nan_to_num(seconds)
    if origin and abs(origin) + np.abs(seconds).max(initial=0) < _NANOSECOND_RANGE:
        nanoseconds = np.rint(seconds * 1e9).astype(np.int64)
        if (nanoseconds % 1000).any() and np.spacing(np.abs(seconds).max()) < 1e-9:
            return arrow.from_numpy(nanoseconds + origin * 10**9, known).view(pa.timestamp("ns", zone))
    microseconds = np.rint(seconds * 1e6).astype(np.int64) + origin * 10**6
    return arrow.from_numpy(microseconds, known).view(pa.timestamp("us", zone))


def to_text(stamps: Any) -> Strings:
    """Format in ISO 8601, with a fraction of a second only if some time needs it."""
    zone = stamps.type.tz or ""
    if not re.fullmatch(r"[-+]\d\d:\d\d", zone):
        return arrow.substitute(_format(stamps), r"([-+]\d\d)(\d\d)$", r"\1:\2")
    # Arrow 16 knows zones only by name, so an offset is applied here.
    offset = int(zone[0] + "60") * (60 * int(zone[1:3]) + int(zone[4:]))
    offsets = arrow.from_numpy(np.full(len(stamps), offset, np.int64)).view(pa.duration("s"))
    local = pc.add(pc.cast(stamps, pa.timestamp(stamps.type.unit)), offsets)
    return arrow.substitute(_format(local), "(.)$", rf"\1{zone}")


def _format(stamps: Any) -> Strings:
    with suppress(pa.ArrowInvalid):
        stamps = pc.cast(stamps, pa.timestamp("s", stamps.type.tz))
    return pc.cast(stamps, pa.string())
