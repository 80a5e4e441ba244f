"""Kill a job that overwrites a result before its 1st, 2nd, ... change to the disk, and rerun it.

A script, because it forks: each victim starts with the kernels already loaded.
"""

import itertools
import json
import os
import signal
import sys
from pathlib import Path

from eulerstr_spark import InputError, tour
from eulerstr_spark.readers.results import open_result
from eulerstr_spark.runtime.storage import LocalLocation

source, output = sys.argv[1], Path(sys.argv[2])


def run(start):
    return tour(source, output, engine="local", buffer_edges=6, start=start, overwrite=True)


def stored_rows():
    try:
        batches = open_result(LocalLocation(output)).batches()
    except InputError:
        return None
    return [row for batch in batches for row in batch.to_pylist()]


def die_at(change):
    changes = itertools.count()

    def counted(method):
        def maybe_die(*arguments):
            if next(changes) == change:
                os.kill(os.getpid(), signal.SIGKILL)
            return method(*arguments)

        return maybe_die

    for name in ("writing", "rename", "delete"):
        setattr(LocalLocation, name, counted(getattr(LocalLocation, name)))


run(start=5)
new, reruns = stored_rows(), []
for change in itertools.count():
    run(start=0)
    old, tidy = stored_rows(), set(os.listdir(output.parent))
    if (victim := os.fork()) == 0:
        die_at(change)
        run(start=5)
        os._exit(0)
    if os.waitstatus_to_exitcode(os.waitpid(victim, 0)[1]) != -signal.SIGKILL:
        break
    found = stored_rows()
    states = {"no result": None, "old": old, "new": new}
    rerun = {"after_kill": next((name for name in states if states[name] == found), "damaged")}
    rerun["resumed"] = run(start=5)["resumed"]
    rerun["same_rows"] = stored_rows() == new
    reruns.append(rerun | {"left_over": sorted(set(os.listdir(output.parent)) - tidy)})
print(json.dumps(reruns))
