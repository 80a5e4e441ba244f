import datetime
from decimal import Decimal

import pyarrow as pa
import pytest

TRIANGLE = [(0, 1), (1, 2), (2, 0)]  # directed, it is walked in this order
DAY = datetime.date(2024, 2, 29)
TAGS = pa.map_(pa.string(), pa.int64())

# In each, the last two values differ as little as their type allows.
COLUMNS = {
    "text": pa.array(["Straße", "", None]),
    "long text": pa.array([None, "x" * 99 + "a", "x" * 99 + "b"]),
    "bytes": pa.array([None, b"\0", b"\0\0"]),
    "fixed bytes": pa.array([None, b"ab", b"ba"], pa.binary(2)),
    "integer": pa.array([-1, 0, None], pa.int8()),
    "huge integer": pa.array([None, 2**64 - 1, 2**64 - 2], pa.uint64()),
    "float": pa.array([0.1, float("nan"), None]),
    "boolean": pa.array([True, False, None]),
    "decimal": pa.array([None, Decimal("1.10"), Decimal("1.11")]),
    "date": pa.array([None, DAY, DAY + datetime.timedelta(1)]),
    "timestamp": pa.array([None, 1, 2], pa.timestamp("ns", "UTC")),
    "category": pa.array([None, "a", "b"]).dictionary_encode(),
    "list": pa.array([[1, None], [], None]),
    "ordered list": pa.array([[], [1, 2], [2, 1]]),
    "nested list": pa.array([[["z"]], [["a"], ["b"]], [["a", "b"], []]]),
    "struct": pa.array([{"a": 1, "b": "x"}, {"a": None, "b": None}, None]),
    "map": pa.array([None, {"a": 1}, {"b": 1}], TAGS),
}


@pytest.mark.parametrize("name", COLUMNS)
def test_an_attribute_must_stay_with_its_edge(toured, name):
    case = toured(TRIANGLE, directed=True, label=COLUMNS[name])
    assert case.verify()["steps"] == 3
    case.rows[1]["attributes_of"], case.rows[2]["attributes_of"] = 2, 1
    assert case.rejection().startswith("step 1: 'label' is ")


def test_a_changed_attribute_is_shown_beside_the_right_one(toured):
    case = toured(TRIANGLE, directed=True, length=[1, 2, 3], name=["Elm", "Oak", "Ash"])
    case.stored["name"] = pa.array(["Elm", "Oak", "Yew"])
    assert case.rejection() == "step 2: 'name' is 'Yew', and edge 2 (row 3) has 'Ash'"


@pytest.mark.parametrize(
    ("listed", "stored_type"),
    [
        (COLUMNS["category"], pa.string()),
        (COLUMNS["text"].cast(pa.large_string()), pa.string()),
        (COLUMNS["fixed bytes"], pa.binary()),
        (COLUMNS["huge integer"], pa.decimal128(20, 0)),
        (pa.array([1, 2, 255], pa.uint8()), pa.int16()),
        (pa.array([1, 2, 3], pa.timestamp("ms", "Europe/Oslo")), pa.timestamp("us", "UTC")),
        (pa.array([1, 2, 3], pa.duration("us")), pa.int64()),
        (pa.array([[1], [2], [3]], pa.list_(pa.uint8(), 1)), pa.list_(pa.field("e", pa.int16()))),
    ],
    ids=str,
)
def test_an_attribute_may_have_the_type_that_spark_gives_it(toured, listed, stored_type):
    case = toured(TRIANGLE, directed=True, label=listed)
    case.stored["label"] = listed.cast(stored_type)
    assert case.verify()["steps"] == 3


def test_a_widened_value_that_the_input_could_not_hold_is_blamed_on_its_step(toured):
    case = toured(TRIANGLE, directed=True, lanes=pa.array([1, 2, 3], pa.uint8()))
    case.stored["lanes"] = pa.array([1, 258, 3], pa.int16())
    assert case.rejection() == "step 1: 'lanes' is 258, and edge 1 (row 2) has 2"


@pytest.mark.parametrize("name", ["step", "src", "reversed", "lanes"])
def test_a_column_of_another_type_is_rejected(toured, name):
    case = toured(TRIANGLE, lanes=[1, 2, 3])
    case.stored[name] = case.table()[name].cast(pa.string())
    assert case.rejection().startswith(f"step 0: {name!r} has type string")


@pytest.mark.parametrize("change", [{"lanes": None}, {"extra": pa.array([1, 2, 3])}])
def test_a_missing_or_extra_column_is_rejected(toured, change):
    case = toured(TRIANGLE, lanes=[1, 2, 3])
    case.stored |= change
    assert case.rejection().startswith("step 0: the columns are")


def test_an_attribute_whose_name_clashes_is_found_under_its_suffix(toured):
    case = toured(TRIANGLE, directed=True, step=[7, 8, 9])
    assert case.verify()["steps"] == 3
    case.stored["step_input"] = pa.array([7, 8, 0])
    assert case.rejection().startswith("step 2: 'step_input' is 0")


@pytest.mark.parametrize("pairs", [[(-1, 2), (2, 3)], [("007", "7"), ("7", "=NA")]])
def test_a_csv_result_without_a_report_is_judged_by_the_options_given(toured, pairs):
    case = toured(pairs, "path", directed=True, name=['=1+"1",\n', None], length=[-0.1, 1e30])
    options = {"mode": "path", "directed": True, "start": pairs[0][0]}
    assert case.verify("tour.csv", **options)["steps"] == 2
    assert "must come back" in case.rejection("tour.csv")
    case.stored["length"] = pa.array([-0.1, 1e31])
    assert case.rejection("tour.csv", **options).startswith("step 1: 'length' is ")


def test_a_csv_attribute_may_be_called_repeat_outside_postman_mode(toured):
    assert toured(TRIANGLE, repeat=[True, False, True]).verify("tour.csv")["steps"] == 3
