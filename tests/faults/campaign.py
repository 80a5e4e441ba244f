"""Strike real `eulerstr tour` processes at seeded moments, and see that nothing untrue is left.

Every run must end with a true exit code, a finished result must at all times be that of an
undisturbed run, no status file may say `done` falsely, and the rerun must finish the result. `make
test-faults` runs the campaign in namespaces of its own. It starts HDFS and an S3 server there,
unless the storage is to be local.
"""

import argparse
import json
import os
import random
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from contextlib import ExitStack, nullcontext, suppress
from itertools import count, islice
from pathlib import Path

import psutil

from eulerstr_spark.job import lock
from tests.faults.faults import CASES, NEED_WORK_FILES, cut_the_link, lose_the_jvm
from tests.faults.storages import empty_storage
from tests.faults.trial import LONGEST_RUN_SECONDS, Trial
from tests.hadoop.servers import DEFAULT_FOLDER, Servers
from tests.hadoop.sessions import Sessions
from tests.hosts.network import Network
from tests.support import ENVIRONMENT


def run_trial(seed: int, servers: Servers | None, network: Network) -> dict:
    """Run the trial of one seed, and return what it was and how it went."""
    fault, kind = CASES[seed % len(CASES)]
    record: dict = {"seed": seed, "fault": fault.__name__, "storage": kind}
    started, trial = time.monotonic(), None
    with (
        empty_storage(kind, servers, f"trial-{seed}") as storage,
        tempfile.TemporaryDirectory() as logs,
        network.host("driver") if fault is cut_the_link else nullcontext() as host,
    ):
        signal.alarm(2 * LONGEST_RUN_SECONDS)  # the reruns, in this process, could hang too
        try:
            trial = Trial(random.Random(seed), storage, servers, Path(logs))
            trial.host = host
            if fault is lose_the_jvm and kind == "local":
                trial.options["engine"] = "spark"
            record |= trial.options | {"output": trial.output}
            run = trial.start()
            record["moment"] = trial.wait_for_the_moment(run, fault in NEED_WORK_FILES)
            record["struck"] = run.is_running
            with suppress(psutil.NoSuchProcess):
                record["note"] = fault(trial, run)
            record |= trial.check()
        except Exception:
            record["failure"] = traceback.format_exc()[-1500:]
            record["logs"] = [run.log.read_text()[-1500:] for run in trial.runs] if trial else []
        finally:
            signal.alarm(0)
            for run in trial.runs if trial else []:
                run.kill()
    return record | {"seconds": round(time.monotonic() - started)}


def _time_is_up(*_: object) -> None:
    raise TimeoutError("the trial did not end")


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tests.faults.campaign", description=__doc__)
    parser.add_argument("--runs", type=int, default=100, help=f"{len(CASES)} try every case once")
    parser.add_argument("--first-seed", type=int, default=0)
    kinds = sorted({kind for _, kind in CASES})
    parser.add_argument("--storage", choices=kinds, help="skip the seeds of other storages")
    faults = sorted({fault.__name__ for fault, _ in CASES})
    parser.add_argument("--fault", choices=faults, help="skip the seeds of other faults")
    options = parser.parse_args()
    cases = {
        at
        for at, (fault, kind) in enumerate(CASES)
        if options.storage in (None, kind) and options.fault in (None, fault.__name__)
    }
    if not cases:
        parser.error("that fault does not strike that storage")
    seeds = (seed for seed in count(options.first_seed) if seed % len(CASES) in cases)

    network = Network()

    signal.signal(signal.SIGALRM, _time_is_up)
    lock.HEARTBEAT_SECONDS = 0.2  # the reruns, in this process, take a silent lease over at once
    outcomes: Counter[str] = Counter()
    os.environ.update(ENVIRONMENT, PYSPARK_PYTHON=sys.executable)
    with ExitStack() as stack:
        servers = None
        if options.storage != "local":
            names = ["hdfs", "datanode-2", "s3"]
            folder = DEFAULT_FOLDER.with_name(f"hadoop-faults-{options.first_seed}")
            servers = Servers.up(folder, names, network.site)
            stack.callback(servers.down)
            os.environ.update(servers.variables)
        Sessions({"spark.log.level": "OFF"}).get()
        for seed in islice(seeds, options.runs):
            record = run_trial(seed, servers, network)
            outcomes["failed" if "failure" in record else "passed"] += 1
            outcomes["struck"] += record.get("struck", False) and record.get("note") != []
            print(json.dumps(record), flush=True)
    print(f"{outcomes['struck']} runs were struck before their end")
    print(f"{outcomes['passed']} passed, {outcomes['failed']} failed")
    return int(outcomes["failed"] > 0)


if __name__ == "__main__":
    sys.exit(main())
