"""Where a test can strike in a job: the caller of each of the paper's phases, and the tasks."""

from eulerstr_spark.job import on_driver
from eulerstr_spark.paper import tour

CALLER_OF = {"circuit_find": tour, "prepare": tour, "merge_round": tour, "place": on_driver}


def fail_once_in(monkeypatch, folder, *labels):
    """Let each task of these stages fail on Spark once it has done its work, and leave a note."""
    from eulerstr_spark.runtime.exchange import spark_engine

    real = spark_engine._Worker.of

    def flaky(work, hand_over):
        label = work.label

        def fail_once(task, outcome):
            from pyspark import TaskContext

            yield from hand_over(task, outcome)
            if label in labels and not TaskContext.get().attemptNumber():
                (folder / f"failed in {label}").touch()
                raise RuntimeError("lost")

        return real(work, fail_once)

    monkeypatch.setattr(spark_engine._Worker, "of", flaky)
