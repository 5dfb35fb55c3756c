"""Read dates and weeks as people and their systems write them."""

import datetime
import re
import unicodedata
from enum import Enum
from typing import NamedTuple

from bdcg_dist.files.tables.cells import Cell
from bdcg_dist.files.tables.names import words


class Form(Enum):
    NUMBER = "numbers"
    DATE = "dates"
    ISO_WEEK = "ISO weeks"
    NAMED_WEEK = "weeks without a year"
    MONTH = "months"
    FISCAL = "fiscal periods"


class Moment(NamedTuple):
    form: Form
    value: int
    """The ordinal of the date, or of an ISO week's or a month's first day; else the number. 2027-P01 is 202701."""
    swapped: int | None = None
    """For a date such as 04/01/2027, whose `value` has the day first: its ordinal with the month first."""
    day_first: bool | None = None
    """What a date such as 28/12/2026 gives away about the dates beside it."""
    year_first: int | None = None
    """For a date such as 27-01-18: its ordinal if the year comes first."""
    month: int | None = None
    """For a week such as 2027-01: the ordinal of the first day of the month that it could be."""
    clock: tuple[int, int] | None = None
    """For a time with an offset: the minute of the day, and the offset in minutes."""


_WORD = r"(?:w|wk|week|cw|kw|woche|s|sem|semaine|semana|settimana|v|vecka|vko|viikko|uke|uge)"
_NUMBER = r"[ ._#-]*(?P<number>\d{1,3})"
_YEAR = r"(?P<year>(?:19|20|21)\d\d)"
_NAMED_WEEK = re.compile(rf"(?:{_WORD}|p|period){_NUMBER}")
_OF_A_YEAR = [
    (form, re.compile(pattern))
    for form, word in ((Form.ISO_WEEK, _WORD), (Form.FISCAL, "(?:p|period)"), (Form.MONTH, "(?:m|month)"))
    for pattern in (rf"(?:fy ?)?{_YEAR}[ ./_-]*{word}{_NUMBER}", rf"{word}{_NUMBER}[ ,./_-]+{_YEAR}")
]
_BARE_WEEK = re.compile(rf"{_YEAR}[/_-]?(?P<number>\d\d)")
_TIME = re.compile(
    r"(?:t|,? +)(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::\d\d(?:[.,]\d+)?)? ?(?P<half>[ap]m)? ?"
    r"(?P<zone>z|utc|gmt|(?P<sign>[+-])(?P<hours>\d\d)(?::?(?P<minutes>\d\d))?)?$",
    re.I,
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun|(?:mo|di|mi|do|fr|sa|so)\b)[a-z]*[.,]? +")
_YEAR_FIRST = re.compile(rf"{_YEAR}(?:[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)[.日]?|(\d\d)(\d\d))")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d\d|(?:19|20|21)\d\d)")
_MONTH_NAMES = (
    "jan january januar janv janvier ene enero",
    "feb february februar fev fevr fevrier febrero",
    "mar march marz mrz maerz mars marzo",
    "apr april avr avril abr abril",
    "may mai mayo",
    "jun june juni juin junio",
    "jul july juli juil juillet julio",
    "aug august aout ago agosto",
    "sep sept september septembre septiembre",
    "oct october okt oktober octobre octubre",
    "nov november novembre noviembre",
    "dec december dez dezember decembre dic diciembre",
)
MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, start=1) for name in names.split()}


