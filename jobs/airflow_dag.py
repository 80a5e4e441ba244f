"""An Airflow 3 DAG that tours each day's edges. Copy it into your DAGs folder.

It needs apache-airflow-providers-apache-spark, a connection ``spark_default``, and two variables:
``eulerstr_job``, the path of jobs/euler_tour.py, and ``eulerstr_data``, the folder or URI that
holds ``edges/DATE`` and receives ``tours/DATE``. A day is toured once it has ended and its
edges have a ``_SUCCESS`` file. docs/airflow.md lists the optional variables.
"""

import json
import re
import subprocess
import tempfile
import uuid
from datetime import UTC, datetime, timedelta
from pathlib import Path

from airflow.providers.apache.spark.hooks.spark_submit import SparkSubmitHook
from airflow.sdk import DAG, BaseOperator, Context, ObjectStoragePath, Variable, task
from airflow.sdk.exceptions import AirflowException, AirflowFailException
from airflow.sdk.io import has_fs
from airflow.timetables.interval import CronDataIntervalTimetable

FINAL_EXITS = {2: "bad arguments or bad input", 3: "the graph has no such tour"}
WAIT_FOR_THE_END = {
    "spark.yarn.submit.waitAppCompletion": "true",
    "spark.kubernetes.submission.waitAppCompletion": "true",
}
# Hadoop's `hadoop fs`, from Spark's own jars. With no jar to add, Spark takes "spark-internal".
HADOOP_FS = "spark-submit --master local --class org.apache.hadoop.fs.FsShell spark-internal"


def read_file(name: str) -> bytes | None:
    """Return a file's bytes, or None if it is missing. Hadoop reads what Airflow cannot."""
    scheme, has_scheme, _ = name.partition("://")
    if not has_scheme or has_fs(scheme):
        file = ObjectStoragePath(name) if has_scheme else Path(name)
        return file.read_bytes() if file.exists() else None
    literal = re.sub(r"[\\*?[\]{}]", r"\\\g<0>", name)  # Hadoop would take these for a glob.
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "copy")
        command = [*HADOOP_FS.split(), "-get", literal, copy.as_uri()]
        asked = subprocess.run(command, capture_output=True, text=True, timeout=600)
        if asked.returncode == 0:
            return copy.read_bytes()
    if "': No such file or directory" in asked.stderr:
        return None
    raise OSError(f"cannot read {name}: {asked.stderr}")


class EulerTourOperator(BaseOperator):
    """Submits the job for one day, and takes the outcome from the status that this try wrote."""

    hook: SparkSubmitHook | None = None

    def execute(self, context: Context) -> None:
        day, data = context["ds"], Variable.get("eulerstr_data")
        tours = Variable.get("eulerstr_tours", f"{data}/tours")
        status_file = f"{tours}/_status/{day}.json"
        run_id = f"{day}-try-{context['ti'].try_number}-{uuid.uuid4().hex}"
        self.hook = SparkSubmitHook(
            name=f"euler-tour-{day}",
            deploy_mode=Variable.get("eulerstr_deploy_mode", "client"),
            conf=json.loads(Variable.get("eulerstr_conf", "{}")) | WAIT_FOR_THE_END,
            # Every try of a day has the same paths, so it resumes where the last one stopped.
            # --overwrite replaces the result only if the input or the options have changed.
            application_args=[
                *(f"{data}/edges/{day}", f"{tours}/{day}", "--overwrite"),
                *json.loads(Variable.get("eulerstr_options", "[]")),
                *("--status", status_file, "--run-id", run_id),
            ],
        )
        try:
            self.hook.submit(Variable.get("eulerstr_job"))
        except AirflowException:  # In cluster mode its exit code is not the job's.
            self.log.warning("spark-submit failed; reading %s", status_file)

        status = json.loads(read_file(status_file) or "{}")
        if status.get("run_id") != run_id:
            raise AirflowException("the job wrote no status: see spark-submit's log above")
        if status["state"] == "running":
            raise AirflowException("the job was killed, or lost its storage, before it ended")
        if status["state"] != "done":
            reason = f"the job exited {status['exit_code']}: {status['message']}"
            self.log.error("%s", reason)
            if status["exit_code"] in FINAL_EXITS:  # Another try would get the same answer.
                raise AirflowFailException(f"{FINAL_EXITS[status['exit_code']]}; {reason}")
            raise AirflowException(reason)
        self.log.info("the tour is at %s/%s: %s", tours, day, json.dumps(status["report"]))

    def on_kill(self) -> None:
        if self.hook is not None:
            self.hook.on_kill()


@task.sensor(mode="reschedule", poke_interval=timedelta(minutes=5), timeout=timedelta(hours=12))
def edges_are_whole(folder: str) -> bool:
    return read_file(f"{folder}/_SUCCESS") is not None


with DAG(
    "euler_tour",
    # Under a bare "@daily", `ds` would be the day that has just begun.
    schedule=CronDataIntervalTimetable("@daily", timezone="UTC"),
    start_date=datetime(2025, 1, 1, tzinfo=UTC),
    catchup=False,
    default_args={"retries": 3, "retry_delay": timedelta(minutes=5)},
):
    edges = "{{ var.value.eulerstr_data }}/edges/{{ ds }}"
    edges_are_whole(edges) >> EulerTourOperator(task_id="tour")
