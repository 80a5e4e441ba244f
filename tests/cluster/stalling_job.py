"""jobs/euler_tour.py, except that one task in each of some phases never reports back.

Usage: stalling_job.py FOLDER PHASE,PHASE,... ARGUMENTS...

The task does all its work, writes its host's name to FOLDER/PHASE, and hangs. So a test can strike
inside a phase without a race, and the job ends only if Spark runs that task a second time.
"""

import os
import socket
import sys
import threading
from contextlib import suppress
from pathlib import Path

from pyspark import TaskContext
from pyspark.sql.pandas.map_ops import PandasMapOpsMixin

from eulerstr_spark.cli import main
from eulerstr_spark.paper.placement.numbering import PART
from eulerstr_spark.paper.records import LENGTH

folder, phases, *arguments = sys.argv[1:]
map_in_arrow = PandasMapOpsMixin.mapInArrow


def stall_if_first(phase: str) -> None:
    with suppress(FileExistsError):
        with Path(folder, phase).open("x") as note:
            note.write(os.environ.get("SPARK_LOCAL_HOSTNAME") or socket.gethostname())
        threading.Event().wait()


def map_in_arrow_and_stall(frame, stream_pass, schema, *more):
    writes_parts = not isinstance(schema, str) and schema.names == [PART, LENGTH]

    def stalling_pass(batches):
        rows = 0
        for batch in stream_pass(batches):
            rows += batch.num_rows
            yield batch
        task = TaskContext.get()
        phase = task.getLocalProperty("spark.job.description").partition(" of ")[0]
        is_wanted = phase in phases.split(",") and (phase != "placement" or writes_parts)
        if is_wanted and rows and task.attemptNumber() == 0:
            stall_if_first(phase)

    return map_in_arrow(frame, stalling_pass, schema, *more)


if __name__ == "__main__":
    Path(folder).mkdir()
    PandasMapOpsMixin.mapInArrow = map_in_arrow_and_stall
    sys.exit(main(["tour", *arguments]))
