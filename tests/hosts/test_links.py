"""The job on hosts that share nothing but S3 or HDFS, while links fail and executors go."""

import pytest

from tests.hadoop.graph import BUFFER_EDGES, MIDWAY, leftovers
from tests.hadoop.yarn import TIMEOUT_SECONDS
from tests.hosts.standalone import MASTER

pytestmark = [pytest.mark.hosts, pytest.mark.timeout(2 * TIMEOUT_SECONDS)]

SETTINGS = [
    "spark.cores.max=2",
    "spark.executor.cores=1",
    "spark.eventLog.logBlockUpdates.enabled=true",
    # Spark would take minutes to give up on a silent host.
    "spark.network.timeout=45s",
    "spark.network.timeoutInterval=5s",
    "spark.shuffle.io.maxRetries=1",
]


@pytest.fixture
def submit(servers, graph, roots, job):
    """Starts the recipe, and returns a function that waits for its end and checks its result."""

    def start(storage: str, circuit_find: str, *conf: str):
        source, output = graph.upload(f"{roots[storage]}/edges"), f"{roots[storage]}/tour"
        names = {
            "spark://MASTER:7077": MASTER,
            "s3a://BUCKET/edges": source,
            "s3a://BUCKET/tour": output,
        }
        options = [f"--circuit-find={circuit_find}", f"--buffer-edges={BUFFER_EDGES}"]
        job.start("Standalone, with no shared disk", names, *options, conf=[*SETTINGS, *conf])

        def assert_toured() -> None:
            job.assert_success()
            options = graph.assert_toured(output)["options"]
            assert options.get("circuit_find", "driver") == circuit_find
            assert leftovers(servers, roots, source, output) == []

        return assert_toured

    return start


def ended_tasks(job, reason: str) -> list[dict]:
    ends = job.events("TaskEnd")
    return [end["Task Info"] for end in ends if end["Task End Reason"]["Reason"] == reason]


def has_task(job, host) -> bool:
    tasks = [event["Task Info"] for event in job.events("TaskStart", "TaskEnd")]
    latest = {task["Task ID"]: task for task in tasks if task["Host"] == host.name}
    return any(not task["Finish Time"] for task in latest.values())


def stored_blocks(job) -> set[tuple[str, str]]:
    """Return each block of a stage's rows that was ever stored, with its executor."""
    updates = [event["Block Updated Info"] for event in job.events("BlockUpdated")]
    return {
        (update["Block ID"], update["Block Manager ID"]["Executor ID"])
        for update in updates
        if update["Block ID"].startswith("rdd_") and update["Disk Size"]
    }


@pytest.mark.parametrize(("storage", "circuit_find"), [("s3", "executors"), ("hdfs", "driver")])
def test_a_link_cut_in_mid_stage_changes_no_row(job, submit, workers, storage, circuit_find):
    assert_toured = submit(storage, circuit_find)

    job.wait_for_line(MIDWAY[circuit_find])
    job.wait_until("a task on the second worker", lambda: has_task(job, workers[1]))
    with workers[1].cut():
        job.wait_until("the loss of its executor", lambda: job.events("ExecutorRemoved"))

    assert_toured()
    assert {task["Host"] for task in ended_tasks(job, "ExecutorLostFailure")} == {workers[1].name}


def test_slow_links_change_no_row(job, submit, workers, submitter):
    for host in (submitter, *workers):
        host.limit(kilobits_in=1000, kilobits_out=1000)

    submit("s3", "driver")()

    assert all(host.delays() for host in (submitter, *workers))
    assert {task["Host"] for task in ended_tasks(job, "Success")} == {one.name for one in workers}


def test_copies_of_the_tasks_behind_a_slow_link_change_no_row(job, submit, workers):
    assert_toured = submit(
        "hdfs",
        "executors",
        "spark.speculation=true",
        "spark.speculation.quantile=0.5",
        "spark.speculation.multiplier=1.5",
        "spark.speculation.efficiency.enabled=false",
        "spark.speculation.task.duration.threshold=2s",  # for stages of one task
    )

    job.wait_for_line("rank, back through round 1")  # a checkpoint and the result are yet to come
    before = len(ended_tasks(job, "Success"))
    workers[1].limit(kilobits_in=32, kilobits_out=10_000)

    assert_toured()
    winners = [task for task in ended_tasks(job, "Success")[before:] if task["Speculative"]]
    assert workers[0].name in {task["Host"] for task in winners}


def test_executors_that_are_taken_away_with_their_blocks_change_no_row(job, submit):
    timeouts = ("executorIdleTimeout", "cachedExecutorIdleTimeout", "shuffleTracking.timeout")
    assert_toured = submit(
        "hdfs",
        "executors",
        "spark.dynamicAllocation.enabled=true",
        "spark.dynamicAllocation.shuffleTracking.enabled=true",
        "spark.dynamicAllocation.initialExecutors=2",
        *(f"spark.dynamicAllocation.{timeout}=15s" for timeout in timeouts),
    )

    def have_all_gone() -> bool:
        return len(job.events("ExecutorRemoved")) == len(job.events("ExecutorAdded"))

    job.wait_for_line(MIDWAY["executors"])
    with job.paused():
        job.wait_until("the idle executors to go", have_all_gone)
        lost = stored_blocks(job)

    assert_toured()
    computed_again = {block for block, _ in stored_blocks(job) - lost}
    assert computed_again & {block for block, _ in lost}
