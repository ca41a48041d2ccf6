"""Times as CCSDS messages and spreadsheets write them, on any scale that is tied to UTC.

An *instant* is a whole number of nanoseconds of TAI since 2000-01-01T00:00:00 TAI.
"""

import calendar
import re
from datetime import date, datetime, timedelta, timezone
from decimal import Decimal
from functools import cache

from swarm_gnc.scenario.errors import quote
from swarm_gnc.scenario.formats.orbits.earth_orientation import MJD_OF_DAY_0, earth_orientation
from swarm_gnc.scenario.formats.orbits.record import Notify, extra
from swarm_gnc.words import listed

SECOND = 10**9
DAY = 86400 * SECOND
JULIAN_OF_DAY_0 = 2400000.5 + MJD_OF_DAY_0

_EXACT_JULIAN_S = 1e-4  # a Julian date in double precision is good to about this
_DAY_0 = date(2000, 1, 1)
_YEARS = range(1957, 2201)
_AHEAD_OF_TAI = {"TAI": 0, "TT": 32_184_000_000, "GPS": -19 * SECOND}
_SCALES = ("UTC", *_AHEAD_OF_TAI, "TDB", "TCG", "TCB", "UT1")
_OTHER_NAMES = {"TDT": "TT", "GPST": "GPS", "UTCG": "UTC", "GMT": "UTC"}
_CALENDAR = re.compile(
    r"(\d{4})[-/](?:(\d{3})|(\d\d?)[-/](\d\d?))"
    r"(?:[T _]+(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d*))?)?)?"
    r" ?(?:Z|UTC|([-+])([01]\d):?([0-5]\d)?)?",
    re.ASCII | re.IGNORECASE,
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# With a month's name or with points, the day comes first everywhere. With slashes it may not.
_DAY_FIRST = re.compile(
    rf"^(\d\d?)(?:[- ]({'|'.join(_MONTHS)})[a-z]*[- ]|\.(\d\d?)\.)(\d{{4}})",
    re.ASCII | re.IGNORECASE,
)
_JULIAN = re.compile(r"24[3-9]\d{4}(\.\d*)?", re.ASCII)


def time_scale(text: str) -> str:
    """Return the scale that a TIME_SYSTEM names. Raises ValueError."""
    if (scale := _OTHER_NAMES.get(text.upper(), text.upper())) not in _SCALES:
        raise ValueError(f"must be {listed(_SCALES, 'or')}, got {quote(text)}")
    return scale


def read_instant(text: str, scale: str) -> int:
    """Return the instant of a calendar, day-of-year or Julian date. Raises ValueError."""
    if _JULIAN.fullmatch(text):
        return _instant(*divmod(int((Decimal(text) - Decimal(JULIAN_OF_DAY_0)) * DAY), DAY), scale)
    if not (match := _CALENDAR.fullmatch(year_first(text))):
        examples = "2026-03-01T12:00:00.000 or 2026-060T12:00:00.000"
        raise ValueError(f"must be a time such as {examples}, got {quote(text)}")
    *parts, fraction, sign, zone_hours, zone_minutes = match.groups()
    year, ordinal, month, day, hours, minutes, seconds = (int(each or 0) for each in parts)
    days = _day(year, month, day, ordinal)
    end_of_day = (hours, minutes, seconds) == (24, 0, 0)
    if days is None or (hours > 23 and not end_of_day) or minutes > 59 or seconds > 60:
        raise ValueError(f"must be a real date and time from 1957 to 2200, got {quote(text)}")
    minutes -= int(f"{sign or ''}1") * (60 * int(zone_hours or 0) + int(zone_minutes or 0))
    later, minutes = divmod(60 * hours + minutes, 24 * 60)
    within = (60 * minutes + seconds) * SECOND + int((fraction or "")[:9].ljust(9, "0"))
    return _instant(days + later, within, scale)


def check_resolution(text: str, notify: Notify, in_a_table: bool = False) -> None:
    """Refuse a time that has no seconds, and notify of one that may have lost their fraction.

    The standard allows whole seconds, so only a table or a spreadsheet's spelling is in doubt.
    """
    if _JULIAN.fullmatch(text):
        step_s = 86400 / 10 ** len(text[8:]) * (text[7:] not in (".0", ".5"))  # noon or midnight
        doubtful = step_s > _EXACT_JULIAN_S
    elif match := _CALENDAR.fullmatch(year_first(text)):
        step_s = 60 if match[7] is None else 0 if match[8] else 1
        doubtful = bool(step_s) and (in_a_table or " " in text or not text[:4].isdigit())
    else:
        return
    if step_s > 1:
        raise ValueError(f"{quote(text)} is not given to the second; did a spreadsheet round it?")
    if doubtful:
        notify(
            f"the time {quote(text)} is given to {step_s:.2g} s; if a spreadsheet has dropped its "
            f"fraction, a low satellite is up to {8 * step_s:.1g} km off"
        )


def year_first(text: str) -> str:
    """Return text that begins with a date such as 1 Mar 2026 or 01.03.2026 with it as 2026-3-1."""
    if not (match := _DAY_FIRST.match(text)):
        return text
    day, name, month, year = match.groups()
    return f"{year}-{month or _MONTHS.index(name.lower()) + 1}-{day}{text[match.end() :]}"


def instant_of(moment: datetime) -> int:
    """Return the instant of a UTC time."""
    since = moment - datetime(2000, 1, 1, tzinfo=timezone.utc)
    return _instant(since.days, since.seconds * SECOND + 1000 * since.microseconds, "UTC")


def utc_of(instant: int) -> datetime:
    """Return the UTC time of an instant, to the microsecond. A leap second runs into the next."""
    day = (instant - _leap(instant // DAY)) // DAY
    since = timedelta(microseconds=(instant - _leap(day) + 500) // 1000)
    return datetime(2000, 1, 1, tzinfo=timezone.utc) + since


def julian_tt(instant: int) -> tuple[float, float]:
    """Return an instant as a Julian date of TT, in two parts."""
    day, within = divmod(instant + _AHEAD_OF_TAI["TT"], DAY)
    return JULIAN_OF_DAY_0 + day, within / DAY


def julian_ut1(instant: int) -> tuple[float, float]:
    """Return an instant as a Julian date of UT1, in two parts."""
    day, within = divmod(instant, DAY)
    return JULIAN_OF_DAY_0 + day, (within + _ut1_ahead_of_tai(instant)) / DAY


def _day(year: int, month: int, day: int, ordinal: int) -> int | None:
    if year not in _YEARS:
        return None
    if 0 < ordinal <= 365 + calendar.isleap(year):
        return (date(year, 1, 1) - _DAY_0).days + ordinal - 1
    if 1 <= month <= 12 and 0 < day <= calendar.monthrange(year, month)[1]:
        return (date(year, month, day) - _DAY_0).days
    return None


def _instant(day: int, within: int, scale: str) -> int:
    """`within` is the time of day on the scale, and goes past 24 hours in a leap second."""
    label = day * DAY + within
    if scale == "UTC":
        return label + _leap(day)
    if scale == "UT1":
        return label - _ut1_ahead_of_tai(label + _leap(day))
    if scale in _AHEAD_OF_TAI:
        return label - _AHEAD_OF_TAI[scale]
    erfa, whole, part = extra("erfa", "pyerfa"), JULIAN_OF_DAY_0 + day, within / DAY
    if scale == "TCG":
        part = erfa.tcgtt(whole, part)[1]
    else:
        part = erfa.tcbtdb(whole, part)[1] if scale == "TCB" else part
        part -= erfa.dtdb(whole, part, 0.0, 0.0, 0.0, 0.0) / 86400
    return day * DAY + round(part * DAY) - _AHEAD_OF_TAI["TT"]


def _ut1_ahead_of_tai(instant: int) -> int:
    """The table has UT1 − UTC, which jumps at a leap second. UT1 − TAI does not."""
    day, within = divmod(instant, DAY)
    first, second = (earth_orientation(d).ut1_utc_s * SECOND - _leap(d) for d in (day, day + 1))
    return round(first + (second - first) * within / DAY)


@cache
def _leap(day: int) -> int:
    """Return TAI − UTC in a day. Beyond ERFA's table, the last value holds."""
    when = _DAY_0 + timedelta(days=day)
    return round(
        extra("erfa", "pyerfa").ufunc.dat(when.year, when.month, when.day, 0.0)[0] * SECOND
    )
