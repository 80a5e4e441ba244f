"""The shipped DAG under a real scheduler, on YARN in cluster mode and on a local master."""

import json
import shutil
from contextlib import suppress

import psutil
import pytest

from eulerstr_spark import verify
from tests.airflow.deployment import RUN_SECONDS
from tests.hadoop.graph import BUFFER_EDGES, stored_result
from tests.processes import addresses_off_loopback, family, kill, wait_for
from tests.support import ROOT, SHORT_LIVED_JVM, assert_valid, write_edges

pytestmark = [pytest.mark.airflow, pytest.mark.timeout(3 * RUN_SECONDS)]


def use_yarn(airflow, roots, **conf: str) -> None:
    """Have the DAG run in cluster mode, from HDFS to S3."""
    conf |= {f"spark.{jvm}.extraJavaOptions": SHORT_LIVED_JVM for jvm in ("driver", "executor")}
    conf |= {"spark.driver.memoryOverhead": "2g", "spark.executor.instances": "1"}
    options = [f"--buffer-edges={BUFFER_EDGES}", f"--work-dir={roots['hdfs']}/work"]
    airflow.configure(
        "yarn",
        data=roots["hdfs"],
        tours=roots["s3"],
        deploy_mode="cluster",
        conf=json.dumps(conf),
        options=json.dumps(options),
    )


def applications(servers, day: str) -> list[dict]:
    listed = (servers.yarn("apps")["apps"] or {}).get("app", [])
    return [one for one in listed if one["name"] == f"euler-tour-{day}"]


def kill_driver(servers) -> None:
    for process in servers.processes("yarn"):
        with suppress(psutil.NoSuchProcess):
            if "org.apache.spark.deploy.yarn.ApplicationMaster" in process.cmdline():
                return kill(family(process))
    pytest.fail("no driver is running")


def test_a_day_on_yarn_and_its_backfill_through_a_failure(airflow, servers, graph, roots, tmp_path):
    use_yarn(airflow, roots, **{"spark.yarn.maxAppAttempts": "1"})
    day = airflow.unpause()
    edges, tour = graph.upload(f"{roots['hdfs']}/edges/{day}"), f"{roots['s3']}/{day}"

    def status() -> dict:
        return json.loads(servers.s3.read(f"{roots['s3']}/_status/{day}.json"))

    def is_waiting() -> bool:
        return airflow.task(day, "edges_are_whole")["state"] == "up_for_reschedule"

    wait_for("the sensor to miss _SUCCESS", is_waiting, RUN_SECONDS, 0.25)
    assert airflow.task(day)["try_number"] == 0
    servers.hdfs.write(f"{edges}/_SUCCESS", b"")
    assert airflow.outcome(day) == ("success", 1), airflow.log(day, 1)
    first = graph.assert_toured(tour)
    assert first["rounds"] > 0
    assert first["run_id"] == status()["run_id"]

    # One more triangle changes the day's edges. The first try at them loses its driver.
    triangle = [(0, 1000), (1000, 1001), (1001, 0)]
    more = write_edges(tmp_path / "more.parquet", triangle)
    servers.hdfs.write(f"{edges}/part-9.parquet", more.read_bytes())
    airflow.backfill(day)
    wait_for("the backfill's driver", lambda: status()["state"] == "running", RUN_SECONDS)
    kill_driver(servers)
    assert addresses_off_loopback(airflow.processes()) == []
    assert stored_result(servers, tour)[1] == first

    assert airflow.outcome(day) == ("success", 3), airflow.log(day, 3)
    assert "the job was killed" in airflow.log(day, 2)
    rows, report = stored_result(servers, tour)
    assert_valid(rows, graph.edges + triangle)
    assert report["run_id"] == status()["run_id"] != first["run_id"]
    outcomes = {one["id"]: one["finalStatus"] for one in applications(servers, day)}
    assert [outcomes[id] for id in sorted(outcomes)] == ["SUCCEEDED", "FAILED", "SUCCEEDED"]
    assert report["application_id"] == max(outcomes)


def test_a_graph_with_no_tour_on_yarn_fails_at_once_and_the_log_says_why(airflow, servers, roots):
    day = "2025-03-14"
    use_yarn(airflow, roots)
    servers.hdfs.write(f"{roots['hdfs']}/edges/{day}/edges.csv", b"src,dst\n1,2\n2,3\n")
    servers.hdfs.write(f"{roots['hdfs']}/edges/{day}/_SUCCESS", b"")
    airflow.trigger(day)

    assert airflow.outcome(day) == ("failed", 1)
    reason = airflow.log(day, 1).partition("the job exited 3: ")[2]
    assert "2 odd vertices" in reason, airflow.log(day, 1)
    [application] = applications(servers, day)
    attempts = servers.yarn(f"apps/{application['id']}/appattempts")["appAttempts"]["appAttempt"]
    assert len(attempts) == 1


def test_a_day_on_s3_without_edge_files_fails_at_once(airflow, servers, roots):
    day, data = "2025-03-15", f"{roots['s3']}/two words"
    airflow.configure("local[1]", data=data)
    servers.s3.write(f"{data}/edges/{day}/_SUCCESS", b"")
    airflow.trigger(day)

    assert airflow.outcome(day) == ("failed", 1)
    assert "the job exited 2: " in airflow.log(day, 1)


def test_a_rerun_replaces_a_result_only_if_its_input_was_rewritten(airflow, tmp_path):
    day, data = "2025-03-16", tmp_path / "it's $HOME; {{ ds }}"
    edges, tour = data / "edges" / day, data / "tours" / day
    edges.mkdir(parents=True)
    (edges / "_SUCCESS").touch()
    airflow.configure("local[1]", data=str(data))

    def run(try_number: int) -> str:
        airflow.trigger(day) if try_number == 1 else airflow.clear(day)
        assert airflow.outcome(day) == ("success", try_number), airflow.log(day, try_number)
        return json.loads((tour / "_report.json").read_text())["run_id"]

    shutil.copy(ROOT / "examples" / "flower.csv", edges)
    first = run(1)
    assert run(2) == first
    assert "there already" in airflow.log(day, 2)
    shutil.copy(ROOT / "examples" / "flower.csv", edges)
    assert run(3) != first
    assert verify(edges, tour)["steps"] == 43


def test_neither_an_older_status_nor_exit_0_is_a_success(airflow, tmp_path):
    day, silent_job = "2025-03-17", tmp_path / "silent_job.py"
    for name, text in {
        f"edges/{day}/_SUCCESS": "",
        f"tours/_status/{day}.json": json.dumps({"run_id": "older", "state": "done", "report": {}}),
        silent_job.name: "raise SystemExit(0)\n",
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    airflow.configure("local[1]", data=str(tmp_path), job=str(silent_job))
    airflow.trigger(day)

    assert airflow.outcome(day) == ("failed", 4)
    assert "the job wrote no status" in airflow.log(day, 4)
