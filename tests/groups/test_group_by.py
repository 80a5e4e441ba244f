"""`group_by`, against each key toured alone."""

import csv
import json
import random
from collections import Counter, defaultdict
from itertools import groupby

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from eulerstr_spark import (
    InputError,
    NotEulerianError,
    ResourceError,
    VerificationError,
    check,
    euler_tour,
    tour,
    verify,
)
from eulerstr_spark.cli import main
from eulerstr_spark.groups import in_tasks
from eulerstr_spark.runtime.exchange.engine import LocalEngine
from tests.support import assert_valid, closed_walk, read_rows

KEY = ["city", "zone"]
COUNTS = ["edges", "vertices", "components", "trails", "unbalanced_vertices"]


def random_table(draw, large=0):
    """Keys that share their ids. Some are null, some have no tour, and one may be large."""
    rows, name = [], draw.choice([int, "v{}".format, lambda vertex: vertex * 2**61 - 2**63])
    keys = [(city, zone) for city in ("Rome", "", None, "x' OR 1=1") for zone in (0, 1, None)]
    for number, key in enumerate(draw.sample(keys, draw.randint(2, 7))):
        edges = closed_walk(draw.choices(range(5), k=draw.randint(1, 5) + large * (number == 0)))
        edges += [draw.choices(range(7), k=2) for _ in range(draw.choice([0, 0, 1, 3]))]
        rows += [(*key, name(src), name(dst), draw.randint(1, 9) / 1) for src, dst in edges]
    draw.shuffle(rows)
    city, zone, *others = zip(*rows, strict=True)
    columns = [pa.array(city, pa.string()), pa.array(zone, pa.int32()), *map(pa.array, others)]
    return pa.table(columns, [*KEY, "src", "dst", "length"])


def key_of(row):
    return tuple(row[name] for name in KEY)


def graphs_of(table):
    graphs = defaultdict(dict)
    for index, row in enumerate(table.to_pylist()):
        graphs[key_of(row)][index] = row["src"], row["dst"]
    return graphs


def assert_each_key_is_toured(rows, table, mode, directed):
    """Returns the keys that have no tour."""
    graphs = graphs_of(table)
    found = {key: check(list(edges.values()), directed=directed) for key, edges in graphs.items()}
    without = {key for key in found if not getattr(found[key], f"has_{mode}", True)}
    runs = [(key, list(own)) for key, own in groupby(rows, key_of)]
    assert Counter(key for key, _ in runs) == Counter(graphs.keys() - without)
    assert [row["step"] for row in rows] == list(range(len(rows)))
    trails = [trail for _, own in runs for trail, _ in groupby(row["trail"] for row in own)]
    assert trails == list(range(len(trails)))
    for key, own in runs:
        places = {index: place for place, index in enumerate(graphs[key])}
        alone = [
            row | {name: row[name] - own[0][name] for name in ("step", "trail")} for row in own
        ]
        alone = [row | {"edge_index": places[row["edge_index"]]} for row in alone]
        assert_valid(alone, list(graphs[key].values()), directed)
    return without


@pytest.mark.parametrize("seed", range(24))
def test_a_table_in_memory(seed):
    table = random_table(draw := random.Random(seed))
    options = {"mode": draw.choice(["circuit", "path", "trails"]), "directed": seed % 2 == 0}
    found = euler_tour(table, group_by=KEY, on_no_tour="skip", with_report=True, **options)
    without = assert_each_key_is_toured(found[0].to_pylist(), table, **options)
    assert found[1]["skipped_keys"] == len(without)
    assert verify(table, found)["keys"] == len(graphs_of(table)) - len(without)


@pytest.mark.parametrize("seed", range(12))
def test_files_with_small_large_and_huge_keys(tmp_path, seed):
    table = random_table(draw := random.Random(seed), large=20 * (seed % 3 == 0))
    pq.write_table(table, source := tmp_path / "in.parquet")
    options = {"mode": draw.choice(["circuit", "path", "trails"]), "directed": seed % 2 == 0}
    running = {"buffer_edges": 9, "engine": "local", "group_by": "city,zone"}
    running["circuit_find"] = draw.choice(["driver", "executors"])
    tour(source, out := tmp_path / "out", on_no_tour="skip", **options, **running)
    without = assert_each_key_is_toured(read_rows(out), table, **options)
    assert verify(source, out)["keys"] == len(graphs_of(table)) - len(without)
    assert (out / "_skipped.csv").exists() == bool(without)
    if without:
        with (out / "_skipped.csv").open() as file:
            assert len(list(csv.DictReader(file))) == len(without)
        with pytest.raises(NotEulerianError, match=f"for {len(without)} of .*city=") as refusal:
            tour(source, tmp_path / "other", **options, **running)
        assert not getattr(refusal.value.diagnosis, f"has_{options['mode']}")


