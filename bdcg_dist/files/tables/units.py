"""Units as headers and order lines name them."""

import math
import re
from typing import Literal, NamedTuple

from bdcg_dist.files.tables.names import fold, words
from bdcg_dist.files.tables.numerals import INCH_MARKS


class Unit(NamedTuple):
    name: str
    measures: Literal["count", "weight", "length", "time", "other"]
    size: float
    """In rolls, kilograms, millimetres or hours. NaN for a name that stands for several sizes."""

    def per(self, other: "Unit") -> float:
        """How many of the other unit this one is, or NaN."""
        if self.name == other.name:
            return 1.0
        return self.size / other.size if self.measures == other.measures else math.nan


ROLLS = Unit("rolls", "count", 1)
INCH = Unit("in", "length", 25.4)
MILLIMETRE = Unit("mm", "length", 1)
HOUR = Unit("hours", "time", 1)
_POUND = 0.45359237

_SPELLINGS = {
    ROLLS: "roll rolls rol ro rl rll rls reel reels ea each pc pcs pce piece pieces st stk stuck stuks unit units un "
    "nos item items rolle rollen bobine bobines bobina bobinas rouleau rouleaux rulle rullar kpl",
    Unit("kg", "weight", 1): "kg kgs kgm kilo kilos kilogram kilograms kilogramm",
    Unit("t", "weight", 1000): "t to mt tne tonne tonnes tonnen metricton metrictons metrictonne metrictonnes",
    Unit("lb", "weight", _POUND): "lb lbs lbr pound pounds",
    Unit("short ton", "weight", 2000 * _POUND): "shortton shorttons stn uston ustons",
    Unit("long ton", "weight", 2240 * _POUND): "longton longtons ltn",
    Unit("ton", "weight", math.nan): "ton tons tn",
    MILLIMETRE: "mm millimetre millimetres millimeter millimeters",
    Unit("cm", "length", 10): "cm centimetre centimetres centimeter centimeters",
    Unit("m", "length", 1000): "m metre metres meter meters",
    INCH: "in inch inches zoll",
    Unit("ft", "length", 304.8): "ft foot feet",
    HOUR: "h hr hrs hour hours std stunden",
    Unit("minutes", "time", 1 / 60): "min mins minute minutes minuten",
    Unit("seconds", "time", 1 / 3600): "sec secs second seconds",
    Unit("days", "time", 24): "day days tage",
    Unit("weeks", "time", 168): "weeks wochen",
    Unit("another unit", "other", math.nan): "m2 sqm qm ft2 sqft msf lf lm km cwt kt pal pallet pallets sheet sheets "
    "set sets pack packs box boxes truck trucks truckloads loads jumbo jumbos thousand thousands 000 000s 1000",
}
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_IN_BRACKETS = re.compile(r"\s*[(\[\uff08]([^()\[\]]*)[)\]\uff09]\s*$")
_LAST_WORD = re.compile(r"(?:[ _]in)?[ _/,]+([^\W_]+)$")
_ORDINARY_WORDS = frozenset(
    ["to", "in", "st", "min", "un", "item", "items", "unit", "units", "nos", "day", "days", "jumbo", "hour", "set"]
)
"""Spellings that outside brackets are more likely a word than a unit."""


def unit_named(text: str) -> Unit | None:
    if text and text in INCH_MARKS:
        return INCH
    return _UNITS.get(fold(text)) or _UNITS.get(fold(text.lower().removeprefix("in ")))


def remark_of(title: str) -> str:
    """What stands in brackets at its end."""
    match = _IN_BRACKETS.search(title[:100])
    return match[1].strip() if match else ""


def bare_title(title: str) -> str:
    """Folded, and without a remark or a unit at its end: `Width (mm)` and `width_mm` are both `width`."""
    title = _IN_BRACKETS.sub("", title[:100])
    last = _LAST_WORD.search(title)
    unit = last and last[1].lower() not in _ORDINARY_WORDS - {"in"} and unit_named(last[1])
    is_measure = unit and unit.measures in ("weight", "length", "time") and unit.name not in ("days", "hours")
    return fold(title[: last.start()] if last and is_measure else title)


def unit_of_title(title: str) -> Unit | None:
    """The unit in its brackets, or else among its words."""
    if unit := unit_named(remark_of(title)):
        return unit
    parts = words(title)
    if len(parts) > 1 and parts[-1] == "in":
        return INCH
    for end in range(len(parts), 0, -1):
        for spelling in ("".join(parts[max(end - 2, 0) : end]), parts[end - 1]):
            if spelling in _UNITS and spelling not in _ORDINARY_WORDS:
                return _UNITS[spelling]
    return None
