"""When ``auto`` stays in this process, and when it turns to Spark."""

import pytest

from eulerstr_spark import tour
from eulerstr_spark.job import engine_choice
from eulerstr_spark.paper import placement as place
from eulerstr_spark.runtime.spark.session import SparkProvider
from tests.support import toured, triangle_chain


class SparkWasStarted(Exception):
    pass


@pytest.fixture(autouse=True)
def no_spark(tmp_path, monkeypatch):
    def start(_):
        raise SparkWasStarted

    monkeypatch.setattr(SparkProvider, "start", start)
    monkeypatch.setenv("SPARK_CONF_DIR", str(tmp_path))


def in_many_buffers(folder, **options):
    return toured(folder, triangle_chain(9), **{"engine": "auto", "buffer_edges": 3, **options})[1]


def test_many_buffers_are_merged_in_this_process(tmp_path):
    report = in_many_buffers(tmp_path)
    assert (report["engine"], report["rounds"]) == ("local", 3)


@pytest.mark.parametrize("options", [{"master": "local[1]"}, {"engine": "spark"}])
def test_a_user_who_asks_for_spark_gets_it(tmp_path, options):
    with pytest.raises(SparkWasStarted):
        in_many_buffers(tmp_path, **options)


def test_a_master_in_the_sites_defaults_is_used(tmp_path):
    (tmp_path / "spark-defaults.conf").write_text("spark.master local[3]\n")
    with pytest.raises(SparkWasStarted):
        in_many_buffers(tmp_path)


@pytest.mark.parametrize(
    ("module", "name", "value"),
    [
        (engine_choice, "MOST_LOCAL_RUNS", 5),
        (engine_choice, "BYTES_PER_RUN", 1 << 50),
        (place, "MOST_REREADS", -1),
    ],
)
def test_a_merge_that_does_not_fit_goes_to_spark_and_keeps_the_pass(
    tmp_path, monkeypatch, module, name, value
):
    monkeypatch.setattr(module, name, value)
    with pytest.raises(SparkWasStarted):
        in_many_buffers(tmp_path)
    report = tour(tmp_path / "edges.parquet", tmp_path / "tour", engine="local", buffer_edges=3)
    assert report["resumed"]