def test_keys_with_one_hash_are_never_one_graph(tmp_path, monkeypatch):
    monkeypatch.setattr(in_tasks, "hash_keys", lambda keys: np.zeros(len(keys), np.int64))
    edges = [(city, *edge) for city in ("Rome", "Oslo") for edge in closed_walk(range(12))]
    pd.DataFrame(edges, columns=["city", "src", "dst"]).to_parquet(
        source := tmp_path / "in.parquet"
    )
    with pytest.raises(ResourceError, match=r"Rome.*Oslo.* buffer_edges= to 24"):
        tour(source, tmp_path / "out", group_by="city", engine="local", buffer_edges=4)
    tour(source, tmp_path / "other", group_by="city", engine="local", buffer_edges=24)
    assert verify(source, tmp_path / "other")["keys"] == 2


TWO_KEYS = {"src": [1, 1, 2, 2], "dst": [2, 2, 1, 1]}


@pytest.mark.parametrize(
    "keys",
    [
        pa.array([bytes(16), b"u" * 16] * 2, pa.binary(16)).cast(pa.uuid()),
        pa.array(pd.period_range("2020-01", periods=2, freq="M")[[0, 1, 0, 1]]),
    ],
    ids=["uuid", "month"],
)
def test_keys_of_an_extension_type(tmp_path, keys):
    pq.write_table(pa.table(TWO_KEYS | {"key": keys}), source := tmp_path / "in.parquet")
    for rows in (1, 2, 4):
        tour(source, tmp_path / f"{rows}", group_by="key", engine="local", buffer_edges=rows)
        assert verify(source, tmp_path / f"{rows}")["keys"] == 2
    assert len(check(source, group_by="key")) == 2


def test_intervals_are_no_keys_and_a_key_keeps_its_values_whatever_its_name():
    edges = pd.DataFrame(TWO_KEYS | {"band": pd.cut([1, 9, 1, 9], 2), "has_path": list("abab")})
    with pytest.raises(InputError, match="'band' holds"):
        euler_tour(edges, group_by="band")
    assert sorted(check(edges, group_by="has_path").iloc[:, 0]) == ["a", "b"]


@pytest.mark.parametrize("on_no_tour", ["fail", "skip"])
def test_a_null_and_an_empty_key_in_csv_are_not_called_wrong(tmp_path, on_no_tour):
    pq.write_table(pa.table(TWO_KEYS | {"key": ["", None] * 2}), source := tmp_path / "in.parquet")
    tour(source, tmp_path / "out.csv", group_by="key", on_no_tour=on_no_tour)
    with pytest.raises(InputError, match="a null key from an empty one"):
        verify(source, tmp_path / "out.csv")


@pytest.mark.parametrize("total", ["total_weight", "repeated_weight", "vertices"])
def test_routes_warn_once_and_their_sums_are_verified(tmp_path, caplog, total):
    pq.write_table(pa.table(TWO_KEYS | {"key": [*"abab"]}), source := tmp_path / "in.parquet")
    report = tour(source, tmp_path / "out", group_by="key", mode="postman")
    assert caplog.text.count("both ways") == 1
    assert "--symmetric" not in caplog.text
    assert verify(source, tmp_path / "out")["keys"] == 2
    (tmp_path / "out/_report.json").write_text(json.dumps(report | {total: report[total] + 1}))
    with pytest.raises(VerificationError, match=total):
        verify(source, tmp_path / "out")


@pytest.mark.parametrize("seed", range(4))
def test_check_gives_each_keys_own_diagnosis(seed):
    table, directed = random_table(random.Random(seed), large=20), seed % 2 == 0
    found = check(table, group_by=KEY, directed=directed, buffer_edges=9)
    rows = {key_of(row): row for row in pa.Table.from_pandas(found).to_pylist()}
    assert len(rows) == len(found) == len(graphs_of(table))
    for key, edges in graphs_of(table).items():
        alone = check(list(edges.values()), directed=directed)
        for name in (*COUNTS, "has_circuit", "has_path"):
            assert rows[key][name] == getattr(alone, name)


@pytest.mark.parametrize("directed", [False, True])
def test_each_keys_route_is_as_long_as_alone(tmp_path, directed):
    table = random_table(random.Random(5))
    pq.write_table(table, source := tmp_path / "in.parquet")
    options = {"mode": "postman", "weight": "length", "directed": directed}
    report = tour(source, tmp_path / "out", group_by=KEY, on_no_tour="skip", **options)
    totals, expected = Counter(), {}
    for row in read_rows(tmp_path / "out"):
        totals[key_of(row)] += row["length"]
    for key, edges in graphs_of(table).items():
        try:
            alone = table.take(list(edges)).drop_columns(KEY)
            expected[key] = euler_tour(alone, with_report=True, **options)[1]["total_weight"]
        except NotEulerianError:
            assert directed
    assert (totals, report["total_weight"]) == (expected, sum(expected.values()))
    assert verify(source, tmp_path / "out")["keys"] == len(expected)
    in_memory = euler_tour(table, group_by=KEY, on_no_tour="skip", with_report=True, **options)
    assert verify(table, in_memory)["steps"] == report["steps"]
    with pytest.raises(ResourceError, match=r"city=.*zone=.*needs"):
        tour(source, tmp_path / "small", group_by=KEY, memory_limit=10, **options)


