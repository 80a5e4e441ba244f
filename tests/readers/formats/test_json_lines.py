import json

import pytest

from eulerstr_spark.core.errors import InputError
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.sources import open_source, read_through
from eulerstr_spark.readers.text import text_file as text


def test_values_keep_their_types_and_dates_stay_text(read):
    reading = read('{"on": "2024-01-02", "to": 2, "from": 1, "km": 1.5, "lit": true, "x": null}\n')
    assert reading.table.to_pylist() == [
        {"from": 1, "to": 2, "on": "2024-01-02", "km": 1.5, "lit": True, "x": None}
    ]


def test_ids_never_pass_through_floats(read):
    content = f'{{"src": {2**53 + 1}, "dst": "7"}}\n\n{{"src": {2**64 - 1}, "dst": 7}}\n'
    assert read(content).edges == [(str(2**53 + 1), "7"), (str(2**64 - 1), "7")]


def test_nested_and_mixed_values_become_json_text(read):
    content = '{"u": 1, "v": 2, "tags": {"a": [1]}, "x": 1}\n{"u": 1, "v": 2, "x": "one"}\n'
    assert read(content).table.select(["tags", "x"]).to_pydict() == {
        "tags": ['{"a": [1]}', None],
        "x": ["1", "one"],
    }


def test_any_number_of_late_keys_costs_at_most_two_more_passes(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "CHUNK_BYTES", 16)
    path = tmp_path / "edges.jsonl"
    path.write_text("".join(f'{{"src": 1, "dst": 2, "k{key}": {key}}}\n' for key in range(20)))
    source, passes = open_source(path, ReadOptions()), []
    batches = read_through(lambda: passes.append(1) or list(source.batches()))
    assert len(passes) == 3
    assert [batch[f"k{key}"].to_pylist() for key, batch in enumerate(batches)] == [
        [key] for key in range(20)
    ]


@pytest.mark.parametrize(
    ("second_line", "message"),
    [
        ('{"src": 1, "dst"', "not one whole JSON object"),
        ('{"src": 1, "dst": 2} {"src": 1, "dst": 2}', "not one whole JSON object"),
        ('{"src": 1, "src": 2, "dst": 3}', "a key is given twice"),
        ('{"src": 1}', "the endpoint 'dst' is null or missing"),
        ('{"src": 1, "dst": 2.5}', "ids must be integers or text"),
        ("null", "not a JSON object"),
        pytest.param('{"a":' + "[" * 100_000, "nested too deeply", id="deep"),
    ],
)
def test_a_bad_line_is_refused_with_its_number(read, second_line, message):
    with pytest.raises(InputError, match=f"line 2: .*{message}"):
        read('{"src": 1, "dst": 2}\n' + second_line + "\n")


@pytest.mark.parametrize("value", ["1", "[1]"], ids=["flat", "nested"])
@pytest.mark.parametrize(
    ("keys", "cause"), [(3000, "3,002 different keys"), (9999, "limit of 10,000")]
)
def test_many_rare_keys_are_refused(read, value, keys, cause):
    content = "".join(f'{{"u": 1, "v": 2, "k{at % keys}": {value}}}\n' for at in range(10_000))
    with pytest.raises(InputError, match=cause):
        read(content)


def test_the_column_limit_holds_across_blocks(read):
    rows = ({"u": 1, "v": 2} | {f"k{row}_{at}": 1 for at in range(3400)} for row in range(3))
    with pytest.raises(InputError, match="limit of 10,000"):
        read("".join(json.dumps(row) + "\n" for row in rows), chunk_bytes=1000)
