import csv
import datetime
from decimal import Decimal

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.readers import results as csv_text
from eulerstr_spark.readers.results import as_text, read_csv_result, write_csv

HEADER = "trail,step,src,dst,edge_index,reversed"


def write(path, name, values):
    """A result with one attribute."""
    steps = list(range(len(values)))
    fixed = dict.fromkeys(HEADER.split(","), steps) | {"reversed": [True] * len(values)}
    table = pa.table(fixed | {name: values})
    with path.open("wb") as sink:
        write_csv(table.to_batches(2), table.schema, sink)
    return path


def last_cells(path):
    with path.open(newline="", encoding="utf-8") as file:
        return [row[-1] for row in csv.reader(file)]


def read_back(path):
    return pa.Table.from_batches(read_csv_result(path))


def test_formulas_stay_text_in_cells_and_in_the_header(tmp_path):
    formulas = ["=1+1", "+1", "-1+1", "@SUM(A1)", "\t=1", " =1", "'=1"]
    path = write(tmp_path / "tour.csv", "=name", formulas)
    assert last_cells(path) == [f"'{text}" for text in ["=name", *formulas]]
    assert read_back(path)["=name"].to_pylist() == formulas


def test_negative_numbers_and_plain_text_are_left_alone(tmp_path):
    texts = ["-5", "-0.25", "-1e-3", "-1,5", "'s-Hertogenbosch", "a-b", "007"]
    assert last_cells(write(tmp_path / "tour.csv", "n", texts))[1:] == texts


@pytest.mark.parametrize(
    ("values", "shown"),
    [
        ([-1.5, None], ["-1.5", ""]),
        ([Decimal("-1.50")], ["-1.50"]),
        ([datetime.date(2024, 1, 2)], ["2024-01-02"]),
        ([b"\xff\x00"], ["ff00"]),
        ([[1, 2], None], ["[1, 2]", ""]),
        ([{"é": b"\x01"}], ['{"é": "01"}']),
        (pa.array(["a", None]).dictionary_encode(), ["a", ""]),
        ([None], [""]),
    ],
)
def test_every_type_is_shown_as_it_is_read_back(tmp_path, values, shown):
    assert read_back(write(tmp_path / "tour.csv", "x", values))["x"].to_pylist() == shown
    assert as_text(pa.array(values)).to_pylist() == shown


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.text("='-+@1. \t\r\n\",;é", max_size=5), min_size=1, max_size=6))
def test_any_text_survives_the_round_trip(tmp_path_factory, texts):
    path = write(tmp_path_factory.getbasetemp() / "round-trip.csv", "x", texts)
    assert read_back(path)["x"].to_pylist() == texts


def test_the_results_own_columns_come_back_typed(tmp_path):
    types = read_back(write(tmp_path / "tour.csv", "repeat", [False])).schema.types
    assert types == ["int64", "int64", "string", "string", "int64", "bool", "bool"]


def test_a_row_longer_than_a_block_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(csv_text, "READ_BYTES", 128)
    texts = ["a", "b" * 1000, "c"]
    assert read_back(write(tmp_path / "tour.csv", "x", texts))["x"].to_pylist() == texts


def test_an_empty_result_has_a_header(tmp_path):
    path = write(tmp_path / "tour.csv", "x", [])
    assert path.read_text() == f"{HEADER},x\n"
    assert sum(map(len, read_csv_result(path))) == 0


@pytest.mark.parametrize(
    "content", ["", "a,b\n1,2\n", f"{HEADER}\n0,0,a\n", f"{HEADER}\n0,,a,b,0,true\n"]
)
def test_a_damaged_result_is_refused(tmp_path, content):
    (tmp_path / "tour.csv").write_text(content)
    with pytest.raises(InputError, match=r"tour\.csv: not a"):
        list(read_csv_result(tmp_path / "tour.csv"))