def parse_moment(cell: Cell) -> Moment | None:
    """None for anything else, such as 31 February, or week 53 of a year that has 52."""
    if isinstance(cell, datetime.date):
        return Moment(Form.DATE, cell.toordinal())
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    if not isinstance(cell, str | int) or len(str(cell)) > 60:
        return None
    text = re.sub(r"[\u2010-\u2015\u2212]", "-", unicodedata.normalize("NFKC", str(cell)).lower().strip())
    if text.isdecimal() and len(text.lstrip("0")) < 6:
        return Moment(Form.NUMBER, int(text))
    if named := _NAMED_WEEK.fullmatch(text):
        return Moment(Form.NAMED_WEEK, int(named["number"]))
    try:
        if bare := _BARE_WEEK.fullmatch(text):
            year, number = int(bare["year"]), int(bare["number"])
            week = _of_a_year(Form.ISO_WEEK, year, number)
            return week._replace(month=_ordinal(year, number, 1))
        for form, pattern in _OF_A_YEAR:
            if match := pattern.fullmatch(text):
                return _of_a_year(form, int(match["year"]), int(match["number"]))
        moment = _date(_WEEKDAY.sub("", without_time(text)))
        return moment and moment._replace(clock=_clock(text))
    except ValueError:
        return None


def without_time(text: str) -> str:
    return _TIME.sub("", text)


def week_number(ordinal: int) -> int:
    return datetime.date.fromordinal(ordinal).isocalendar().week


def iso_date(ordinal: int) -> str:
    return datetime.date.fromordinal(ordinal).isoformat()


def month_after(ordinal: int) -> int:
    """The first day of the next month."""
    later = datetime.date.fromordinal(ordinal).replace(day=28) + datetime.timedelta(4)
    return later.replace(day=1).toordinal()


def _of_a_year(form: Form, year: int, number: int) -> Moment:
    if form == Form.ISO_WEEK:
        return Moment(form, datetime.date.fromisocalendar(year, number, 1).toordinal())
    return Moment(form, datetime.date(year, number, 1).toordinal() if form == Form.MONTH else 100 * year + number)


def _clock(text: str) -> tuple[int, int] | None:
    time = _TIME.search(text)
    if not time or not time["zone"]:
        return None
    hour = int(time["hour"]) % 12 + 12 * (time["half"] == "pm") if time["half"] else int(time["hour"])
    offset = 60 * int(time["hours"] or 0) + int(time["minutes"] or 0)
    return 60 * hour + int(time["minute"]), -offset if time["sign"] == "-" else offset


def _ordinal(year: int, month: int, day: int) -> int | None:
    try:
        return datetime.date(year, month, day).toordinal()
    except ValueError:
        return None


def _date(text: str) -> Moment | None:
    if match := _YEAR_FIRST.fullmatch(text):
        return Moment(Form.DATE, datetime.date(*(int(part) for part in match.groups() if part)).toordinal())
    if not (match := _YEAR_LAST.fullmatch(text)):
        return _with_month_name(words(re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text)))
    first, second, year = int(match[1]), int(match[3]), int(match[4])
    year_first = _ordinal(2000 + first, second, year) if len(match[1]) == len(match[4]) == 2 else None
    year += 2000 if year < 100 else 0
    if max(first, second) > 12:
        date = datetime.date(year, min(first, second), max(first, second))
        return Moment(Form.DATE, date.toordinal(), day_first=first > second, year_first=year_first)
    day_first, month_first = datetime.date(year, second, first), datetime.date(year, first, second)
    swapped = None if first == second else month_first.toordinal()
    return Moment(Form.DATE, day_first.toordinal(), swapped, year_first=year_first)


def _with_month_name(parts: tuple[str, ...]) -> Moment | None:
    """`4 Jan 2027`, `January 4, 27`, `2027-Jan-04`, or the month `Jan 2027`."""
    months, numbers = [MONTHS[part] for part in parts if part in MONTHS], [part for part in parts if part.isdecimal()]
    if len(months) != 1 or len(numbers) != len(parts) - 1 or len(numbers) not in (1, 2):
        return None
    *day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    if len(year) not in (2, 4):
        return None
    date = datetime.date(int(year) + 2000 * (len(year) == 2), months[0], int(day[0]) if day else 1)
    year_first = _ordinal(2000 + int(day[0]), months[0], int(year)) if day and parts[1] in MONTHS else None
    return Moment(Form.DATE if day else Form.MONTH, date.toordinal(), year_first=year_first)
