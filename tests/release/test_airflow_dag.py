"""The example DAG under real Airflow, which is no dependency: these tests skip without it.

docs/cluster.md says how to run them.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

pytestmark = [
    pytest.mark.spark,
    pytest.mark.skipif(find_spec("airflow") is None, reason="Airflow is not installed"),
]

CHECKOUT = Path(__file__).parents[2]
DAY = "2025-03-14"

# Runs the DAG as the scheduler would on the morning after DAY, and records how the tour ended.
RUN_DAG = f"""
import json, pathlib
from datetime import timedelta
import pendulum
from airflow.dag_processing.dagbag import DagBag
from airflow.serialization.encoders import coerce_to_core_timetable
from airflow.timetables.base import TimeRestriction

dag = DagBag().dags["euler_tour"]
timetable = coerce_to_core_timetable(dag.timetable)
days = TimeRestriction(pendulum.parse("{DAY}"), None, catchup=True)
due = timetable.next_dagrun_info(last_automated_data_interval=None, restriction=days)
assert due.run_after >= due.logical_date + timedelta(days=1), "the day has not ended"
run = dag.test(logical_date=due.logical_date)
(task,) = [task for task in run.get_task_instances() if task.task_id == "tour"]
pathlib.Path("outcome.json").write_text(json.dumps([task.state, task.try_number]))
"""


@pytest.fixture(scope="module")
def airflow_environment(tmp_path_factory) -> dict[str, str]:
    home = tmp_path_factory.mktemp("airflow")
    (home / "dags").mkdir()
    dag = (CHECKOUT / "jobs" / "airflow_dag.py").read_text()
    hurried = re.sub(r"hours=\d+", "seconds=1", re.sub(r"minutes=\d+", "seconds=0", dag))
    (home / "dags" / "euler_tour_dag.py").write_text(hurried)
    environment = os.environ | {
        "AIRFLOW_HOME": str(home),
        "AIRFLOW__CORE__LOAD_EXAMPLES": "false",
        "AIRFLOW_CONN_SPARK_DEFAULT": json.dumps({"conn_type": "spark", "host": "local[2]"}),
        "AIRFLOW_VAR_EULERSTR_JOB": str(CHECKOUT / "jobs" / "euler_tour.py"),
        "SPARK_LOCAL_IP": "127.0.0.1",
    }
    subprocess.run([sys.executable, "-m", "airflow", "db", "migrate"], env=environment, check=True)
    return environment


@pytest.fixture
def edges(tmp_path) -> Path:
    folder = tmp_path / "edges" / DAY
    folder.mkdir(parents=True)
    (folder / "_SUCCESS").touch()
    return folder / "edges.csv"


@pytest.fixture
def run_dag(airflow_environment, tmp_path):
    """Gives the task's last state and the number of its tries."""

    def run(**variables: str) -> tuple[str, int]:
        environment = airflow_environment | {"AIRFLOW_VAR_EULERSTR_DATA": str(tmp_path)} | variables
        subprocess.run([sys.executable, "-c", RUN_DAG], env=environment, cwd=tmp_path, check=True)
        state, tries = json.loads((tmp_path / "outcome.json").read_text())
        return state, tries

    return run


def test_a_days_edges_become_that_days_tour(run_dag, edges, tmp_path):
    shutil.copy(CHECKOUT / "examples" / "flower.csv", edges)

    assert run_dag() == ("success", 1)
    subprocess.run(["eulerstr", "verify", edges.parent, tmp_path / "tours" / DAY], check=True)


def test_a_graph_with_no_tour_is_not_retried(run_dag, edges):
    edges.write_text("src,dst\n1,2\n2,3\n")

    assert run_dag() == ("failed", 1)


def test_an_input_without_edge_files_is_not_retried(run_dag, edges):
    assert run_dag() == ("failed", 1)


def test_edges_that_are_still_being_written_are_not_toured(run_dag, edges):
    shutil.copy(CHECKOUT / "examples" / "flower.csv", edges)
    (edges.parent / "_SUCCESS").unlink()

    assert run_dag() == ("upstream_failed", 0)


def test_a_failing_environment_is_retried_three_times(run_dag, edges, tmp_path):
    failing_job = tmp_path / "failing_job.py"
    failing_job.write_text("raise SystemExit(1)\n")

    assert run_dag(AIRFLOW_VAR_EULERSTR_JOB=str(failing_job)) == ("failed", 4)
