"""An Airflow 3 DAG that tours each day's edges. Copy it into your DAGs folder.

It needs apache-airflow-providers-apache-spark, a connection ``spark_default``, and two variables:
``eulerstr_job``, the path of jobs/euler_tour.py, and ``eulerstr_data``, the folder or URI that
holds ``edges/DATE`` and receives ``tours/DATE``. A day is toured once it has ended and its
edges have a ``_SUCCESS`` file.
"""

import re
from datetime import UTC, datetime, timedelta

from airflow.providers.apache.spark.operators.spark_submit import SparkSubmitOperator
from airflow.sdk import DAG, Context, ObjectStoragePath, task
from airflow.sdk.exceptions import AirflowException, AirflowFailException
from airflow.timetables.interval import CronDataIntervalTimetable

FINAL_EXITS = {2: "bad arguments or bad input", 3: "the graph has no such tour"}


class EulerTourOperator(SparkSubmitOperator):
    """Fails at once, whatever retries are left, when another try would get the same answer."""

    def execute(self, context: Context) -> None:
        try:
            super().execute(context)
        except AirflowException as error:
            # The provider gives spark-submit's exit code only in its message.
            stated = re.search(r"Error code is: (-?\d+)", str(error))
            if stated and (reason := FINAL_EXITS.get(int(stated[1]))):
                raise AirflowFailException(f"{reason}: see the job's log above") from error
            raise


@task.sensor(mode="reschedule", poke_interval=timedelta(minutes=5), timeout=timedelta(hours=12))
def edges_are_whole(folder: str) -> bool:
    return (ObjectStoragePath(folder) / "_SUCCESS").exists()


with DAG(
    "euler_tour",
    # Under a bare "@daily", `ds` would be the day that has just begun.
    schedule=CronDataIntervalTimetable("@daily", timezone="UTC"),
    start_date=datetime(2025, 1, 1, tzinfo=UTC),
    catchup=False,
):
    edges = "{{ var.value.eulerstr_data }}/edges/{{ ds }}"
    edges_are_whole(edges) >> EulerTourOperator(
        task_id="tour",
        name="euler-tour-{{ ds }}",
        application="{{ var.value.eulerstr_job }}",
        # Every try of a day has the same paths, so it resumes where the last one stopped.
        application_args=[edges, "{{ var.value.eulerstr_data }}/tours/{{ ds }}"],
        deploy_mode="client",  # cluster mode loses the exit code
        retries=3,
        retry_delay=timedelta(minutes=5),
    )
