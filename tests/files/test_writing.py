import csv

import openpyxl
import pytest

from bdcg_dist._errors import InputError
from bdcg_dist.files.instance.writing import FORMATS, write_instance
from tests.saved import read
from tests.support import make_instance, random_instance

AWKWARD = ["=1+1", "'=1+1", "-7", "@x", "007", "7", "1e3", "<script>", 'a,"b";c', "two\nlines", "Größe", "{=A1}"]


def awkward_instance():
    return make_instance(products=[(name, "G", 30, 10, 1) for name in ["P", *AWKWARD]])


@pytest.mark.parametrize("file_format", FORMATS)
@pytest.mark.parametrize("instance", [random_instance(1), awkward_instance(), make_instance(demand=[])])
def test_what_is_written_reads_back_the_same(tmp_path, instance, file_format):
    again, warnings = read(write_instance(instance, tmp_path / "new", file_format))
    assert (again.fingerprint, warnings) == (instance.fingerprint, "")


def test_no_id_is_written_as_a_formula(tmp_path):
    write_instance(awkward_instance(), tmp_path)
    with open(tmp_path / "products.csv", encoding="utf-8", newline="") as file:
        assert not any(row[0].startswith(("=", "+", "-", "@")) for row in csv.reader(file))
    sheet = openpyxl.load_workbook(write_instance(awkward_instance(), tmp_path, "xlsx"))["products"]
    assert {cell.data_type for cell in sheet["A"]} == {"s"}


def test_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(InputError, match="csv, parquet, xlsx"):
        write_instance(make_instance(), tmp_path, "ods")
