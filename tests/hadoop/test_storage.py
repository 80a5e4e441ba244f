"""The job's commands with their files on HDFS and S3, on a local Spark."""

import json
import random
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pyarrow import csv

from eulerstr_spark import ResourceError, VerificationError, check, eulertigs, tour, verify
from eulerstr_spark.readers.text import text_file
from eulerstr_spark.runtime.exchange import spark_engine
from tests.genomes.support import fewest_by_degrees, kmers_of, related_sequences
from tests.hadoop.graph import BUFFER_EDGES, MIDWAY, leftovers, stored_result
from tests.hadoop.sessions import when_logged
from tests.job.phases import fail_once_in
from tests.processes import wait_for
from tests.readers.sources.reading import read_on_driver, read_on_executors
from tests.support import BIN, ENVIRONMENT, assert_valid, run

pytestmark = pytest.mark.hadoop

OUTAGE_SECONDS = 10
CLOUD = "org.apache.spark.internal.io.cloud"
MAGIC_COMMITTER = {
    "spark.hadoop.fs.s3a.committer.name": "magic",
    "spark.sql.sources.commitProtocolClass": f"{CLOUD}.PathOutputCommitProtocol",
    "spark.sql.parquet.output.committer.class": f"{CLOUD}.BindingParquetOutputCommitter",
}


@pytest.mark.usefixtures("spark")
def test_the_executors_check_and_verify_what_the_driver_toured(servers, graph, roots):
    source, output = graph.upload(f"{roots['s3']}/edges"), f"{roots['hdfs']}/tour"
    on_spark = {"engine": "spark", "work_dir": f"{roots['s3']}/work"}

    assert check(source, **on_spark).as_dict()["edges"] == len(graph.edges)
    tour(source, output, buffer_edges=BUFFER_EDGES, **on_spark)

    assert graph.assert_toured(output)["rounds"] > 0
    assert verify(source, output, **on_spark)["steps"] == len(graph.edges)
    assert leftovers(servers, roots, source, output) == []

    part = f"{output}/part-000000.parquet"
    steps = pq.read_table(pa.BufferReader(servers.hdfs.read(part)))
    wrong = steps.set_column(steps.schema.get_field_index("dst"), "dst", steps["src"])
    pq.write_table(wrong, file := pa.BufferOutputStream())
    servers.hdfs.write(part, file.getvalue().to_pybytes())
    with pytest.raises(VerificationError):
        verify(source, output)


@pytest.mark.usefixtures("spark")
def test_tigs_reads_hdfs_and_writes_s3(servers, roots):
    source, output, k = f"{roots['hdfs']}/genomes", f"{roots['s3']}/tigs.fa", 11
    sequences = related_sequences(random.Random(0), 400, 4)
    for number, letters in enumerate(sequences):
        servers.hdfs.write(f"{source}/{number}.fa", f">{number}\n{letters}\n".encode())

    report = eulertigs(source, output, k, engine="spark", work_dir=f"{roots['hdfs']}/work")

    strings = servers.s3.read(output).decode().splitlines()[1::2]
    kmers = kmers_of(sequences, k)
    assert kmers_of(strings, k) == dict.fromkeys(kmers, 1)
    assert len(strings) == report["strings"] == fewest_by_degrees(kmers, False)
    assert verify(source, output)["strings"] == len(strings)


@pytest.mark.usefixtures("spark")
def test_a_file_that_is_still_being_put_gives_no_edges(servers, roots):
    source, output = f"{roots['hdfs']}/edges", f"{roots['hdfs']}/tour"
    servers.hdfs.write(f"{source}/a.csv", b"src,dst\n1,2\n2,3\n3,1\n")
    servers.hdfs.write(f"{source}/b.csv._COPYING_", b"src,dst\n1,4\n4,1\n")

    tour(source, output, engine="local")

    assert_valid(stored_result(servers, output)[0], [(1, 2), (2, 3), (3, 1)])


