import math

import pytest

from bdcg_dist.files.tables.numerals import parse_numeral


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("12", 12),
        ("12,5", 12.5),
        (".5", 0.5),
        ("0,125", 0.125),
        ("1234.567", 1234.567),
        ("1,234,567", 1_234_567),
        ("1.234.567", 1_234_567),
        ("12,34,567.5", 1_234_567.5),
        ("1\xa0234,5", 1234.5),
        ("1,5E+03", 1500),
        ("\u22123", -3),
        ("\uff11\uff12\uff0e\uff15", 12.5),
        ("7/8", 0.875),
        ("67 ½", 67.5),
    ],
)
def test_a_plain_number_needs_no_hint(text, value):
    assert [parse_numeral(text).value(mark) for mark in (None, ".", ",")] == [value] * 3


def test_three_digits_after_one_mark_read_both_ways():
    numeral = parse_numeral("1.234")
    assert (numeral.value("."), numeral.value(",")) == (1.234, 1234)
    assert math.isnan(numeral.value(None))


@pytest.mark.parametrize(
    "text", ["", "-", "1_000", "10²", "677/8", "1/0", "1,2,3", "12 5", "5k", "50%", "1.2.2026", "0x10"]
)
def test_what_only_looks_like_a_number_is_none(text):
    assert math.isnan(parse_numeral(text).value("."))
