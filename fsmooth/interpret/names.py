"""What the name of a column suggests. The rules check such a hint against the values."""

import re

from fsmooth.formats.text.tokens import UNIT


def _any_word(words: str) -> re.Pattern[str]:
    """Match any of these as a word of a name, also in snake_case or camelCase."""
    start = r"(?:(?<![^\W\d_])|(?<=[a-z])(?=[A-Z])|(?=[A-Z][a-z]))"
    return re.compile(rf"{start}(?i:{words})(?![a-z])(?!(?<=[A-Z])[A-Z](?![a-z]))")


# These are searched for anywhere in a name.
TIME = _any_word("time(stamp)?s?|elapsed|epoch|unix|utc|gmt|date(time)?|clock|[mhb]?jd|millis|micros|ticks?|zeit")
YEAR = _any_word("year|yr")
SECONDS = _any_word("sec(ond)?s?")
SUBSECONDS = _any_word("(milli|micro|nano|[mun])sec(ond)?s?")
CODE = _any_word(
    "mode|flag|state|code|cd|id|type|kind|class|label|step|stage|segment|cycle|loop|range|qc|qa|qual(ity)?|"
    "trial|run|index|idx|marker|event|trigger|error|valid|version|serial|site|station|no|nr|num(ber)?|frame|"
    "seq(uence)?|counter|record|scan|packet|week|weekday|season|quarter|fix|channel|gain"
)
BIT_FIELD = _any_word("chk(sum)?|check_?sum|cksum|crc|hash|flags|status|bitmask")
AMOUNT = _any_word("counts?|cases|deaths|total|n|num(ber)? ?of|steps|rain(fall)?|prcp|precip\\w*|hits|events|cps")
UNCERTAINTY_WORD = _any_word(
    r"e?err(or)?s?|sigma|s\.?d\.?|std(ev|dev|err)?|stdv|sem?|unc(ert\w*)?|variance|ivar|[hvp]dop|accuracy"
)
UNCERTAINTY = re.compile(UNCERTAINTY_WORD.pattern + r"|±|\+/-|^[ed]_|^d[xyz]$|(?i:err(or)?$)")
DEVIATION = _any_word(r"std(ev|dev|err)?|standard[ _](deviation|error)|uncertainty")
CONFIDENCE = _any_word("likelihood|confidence|conf|prob(ability)?|score|quality|visibility|validity")
FLAG = _any_word("flags?|q[acf]|qual(ity)?|status|valid(ity)?|fix|ok|good|bad")
SWEPT = _any_word("freq(uency)?|wave(length|number)")
_ANGLE = re.compile(
    r"(?i)dir(ection)?\b|(\b|_)(wd|mwd|cog|hdg)(\b|_)|heading|azimuth|bearing|course|phase|(?<!rect)(?<!tri)angle|yaw|"
    r"longitude|deg.?t\b"
)
_NOT_ANGLE = re.compile(
    _any_word("temp(erature)?|volt(s|age)?|current|power|area|pressure|irradiance|dni|vibration").pattern
    + r"|[\[(](?:[km]?[VAW]|°?[CF]|W/m.?2)[)\]]"
)
TALLY = _any_word("count(er)?|step|scan|iter(ation)?|epoch|episode|batch|frame|lap|cycle|seq(uence)?|index|ticks?")
DAY_NUMBER = _any_word("day[ _]?of[ _]?(the[ _]?)?(week|month|year)|dow|doy|weekday")
OWN_UNITS = _any_word("[hvp]dop|accuracy")
"""An uncertainty with such a name need not be in the units of its signal."""

# These must match the start of a name.
POSITION = re.compile(
    r"(?i)\W*(column\d+|dep?th?|dist|pos|ang|2?.?theta|energy|ev\b|shift|raman|wave|wl|nm|cm|pix|chan|m/?z|mass|"
    r"step|epoch|iter|frame|age|height|alt|z\b|r\b|q\b|dose|conc|volt|field|strain|disp)"
)
COORDINATE = re.compile(r"(?i)\W*(lat(itude)?|lon(g|gitude)?|lng|easting|northing)(\b|_)")
REPLICATE = re.compile(r"(?i)rep|trial|run|dup|shot")

# These must match a whole name.
AXIS = re.compile(
    r"(?i)(t|x|times?|time(stamp|point|step)|seconds|elapsed|year|wave(length|number)|freq(uency)?)(\b|_).*"
)
ROW_NUMBER = re.compile(
    r"(?i)#|i|n|nr?o?\.?|id|idx|index|row|rownames?|line|count(er)?|record|seq(uence)?|sample|scan|(unnamed.*|column1)|"
    r"pt|point|frame ?#?|obs"
)


def suggest_angle(*names: str) -> bool:
    """Test whether a column's names speak of an angle, and of no other quantity."""
    return any(map(_ANGLE.search, names)) and not any(map(_NOT_ANGLE.search, names))


def suggests_axis(name: str) -> bool:
    """After `x/` comes a unit, as in `x/mm`. Otherwise the x only groups names, as in a training log's `x/lr0`."""
    return bool(AXIS.fullmatch(name)) and (name[:2] != "x/" or has_unit(name))


def has_unit(name: str) -> bool:
    """Test for a unit, as in `Speed (m/s)` or `Ewe/V`."""
    if re.search(r"[\[(%°]", name):
        return True
    return "/" in name and bool(UNIT.fullmatch(name.rpartition("/")[2].strip()))
