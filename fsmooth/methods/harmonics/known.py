"""The frequencies that the user names, and the time at which phases are given."""

from collections.abc import Sequence
from datetime import UTC, date, datetime
from typing import Any

from fsmooth.engine.samples import Samples
from fsmooth.engine.tones import tides
from fsmooth.errors import ParameterError
from fsmooth.units import format_duration, format_exactly, has_time_unit, parse_frequency, parse_period

ALL_TIDES = "TIDES"
_MIN_CYCLES_APART = 0.25  # Closer tones take on huge amplitudes that cancel.


def parse_known(given: float | str) -> tuple[float, bool]:
    """Return a frequency, and whether it is in hertz. For `tides` it is 0.

    >>> parse_known("50Hz"), parse_known("2h"), parse_known(0.25), round(1 / parse_known("m2")[0] / 3600, 4)
    ((50.0, True), (0.0001388888888888889, True), (0.25, False), 12.4206)
    """
    name = str(given).upper()
    if name == ALL_TIDES or name in tides.HERTZ:
        return tides.HERTZ.get(name, 0.0), True
    try:
        return (1 / parse_period(given), True) if has_time_unit(given) else parse_frequency(given)
    except ParameterError:
        raise ParameterError(
            f"--frequency must be a frequency such as 50Hz, a period such as 1y, tides, or one of "
            f"{', '.join(tides.HERTZ)}, not {given!r}"
        ) from None


def known_cycles(frequencies: Sequence[float | str], samples: Samples, highest: float) -> dict[str, float]:
    """Return the cycles per record of each by its name. `highest` is what the sample times can show."""
    seconds = samples.duration * samples.unit_seconds
    cycles: dict[str, float] = {}
    for given in frequencies:
        name = str(given).upper() if str(given).upper() in (ALL_TIDES, *tides.HERTZ) else format_exactly(given)
        if name == ALL_TIDES or name in cycles:
            continue
        frequency, is_in_hertz = parse_known(given)
        own = frequency * (seconds if is_in_hertz else samples.duration)
        if samples.on_grid and own >= samples.grid_size / 2:
            raise ParameterError(
                f"--frequency {name} is not below half the sampling rate; drop it, or give --rate or -x"
            )
        for other, other_cycles in {"the mean": 0.0, **cycles}.items():
            if abs(own - other_cycles) < _MIN_CYCLES_APART:
                raise ParameterError(f"the record is too short to tell --frequency {name} from {other}; drop it")
        cycles[name] = own
    if ALL_TIDES in (str(given).upper() for given in frequencies):
        names = tides.resolved_constituents(seconds, highest / seconds, [own / seconds for own in cycles.values()])
        if not (names or cycles):
            raise ParameterError(
                f"a record of {format_duration(seconds)} in steps of {format_duration(samples.step_seconds)} "
                "resolves no tidal constituent; check the unit of the axis, or drop --frequency tides"
            )
        cycles |= {name: tides.HERTZ[name] * seconds for name in names}
    if 2 * len(cycles) >= len(samples):
        raise ParameterError(f"{len(samples)} samples are too few for {len(cycles)} known frequencies; give fewer")
    return cycles


def parse_epoch(epoch: Any) -> tuple[float, bool]:
    """Return a number as it is, and a date as seconds since 1970. Also say whether it was a date."""
    try:
        if not isinstance(epoch, date) and abs(float(str(epoch))) < float("inf"):
            return float(epoch), False
    except ValueError:
        pass
    try:
        time = datetime.fromisoformat(str(epoch))
    except ValueError:
        raise ParameterError(
            f"--epoch must be a value of the axis, or a date such as 2026-01-01T12:00, not {epoch!r}"
        ) from None
    return (time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp(), True


def epoch_position(epoch: Any, samples: Samples) -> float:
    """Return its place on the grid, in steps."""
    if epoch is None:
        return 0.0
    value, is_date = parse_epoch(epoch)
    if is_date != samples.is_dated:
        raise ParameterError(f"the axis holds {'dates' if samples.is_dated else 'numbers'}; give such an --epoch")
    return (value - samples.origin) / samples.step
