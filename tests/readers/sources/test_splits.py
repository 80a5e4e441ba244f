import gzip
import pickle
import random

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import orc

from eulerstr_spark import InputError
from eulerstr_spark.core.options import ReadOptions
from eulerstr_spark.readers.sources import open_source
from eulerstr_spark.readers.sources import splits as splits
from eulerstr_spark.readers.sources.in_tasks import read_in_tasks
from eulerstr_spark.readers.sources.splits import NotSplittable
from eulerstr_spark.readers.text import slices, text_file
from eulerstr_spark.runtime.exchange import Task, task
from eulerstr_spark.runtime.exchange.engine import LocalEngine
from eulerstr_spark.runtime.exchange.temporary import temporary_exchange


def lines(form, count=30):
    return "".join(form.format(at + 2, at * at % 11) for at in range(count))


def saved(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        if isinstance(content, int):
            table = pa.table({"u": range(30), "v": range(1, 31), "name": ["x", None] * 15})
            pq.write_table(table[: 30 * bool(content)], folder / name, row_group_size=content or 1)
        else:
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def read_apart(source, rows, attributes=True):
    """As executors do: from a pickle, and last split first."""
    (cut := source.splits()).share_out(LocalEngine(), rows)
    shipped, tables, counts = pickle.loads(pickle.dumps(cut)), [], []
    for number, file in reversed(list(enumerate(cut.tasks))):
        tables[:0] = shipped.batches(Task(number, file.path), attributes)
        counts.insert(0, shipped.count(Task(number, file.path)))
    counts = cut.confirm(counts)
    assert sum(counts) == sum(map(len, tables))
    return pa.Table.from_batches(tables), counts


@pytest.mark.parametrize(
    "files",
    [
        {"g": "\ufeffA title above\r\n\r\nsrc,dst,name\r\n" + lines('{},{},"é, x"\r\n').rstrip()},
        {"g": "% bip unweighted\n% 30 40 40\n" + lines("{} {}\n\n")},
        {"g": "40 30\n" + lines("{} {} 1.5\n")},
        {"g": lines("({0}, 0) ({1}, 0) {{'weight': {0}}}\n", 9)},
        {"g": lines('{{"u": {}, "v": {}, "w": 0.5}}\n')},
        {"g": lines("[{}, {}]\n")},
        {"a": "", "b": "u,v\n" + lines("{},{}\n"), "c": gzip.compress(b"v,u\n1,2\n"), "d": "u,v\n"},
        {"day=1/a": 0, "day=1/b": 4, "day=2/a": 30},
    ],
)
@pytest.mark.parametrize("rows", [3, 12])
def test_the_splits_end_to_end_are_the_stream(tmp_path, read_path, files, rows):
    whole = read_path(saved(tmp_path, files))
    source = open_source(tmp_path, ReadOptions())
    table, counts = read_apart(source, rows)
    assert (table.equals(whole.table), source.notes) == (True, whole.source.notes)
    assert len(counts) > 1 or rows > 3


def test_the_endpoints_can_be_read_alone_and_weights_are_numbers(tmp_path, read_path):
    whole = read_path(saved(tmp_path, {"g": "u;v;w\n" + lines("{};{};1,5\n")}), weight="w")
    assert read_apart(whole.source, 3)[0].equals(whole.table)
    assert read_apart(whole.source, 3, attributes=False)[0].equals(whole.table.select([0, 1]))


def test_a_slice_far_into_a_file_skips_no_line(tmp_path, read_path, monkeypatch):
    monkeypatch.setattr(slices, "_COUNTED_BYTES", 20)
    whole = read_path(saved(tmp_path, {"g": "u,v\n" + lines("{},{}\n")}))
    assert read_apart(whole.source, 1)[0].equals(whole.table)
    whole = read_path(saved(tmp_path, {"g": "# a long comment\n" * 9 + lines("{},{}\n")}))
    with pytest.raises(NotSplittable, match="preamble"):
        read_apart(whole.source, 1)


@pytest.mark.parametrize(
    "last", ["x,1,5\n", "1,2\n", '1,2,"a\n' + "b" * 99 + '\nc"\n', "# note\n1,2,3\n"]
)
def test_a_split_that_concerns_the_whole_hands_it_back(tmp_path, monkeypatch, last):
    monkeypatch.setattr(text_file, "CHUNK_BYTES", 32)
    source = open_source(
        saved(tmp_path, {"g": "u,v,n\n" + lines("{},{},5\n") + last}), ReadOptions()
    )
    with pytest.raises(NotSplittable):
        read_apart(source, 3)


def read_in_threads(path, rows):
    found = {}

    @task()
    def collect(task, batches):
        found.update(batches)

    with temporary_exchange(None, rows, uses_spark=False) as exchange:
        read_in_tasks(exchange, source := open_source(path, ReadOptions()), collect)
    return pa.Table.from_batches([found[first] for first in sorted(found)]), source.notes


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("stray", ["", '5" nail'])
def test_splits_that_begin_inside_quoted_fields_give_the_whole_files_rows(
    tmp_path, read_path, monkeypatch, caplog, seed, stray
):
    monkeypatch.setattr(text_file, "CHUNK_BYTES", 32)
    caplog.set_level("INFO", "eulerstr")
    draw = random.Random(seed)
    fields = ['"é\r\nb"', '"' + "7,7,x\n" * 30 + '"', '"say\n""1,2,x""\n"', "a", stray or "b"]
    for name in "ab":
        rows = [f"{at},{at + 1},{draw.choice(fields) if at > 9 else 'a'}" for at in range(40)]
        saved(tmp_path, {f"in/{name}": "\n".join(["src,dst,n", *rows]) + "\n" * (seed % 2)})
    found, notes = read_in_threads(tmp_path / "in", 2 + seed)
    assert found.columns == read_path(tmp_path / "in").table.columns
    assert any("spans several lines" in note for note in notes)
    assert stray or "the driver reads" not in caplog.text


def test_a_declared_count_is_checked_on_the_driver(tmp_path):
    source = open_source(
        saved(tmp_path, {"g": "% sym x\n% 31\n" + lines("{} {}\n")}), ReadOptions()
    )
    with pytest.raises(InputError, match="declares 31 edges, but the file has 30"):
        read_apart(source, 3)


def test_orc_is_split_between_its_stripes(tmp_path, read_path):
    table = pa.table({"u": range(9000), "v": range(1, 9001)})
    orc.write_table(table, tmp_path / "g", stripe_size=1, batch_size=1000)
    found, counts = read_apart(read_path(tmp_path).source, 2000)
    assert (found.equals(table), counts) == (True, [2000] * 4 + [1000])


def test_what_cannot_be_shared_out_has_no_splits(tmp_path, monkeypatch):
    monkeypatch.setattr(splits, "MOST_UNCUT_BYTES", 20)
    assert open_source(saved(tmp_path, {"g": "a -> b\n"}), ReadOptions()).splits() is None
    packed = saved(tmp_path, {"g": gzip.compress(lines("{},{}\n").encode())})
    with pytest.raises(NotSplittable, match="cannot be cut"):
        read_apart(open_source(packed, ReadOptions()), 1)
