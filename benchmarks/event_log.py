"""How a job's work was shared among its tasks, from Spark's event log."""

import json
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.measure import Figures


def logging_options(folder: Path) -> list[str]:
    settings = {"enabled": "true", "dir": folder.as_uri()}
    settings |= {"compress": "false", "rolling.enabled": "false"}
    return [f"--conf=spark.eventLog.{name}={value}" for name, value in settings.items()]


def task_balance(folder: Path, least_rows: int) -> Figures:
    """The worst task's shuffled rows over its stage's mean, in stages of ``least_rows`` or more.

    A stage of one task is even by definition, so the fewest tasks in a stage are given too.
    """
    rows_by_stage = defaultdict(list)
    for event in _events(folder, "SparkListenerTaskEnd"):
        if "Task Metrics" in event:
            rows = event["Task Metrics"]["Shuffle Read Metrics"]["Total Records Read"]
            rows_by_stage[event["Stage ID"]].append(rows)
    stages = [rows for rows in rows_by_stage.values() if sum(rows) >= least_rows]
    worst = max(stages, key=_share_of_largest)
    return {
        "stages": len(stages),
        "fewest_tasks": min(map(len, stages)),
        "worst_share": round(_share_of_largest(worst), 2),
        "worst_stage_rows": sorted(worst),
    }


def _share_of_largest(rows: list[int]) -> float:
    return max(rows) * len(rows) / sum(rows)


def parallel_seconds(folder: Path) -> float:
    """The time within stages of several tasks. In all the rest, at most one task can run."""
    stages = [event["Stage Info"] for event in _events(folder, "SparkListenerStageCompleted")]
    wide = [stage for stage in stages if stage["Number of Tasks"] > 1]
    return sum(stage["Completion Time"] - stage["Submission Time"] for stage in wide) / 1000


def first_job_time(folder: Path) -> float:
    """Return when Spark had started and was given its first job, in seconds since 1970."""
    return (
        min(event["Submission Time"] for event in _events(folder, "SparkListenerJobStart")) / 1000
    )


def _events(folder: Path, kind: str) -> Iterator[dict[str, Any]]:
    for path in folder.glob("[!.]*"):
        with path.open() as lines:
            yield from (event for event in map(json.loads, lines) if event["Event"] == kind)