TOWNS = pd.DataFrame({"town": list("aaabbb"), "u": [1, 2, 3, 1, 2, 4], "v": [2, 3, 1, 2, 4, 1]})


def test_verify_refuses_walks_across_keys_and_keys_that_are_parted_or_left_out():
    with pytest.raises(VerificationError, match="or has another key"):
        verify(TOWNS, euler_tour(TOWNS, src="u", dst="v", start=1), group_by="town")
    steps = euler_tour(TOWNS, group_by="town")
    with pytest.raises(VerificationError, match="is missing"):
        verify(TOWNS, steps[:3], group_by="town", mode="circuit")
    with pytest.raises(VerificationError, match="1 of the keys that are left out have a tour"):
        verify(TOWNS, steps[:3], group_by="town", mode="circuit", on_no_tour="skip")
    apart = pd.DataFrame({"town": list("aba"), "u": [1, 1, 2], "v": [1, 1, 2]})
    steps = euler_tour(apart, "trails", group_by="town").sort_values("edge_index")
    with pytest.raises(VerificationError, match="step 2: the steps of its key do not lie together"):
        verify(apart, steps.assign(step=range(3), trail=range(3)), group_by="town")


@pytest.mark.parametrize("options", [{"start": 3}, {"required": "town=a"}])
def test_a_key_to_which_the_options_do_not_apply_can_be_skipped(options):
    options |= {"group_by": "town", "on_no_tour": "skip", "with_report": True}
    found = euler_tour(TOWNS, "postman", **options)
    assert (found[1]["skipped_examples"], verify(TOWNS, found)["keys"]) == (["town='b'"], 1)


def test_the_commands_on_a_partitioned_folder(tmp_path, capsys):
    for town, edges in {"Rome": "1,2\n2,1\n", "Oslo": "1,3\n3,1\n", "=Bad": "1,2\n"}.items():
        (folder := tmp_path / f"in/town={town}").mkdir(parents=True)
        (folder / "part.csv").write_text(f"src,dst\n{edges}")
    source, out, by_town = str(tmp_path / "in"), str(tmp_path / "out.csv"), "--group-by=town"
    assert main(["tour", source, out, by_town]) == 3
    assert "for 1 of 3 keys: (town='=Bad')" in capsys.readouterr().err
    assert main(["tour", source, out, by_town, "--on-no-tour=skip"]) == 0
    assert main(["verify", source, out]) == 0
    assert "\n'=Bad,1,2,1,1,2,it has no" in (tmp_path / "out.csv.skipped.csv").read_text()
    capsys.readouterr()
    assert main(["check", source, by_town, "--json"]) == 0
    rows = map(json.loads, capsys.readouterr().out.splitlines())
    assert {row["town"] for row in rows if row["has_circuit"]} == {"Rome", "Oslo"}
    assert main(["tour", source, out, by_town, "--mode=path", "--overwrite"]) == 0
    assert not (tmp_path / "out.csv.skipped.csv").exists()


def test_copies_share_their_index_and_a_killed_job_resumes(tmp_path, monkeypatch):
    TOWNS.assign(n=[8, 8, 8, 1, 1, 1]).to_parquet(source := tmp_path / "in.parquet")
    options = {"group_by": "town", "multiplicity": "n", "buffer_edges": 9, "engine": "local"}
    with monkeypatch.context() as patch:
        patch.setattr(LocalEngine, "write", lambda *_: (_ for _ in ()).throw(OSError("lost")))
        with pytest.raises(ResourceError, match="lost"):
            tour(source, tmp_path / "out", **options)
    assert tour(source, tmp_path / "out", **options)["resumed"]
    assert verify(source, tmp_path / "out")["steps"] == 27


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"group_by": "nowhere"}, "nowhere"),
        ({"group_by": "u", "src": "u", "dst": "v"}, "names the endpoint"),
        ({"group_by": "share"}, "holds double"),
        ({"group_by": ""}, "one or more columns"),
        ({"group_by": "town", "start": 1}, "applies only to"),
        ({"group_by": "town", "distinct": True}, "all keys"),
        ({"on_no_tour": "skip"}, "applies only to"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        euler_tour(TOWNS.assign(share=0.5), **options)


@pytest.mark.spark
@pytest.mark.slow
def test_a_dataframe_behind_a_scheme(tmp_path, spark):
    table = random_table(random.Random(3), large=40)
    pq.write_table(table, tmp_path / "in.parquet")
    frame, work = spark.read.parquet(str(tmp_path / "in.parquet")), f"viewfs://test/disk{tmp_path}"
    options = {"group_by": KEY, "on_no_tour": "skip", "buffer_edges": 16}
    steps = euler_tour(frame, work_dir=work, **options)
    rows = [row.asDict() for row in steps.collect()]
    assert assert_each_key_is_toured(rows, table, "circuit", False)
    assert len(next(tmp_path.glob("*/tour/_skipped.csv")).read_text().splitlines()) > 1
    routes = euler_tour(frame, "postman", group_by=KEY, with_report=True)
    assert verify(frame, routes)["keys"] == len(graphs_of(table))
