"""The 37 standard tidal constituents of NOAA. Their speeds are those of Schureman (1958), table 2."""

from typing import NamedTuple

from fsmooth.units import HOUR

_DEGREES_PER_HOUR = {
    "M2": 28.9841042,
    "K1": 15.0410686,
    "S2": 30.0,
    "O1": 13.9430356,
    "P1": 14.9589314,
    "N2": 28.4397295,
    "K2": 30.0821373,
    "Q1": 13.3986609,
    "M4": 57.9682084,
    "M6": 86.9523127,
    "M8": 115.9364166,
    "MS4": 58.9841042,
    "MN4": 57.4238337,
    "MK3": 44.0251729,
    "2MK3": 42.9271398,
    "M3": 43.4761563,
    "S4": 60.0,
    "S6": 90.0,
    "MSF": 1.0158958,
    "MF": 1.0980331,
    "MM": 0.5443747,
    "SSA": 0.0821373,
    "SA": 0.0410686,
    "J1": 15.5854433,
    "M1": 14.4966939,
    "OO1": 16.1391017,
    "NU2": 28.5125831,
    "MU2": 27.9682084,
    "L2": 29.5284789,
    "T2": 29.9589333,
    "2N2": 27.8953548,
    "RHO": 13.4715145,
    "2Q1": 12.8542862,
    "LAM2": 29.4556253,
    "2SM2": 31.0158958,
    "S1": 15.0,
    "R2": 30.0410667,
}
HERTZ = {name: speed / 360 / HOUR for name, speed in _DEGREES_PER_HOUR.items()}
"""Of two that a record cannot tell apart, the one that is usually larger comes first."""

_RAYLEIGH_CYCLES = 0.995  # One cycle per record. It allows a calendar year of 365 days to resolve a solar one.


class Neighbour(NamedTuple):
    name: str
    ratio: float
    """Its amplitude in the equilibrium tide, over that of the main constituent."""


NEIGHBOURS = {
    "M2": Neighbour("N2", 0.19),
    "S2": Neighbour("K2", 0.27),
    "K1": Neighbour("P1", 0.33),
    "O1": Neighbour("Q1", 0.19),
}


def are_resolved(first_hertz: float, second_hertz: float, seconds: float) -> bool:
    """The Rayleigh criterion: two tones can be told apart if one gains a whole cycle on the other within the record."""
    return abs(first_hertz - second_hertz) * seconds >= _RAYLEIGH_CYCLES


def resolved_constituents(seconds: float, highest_hertz: float, taken: list[float]) -> list[str]:
    """Return those that are resolved from the mean, from the frequencies that are `taken`, and from each other."""
    chosen: dict[str, float] = {}
    for name, hertz in HERTZ.items():
        if hertz < highest_hertz and all(
            are_resolved(hertz, other, seconds) for other in (0, *taken, *chosen.values())
        ):
            chosen[name] = hertz
    return list(chosen)


def main_constituent_near(hertz: float, seconds: float) -> str | None:
    """Return the one of the four main constituents that a tone of a record this long may be."""
    nearest = min(NEIGHBOURS, key=lambda name: abs(HERTZ[name] - hertz))
    distance = abs(HERTZ[nearest] - hertz)
    return nearest if distance < min(0.25 / seconds, 0.03 * hertz) else None
