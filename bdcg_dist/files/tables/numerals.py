"""Read numbers as people write them: with either decimal mark, thousands separators or fractions."""

import math
import re
import unicodedata
from typing import NamedTuple

POINT, COMMA = ".", ","
CURRENCY_SIGNS = "$€£¥₹₩₽"
INCH_MARKS = '"″”'
DASHES = ("-", "--", "\u2013", "\u2014", "\u2212")
"""How the accounting format of a spreadsheet, and a typist, write 0."""

_SIGNS = str.maketrans(
    {"\u2212": "-", "\u2044": "/", "\u2019": "'", "\xa0": " ", "\u202f": " ", "\u2009": " "}
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}
    | {sign: " " + unicodedata.normalize("NFKC", sign).replace("\u2044", "/") for sign in "¼½¾⅓⅔⅛⅜⅝⅞"}
)
_FRACTION = re.compile(r"(?:(\d+)(?: +| *- *))?(\d+) */ *(\d+)")


def _pattern(mark: str, separators: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{separators}])(?:\d{{3}}\1|\d\d\1)*\d{{3}}"
    return re.compile(rf"[+-]?(?:(?:{grouped}|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?")


_NUMBER = {POINT: _pattern(POINT, ", '"), COMMA: _pattern(COMMA, ". '")}


class Numeral(NamedTuple):
    """What a text is worth under each decimal mark; NaN where it is no number."""

    with_point: float
    with_comma: float

    @property
    def mark(self) -> str | None:
        """The decimal mark that the text gives away."""
        if math.isnan(self.with_point) == math.isnan(self.with_comma):
            return None
        return COMMA if math.isnan(self.with_point) else POINT

    @property
    def is_ambiguous(self) -> bool:
        return self.with_point < self.with_comma or self.with_point > self.with_comma

    def value(self, mark: str | None) -> float:
        """The number, with `mark` to settle a doubt."""
        if self.with_point == self.with_comma:
            return self.with_point
        if self.is_ambiguous and mark is None:
            return math.nan
        return self.with_comma if (self.mark or mark) == COMMA else self.with_point


def parse_numeral(text: str) -> Numeral:
    if len(text) > 100:
        return Numeral(math.nan, math.nan)
    if text.isdecimal():
        return Numeral(float(text), float(text))
    if not text.isascii():
        text = text.translate(_SIGNS).strip()
    if text.lower() in ("inf", "infinity", "∞"):
        return Numeral(math.inf, math.inf)
    if text[:1].isdigit() and text.endswith("-"):
        text = "-" + text[:-1].strip()
    elif text[:1] == "(" and text.endswith(")"):
        text = "-" + text[1:-1].strip()
    if fraction := _FRACTION.fullmatch(text):
        whole, above, below = (int(part or 0) for part in fraction.groups())
        value = whole + above / below if above < below else math.nan
        return Numeral(value, value)
    return Numeral(_read(text, POINT), _read(text, COMMA))


def _read(text: str, mark: str) -> float:
    match = _NUMBER[mark].fullmatch(text)
    if not match:
        return math.nan
    return float((text.replace(match[1], "") if match[1] else text).replace(COMMA, POINT))