@pytest.mark.usefixtures("spark")
def test_an_outage_of_s3_changes_no_row(servers, proxy, graph, roots):
    source, output = graph.upload(f"{roots['s3']}/edges"), f"{roots['s3']}/tour"
    options = {"circuit_find": "executors", "buffer_edges": BUFFER_EDGES}
    dropped, restarts = proxy.dropped, []

    def restart() -> None:
        try:
            wait_for("a request to fail", lambda: proxy.dropped > dropped)
            time.sleep(OUTAGE_SECONDS)
        finally:
            servers.start("s3")

    def kill_the_server() -> None:
        servers.stop("s3")
        restarts.append(background.submit(restart))

    with (
        ThreadPoolExecutor() as background,
        when_logged(MIDWAY["executors"], kill_the_server),
        suppress(ResourceError),  # exit 1, which a scheduler retries
    ):
        tour(source, output, **options)
    restarts[0].result()
    tour(source, output, **options)

    graph.assert_toured(output)
    assert leftovers(servers, roots, source, output) == []


def test_an_executor_of_eight_cores_and_1_gb_reads_files_of_45_mb(servers, roots):
    source, rows, draw = f"{roots['hdfs']}/edges", 45_000, random.Random(0)
    notes = [draw.randbytes(1000) for _ in range(rows)]
    edges = pa.table({"src": range(rows), "dst": range(1, rows + 1), "note": notes})
    pq.write_table(edges, file := pa.BufferOutputStream())
    content = file.getvalue().to_pybytes()
    for number in range(8):
        servers.hdfs.write(f"{source}/{number}.parquet", content)
    # No setting names the cores, so the executor takes all eight of its worker.
    cluster = ["--engine=spark", "--master=local-cluster[1,8,1024]", f"--work-dir={source}.work"]
    environment = ENVIRONMENT | servers.variables | {"SPARK_SCALA_VERSION": "2.13"}

    done = run(BIN / "eulerstr", "check", source, "--json", *cluster, env=environment)

    assert done.returncode == 0, done.stderr
    assert "OutOfMemoryError" not in done.stderr
    assert json.loads(done.stdout)["edges"] == 8 * rows


@pytest.mark.parametrize("circuit_find", ["driver", "executors"])
def test_the_magic_committer_changes_no_row_though_a_task_fails(
    servers, sessions, graph, roots, circuit_find, monkeypatch, tmp_path
):
    fail_once_in(monkeypatch, tmp_path, "placement")
    spark = sessions.get(MAGIC_COMMITTER)
    plain = f"{roots['s3']}/plain"
    spark.range(1).write.parquet(plain)
    assert json.loads(servers.s3.read(f"{plain}/_SUCCESS"))["committer"] == "magic"
    source, output = graph.upload(f"{roots['hdfs']}/edges"), f"{roots['s3']}/tour"

    tour(source, output, circuit_find=circuit_find, buffer_edges=BUFFER_EDGES)

    assert graph.assert_toured(output)["engine"] == "spark"
    assert leftovers(servers, roots, source, output, plain) == []
    assert (tmp_path / "failed in placement").exists()


@pytest.mark.usefixtures("spark")
@pytest.mark.parametrize("store", ["hdfs", "s3"])
@pytest.mark.parametrize("name", ["groups.parquet", "lines.csv", "quoted.csv"])
def test_a_large_file_has_the_rows_of_the_local_path(
    servers, roots, tmp_path, monkeypatch, caplog, store, name
):
    monkeypatch.setattr(spark_engine, "largest_for_a_task", lambda spark: 1 << 14)
    monkeypatch.setattr(text_file, "MOST_DOWNLOADED_BYTES", 0)
    caplog.set_level("INFO", "eulerstr")
    notes = [f"note {at}" for at in range(9000)]
    if name == "quoted.csv":  # Several splits begin inside this field, at what looks like a row.
        notes[4000] = "7,7,x\n" * 4000
    edges = pa.table({"src": range(9000), "dst": range(1, 9001), "note": notes})
    if name.endswith(".csv"):
        csv.write_csv(edges, tmp_path / name)
    else:
        pq.write_table(edges, tmp_path / name, row_group_size=400)
    getattr(servers, store).write(
        source := f"{roots[store]}/{name}", (tmp_path / name).read_bytes()
    )

    found, _ = read_on_executors(source, tmp_path)

    assert found.to_pylist() == read_on_driver(tmp_path / name).to_pylist() == edges.to_pylist()
    assert "the driver reads" not in caplog.text
    assert read_on_driver(source).to_pylist() == edges.to_pylist()
