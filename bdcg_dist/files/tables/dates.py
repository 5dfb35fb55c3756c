"""Read dates and weeks as people and their systems write them."""

import datetime
import re
import unicodedata
from contextlib import suppress
from enum import Enum
from typing import NamedTuple

from bdcg_dist.files.tables.cells import Cell


class Form(Enum):
    NUMBER = "numbers"
    DATE = "dates"
    ISO_WEEK = "ISO weeks"
    NAMED_WEEK = "weeks without a year"


class Moment(NamedTuple):
    form: Form
    value: int
    """The number, the date's ordinal, the ordinal of an ISO week's Monday, or a named week's number."""
    swapped: int | None = None
    """For a date such as 04/01/2027, whose `value` has the day first: its ordinal with the month first."""
    day_first: bool | None = None
    """What a date such as 28/12/2026 gives away about the dates beside it."""


_WORD = r"(?:w|wk|week|cw|kw|woche|s|sem|semaine|semana|settimana|v|vecka|vko|viikko|uke|uge|p|period)"
_WEEK = rf"{_WORD}[ ._#-]*(?P<week>\d{{1,3}})"
_YEAR = r"(?P<year>(?:19|20|21)\d\d)"
_NAMED_WEEK = re.compile(_WEEK)
_ISO_WEEKS = [
    re.compile(pattern)
    for pattern in (rf"{_YEAR}[ ./_-]*{_WEEK}", rf"{_WEEK}[ ,./_-]+{_YEAR}", rf"{_YEAR}[/_-]?(?P<week>\d\d)")
]
_TIME = re.compile(r"(?:t|,? +)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:z|utc|[+-]\d\d(?::?\d\d)?)?$", re.I)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]? +")
_YEAR_FIRST = re.compile(rf"{_YEAR}(?:[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)[.日]?|(\d\d)(\d\d))")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d\d|(?:19|20|21)\d\d)")
_WITH_MONTH_NAMES = [
    layout.replace("%b", month) + year
    for layout in ("%d %b ", "%b %d ")
    for month in ("%b", "%B")
    for year in ("%Y", "%y")
]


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
        return Moment(Form.NAMED_WEEK, int(named["week"]))
    try:
        for pattern in _ISO_WEEKS:
            if week := pattern.fullmatch(text):
                monday = datetime.date.fromisocalendar(int(week["year"]), int(week["week"]), 1)
                return Moment(Form.ISO_WEEK, monday.toordinal())
        return _date(_WEEKDAY.sub("", without_time(text)))
    except ValueError:
        return None


def without_time(text: str) -> str:
    return _TIME.sub("", text)


def week_number(ordinal: int) -> int:
    return datetime.date.fromordinal(ordinal).isocalendar().week


def iso_date(ordinal: int) -> str:
    return datetime.date.fromordinal(ordinal).isoformat()


def _date(text: str) -> Moment | None:
    if match := _YEAR_FIRST.fullmatch(text):
        return Moment(Form.DATE, datetime.date(*(int(part) for part in match.groups() if part)).toordinal())
    if match := _YEAR_LAST.fullmatch(text):
        first, second, year = int(match[1]), int(match[3]), int(match[4])
        year += 2000 if year < 100 else 0
        if max(first, second) > 12:
            day, month = max(first, second), min(first, second)
            return Moment(Form.DATE, datetime.date(year, month, day).toordinal(), day_first=first > second)
        day_first, month_first = datetime.date(year, second, first), datetime.date(year, first, second)
        return Moment(Form.DATE, day_first.toordinal(), None if first == second else month_first.toordinal())
    words = re.sub(r"[ ,./-]+", " ", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text)).replace("sept ", "sep ")
    for layout in _WITH_MONTH_NAMES if re.search("[a-z]{3}", words) else ():
        with suppress(ValueError):
            return Moment(Form.DATE, datetime.datetime.strptime(words, layout).toordinal())
    return None
