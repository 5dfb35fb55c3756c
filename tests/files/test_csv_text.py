import csv
import itertools
import re

import numpy as np
import pytest

from bdcg_dist.files.csv_text import Labels, escape, unescape, write_csv


@pytest.mark.parametrize("text", ["R-1", "007", "a+b", "x@y", "it's", "'quoted'", "Säge", "<script>", "a;b"])
def test_ordinary_text_is_untouched(text):
    assert escape(text) == text == unescape(text)


def test_no_text_starts_a_formula_and_all_come_back():
    for letters in itertools.product("=-a' ;\t\"", repeat=4):
        text = "".join(letters)
        assert unescape(escape(text)) == text
        assert not any(cell.lstrip(' "').startswith(("=", "-")) for cell in re.split("[;\t]", escape(text)))


def test_a_table_is_plain_csv(tmp_path):
    table = {"id": Labels(np.array(["a", "=b"], dtype=object), np.array([1, 0])), "n": np.array([0.5, np.nan])}
    write_csv(tmp_path / "t.csv", table)
    assert (tmp_path / "t.csv").read_text() == "id,n\n'=b,0.5\na,\n"


def test_separators_and_quotes_stay_inside_their_cell(tmp_path):
    texts = ["a,b", 'c"d', "e\nf"]
    write_csv(tmp_path / "t.csv", {"id": Labels(np.array(texts, dtype=object), np.arange(3))})
    with open(tmp_path / "t.csv", newline="") as file:
        assert [row["id"] for row in csv.DictReader(file)] == texts


def test_accents_come_with_the_mark_that_tells_a_spreadsheet_their_encoding(tmp_path):
    write_csv(tmp_path / "t.csv", {"id": Labels(np.array(["Säge"], dtype=object), np.arange(1))})
    assert (tmp_path / "t.csv").read_bytes() == "id\nSäge\n".encode("utf-8-sig")
